/* Finding the files under folders. */
#ifndef SLQ_BASE_FOLDER_H
#define SLQ_BASE_FOLDER_H

#include "base/context.h"

#include <stddef.h>

typedef struct {
    char **paths;
    size_t count, capacity;
} slq_path_list;

/* Every regular file at or below `roots`, sorted. Links are followed, but no folder is entered
 * twice. Hidden entries are passed over, and unreadable folders with a warning. */
bool slq_list_files(slq_context *ctx, char *const *roots, size_t root_count, slq_path_list *list);

/* The same, but the folder `avoided` is entered only if it is a root. It may be NULL. */
bool slq_list_files_avoiding(slq_context *ctx, char *const *roots, size_t root_count,
                             const char *avoided, slq_path_list *list);
/* Takes over `path`, which may be the NULL of a failure. */
bool slq_add_path(slq_context *ctx, slq_path_list *list, char *path);

/* Splits a list of paths at its commas. */
bool slq_split_paths(slq_context *ctx, const char *text, slq_path_list *list);

void slq_path_list_free(slq_path_list *list);

#endif
