/* run.json: how a folder's results were made. */
#ifndef SLQ_COMMAND_RUN_RECORD_H
#define SLQ_COMMAND_RUN_RECORD_H

#include "command/request.h"
#include "pick/picker.h"
#include "pipeline/cataloguer.h"

bool slq_write_run_record(slq_context *ctx, const slq_request *request, const slq_picking *picking,
                          const slq_catalog_job *job, const slq_catalog_summary *summary);

/* Copies `request` into a zeroed one, taking what it leaves open about the network and the model
 * from the run in `folder`. Free the copy even after a failure. */
bool slq_inherit_from_run(slq_context *ctx, const slq_request *request, const char *folder,
                          slq_request *copy);

#endif
