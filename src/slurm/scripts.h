/* The batch scripts of a submission, one for each step. Each leaves a mark in their folder when it
 * succeeds, since Slurm forgets a finished job within minutes. */
#ifndef SLQ_SLURM_SCRIPTS_H
#define SLQ_SLURM_SCRIPTS_H

#include "base/context.h"

#include <stddef.h>

enum { SLQ_MOST_STEPS = 8 };

/* A job array or a single job, which starts when the step before it has ended. */
typedef struct {
    const char *name; /* of its script, logs and marks */
    bool is_array;
    const char *stage; /* for --stage; may be NULL */
} slq_step;

/* The first and the last step of every submission. */
extern const slq_step slq_first_array, slq_merge_step;

typedef struct {
    const char *program; /* slowquake, as the nodes find it */
    char *const *words;  /* the command and all after it */
    size_t word_count;
    int tasks; /* in each array */
    slq_step steps[SLQ_MOST_STEPS];
    size_t step_count;
} slq_batch_command;

/* Writes each step's NAME.sh, to be run in the present working directory, and clears the marks. */
bool slq_write_batch_scripts(slq_context *ctx, const char *folder,
                             const slq_batch_command *command);

/* Tasks count from 1, and a single job is its step's only one. */
static inline int slq_step_tasks(const slq_step *step, int array_tasks) {
    return step->is_array ? array_tasks : 1;
}

/* "FOLDER/NAME-TASK.ENDING", without the task for a single job; for free(). */
char *slq_task_path(slq_context *ctx, const char *folder, const slq_step *step, int task,
                    const char *ending);

bool slq_task_is_marked(slq_context *ctx, const char *folder, const slq_step *step, int task);

#endif
