/* Where a long command keeps its finished work, and which share of it this run does. */
#ifndef SLQ_COMMAND_WORK_H
#define SLQ_COMMAND_WORK_H

#include "command/request.h"
#include "work/store.h"

extern const slq_option_group slq_work_option_group;

/* free() the store's folder, even after a failure. */
bool slq_request_store(slq_context *ctx, const slq_request *request, slq_store *store);

#endif
