/* What happens round every command: its request is checked, its output claimed, and its store set
 * up. */
#ifndef SLQ_COMMAND_EXECUTION_H
#define SLQ_COMMAND_EXECUTION_H

#include "command/request.h"

/* Whether it has all the inputs and options that it needs. */
bool slq_check_request(slq_context *ctx, const slq_request *request);

bool slq_run_request(slq_context *ctx, const slq_request *request);

#endif
