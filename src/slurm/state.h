/* How far a submission has come, from its jobs.json, its marks and Slurm's queue. */
#ifndef SLQ_SLURM_STATE_H
#define SLQ_SLURM_STATE_H

#include "base/json.h"

enum { SLQ_SUBMISSION_FORMAT = 1, SLQ_MERGE = 0 };

typedef enum {
    SLQ_TASK_FAILED,
    SLQ_TASK_PENDING,
    SLQ_TASK_RUNNING,
    SLQ_TASK_DONE,
    SLQ_TASK_STATES
} slq_task_state;

typedef struct {
    char *folder; /* absolute */
    json_t *record;
    int tasks;
    slq_task_state *states;         /* by task, the merge first */
    size_t counts[SLQ_TASK_STATES]; /* of tasks */
} slq_submission;

/* Free it even after a failure. */
bool slq_load_submission(slq_context *ctx, const char *folder, slq_submission *s);
bool slq_save_submission(slq_context *ctx, const slq_submission *s);
void slq_submission_free(slq_submission *s);

/* Fails if jobs from the folder are queued or running. */
bool slq_check_idle(slq_context *ctx, const char *folder);

/* A row of CSV for each task and for the merge. */
bool slq_write_submission_status(slq_context *ctx, const char *folder, FILE *stream);

#endif
