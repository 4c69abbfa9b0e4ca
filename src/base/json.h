/* JSON files, through Jansson. */
#ifndef SLQ_BASE_JSON_H
#define SLQ_BASE_JSON_H

#include "base/context.h"

#include <jansson.h>

enum { SLQ_MAX_JSON_BYTES = 1 << 30 };

json_t *slq_read_json(slq_context *ctx, const char *path);

/* A NULL `value` is taken for memory that ran out while building it. */
bool slq_write_json(slq_context *ctx, const char *path, const json_t *value);

/* A string from text that may not be UTF-8, such as a path; there, other bytes become '?'. */
json_t *slq_json_text(const char *text);

#endif
