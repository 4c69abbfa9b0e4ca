/* run.json: how a folder's results were made. */
#ifndef SLQ_COMMAND_RUN_RECORD_H
#define SLQ_COMMAND_RUN_RECORD_H

#include "command/request.h"
#include "pick/picker.h"
#include "pipeline/cataloguer.h"

bool slq_write_run_record(slq_context *ctx, const slq_request *request, const slq_picking *picking,
                          const slq_catalog_job *job, const slq_catalog_summary *summary);

#endif
