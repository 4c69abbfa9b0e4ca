/* The two spellings of a request: command-line words and a config file. */
#ifndef SLQ_COMMAND_ARGUMENTS_H
#define SLQ_COMMAND_ARGUMENTS_H

#include "command/request.h"

bool slq_parse_words(slq_context *ctx, slq_request *request, int count, const char *const *words);

/* Sets what the request does not have yet. One file serves every command, so options of other
 * commands are passed over; those of none are errors. */
bool slq_read_config(slq_context *ctx, slq_request *request, const char *path);

#endif
