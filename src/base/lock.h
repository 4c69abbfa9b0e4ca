/* Files that one process holds at a time. The system lets go of them when it ends, however it ends.
 */
#ifndef SLQ_BASE_LOCK_H
#define SLQ_BASE_LOCK_H

#include "base/context.h"

/* Opens `path` for writing, new if need be, and locks it. Returns the descriptor, or -1 with errno
 * set: to EWOULDBLOCK if another has it. The holder may rename or remove it before closing. */
int slq_open_locked(const char *path);

typedef struct {
    char *path; /* NULL if nothing is held */
    int descriptor;
} slq_lock;

/* Claims `output`, a folder or a file, through a hidden file in or beside it. Where the file system
 * has no locks it only warns. Release it even after a failure. */
bool slq_lock_output(slq_context *ctx, const char *output, bool is_folder, slq_lock *lock);
void slq_unlock(slq_lock *lock);

#endif
