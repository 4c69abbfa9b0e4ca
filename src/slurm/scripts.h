/* The two batch scripts of a submission. Each leaves a mark in their folder when it succeeds, since
 * Slurm forgets a finished job within minutes. */
#ifndef SLQ_SLURM_SCRIPTS_H
#define SLQ_SLURM_SCRIPTS_H

#include "base/context.h"

#include <stddef.h>

typedef struct {
    const char *program; /* slowquake, as the nodes find it */
    char *const *words;  /* the command and all after it */
    size_t word_count;
    int tasks;
} slq_batch_command;

/* Writes task.sh and merge.sh, to be run in the present working directory, and clears the marks. */
bool slq_write_batch_scripts(slq_context *ctx, const char *folder,
                             const slq_batch_command *command);

/* Tasks count from 1, and 0 is the merge. */
bool slq_task_is_marked(slq_context *ctx, const char *folder, int task);

#endif
