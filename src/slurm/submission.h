/* A command as a chain of Slurm job arrays and single jobs. All that is known of one lies in a
 * folder. */
#ifndef SLQ_SLURM_SUBMISSION_H
#define SLQ_SLURM_SUBMISSION_H

#include "base/options.h"
#include "slurm/scripts.h"

/* What is not given is left to an earlier submission, or else to the cluster. */
typedef struct {
    int cpus, merge_cpus;
    const char *time, *merge_time, *memory, *partition, *account, *more;
    bool dry_run;
} slq_slurm_options;

extern const slq_option_group slq_slurm_option_group;

/* Refuses while an earlier one from the folder is queued or running. */
bool slq_submit(slq_context *ctx, const char *folder, const slq_batch_command *command,
                const slq_slurm_options *options, FILE *stream);

/* Submits again the tasks that are neither done nor in the queue, and the steps after them. */
bool slq_resubmit(slq_context *ctx, const char *folder, const slq_slurm_options *options,
                  FILE *stream);

#endif
