/* How far a submission has come, from its jobs.json, its marks and Slurm's queue. */
#ifndef SLQ_SLURM_STATE_H
#define SLQ_SLURM_STATE_H

#include "base/json.h"
#include "slurm/scripts.h"

typedef enum {
    SLQ_TASK_FAILED,
    SLQ_TASK_PENDING,
    SLQ_TASK_RUNNING,
    SLQ_TASK_DONE,
    SLQ_TASK_STATES
} slq_task_state;

typedef struct {
    slq_step step;
    int tasks;
    json_t *jobs;   /* part of the record: the tasks of each job ever submitted, by number */
    json_t *queued; /* has the numbers of those that are pending or running as its keys */
    slq_task_state *states; /* by task, from 1 */
} slq_step_state;

typedef struct {
    char *folder; /* absolute */
    json_t *record;
    slq_step_state steps[SLQ_MOST_STEPS];
    size_t step_count;
} slq_submission;

/* Free a submission even after a failure. In a new one, every task counts as failed. */
bool slq_new_submission(slq_context *ctx, const char *folder, const slq_batch_command *command,
                        slq_submission *s);
bool slq_load_submission(slq_context *ctx, const char *folder, slq_submission *s);
bool slq_save_submission(slq_context *ctx, const slq_submission *s);
void slq_submission_free(slq_submission *s);

/* Fails if jobs from the folder are queued or running. */
bool slq_check_idle(slq_context *ctx, const char *folder);

/* A row of CSV for each task of each step. */
bool slq_write_submission_status(slq_context *ctx, const char *folder, FILE *stream);

#endif
