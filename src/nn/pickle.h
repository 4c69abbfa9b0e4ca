/* Python's pickle format, read as plain data. Where Python would import a name or call it, we only
 * note the name and the arguments, so a file can make nothing happen. */
#ifndef SLQ_NN_PICKLE_H
#define SLQ_NN_PICKLE_H

#include "base/context.h"

#include <stddef.h>
#include <stdint.h>

typedef enum {
    SLQ_PICKLE_OTHER,
    SLQ_PICKLE_INTEGER,
    SLQ_PICKLE_TEXT,
    SLQ_PICKLE_NAME,      /* text: "module\nname" */
    SLQ_PICKLE_SEQUENCE,  /* a tuple or list; or a dictionary, as keys and values in turn */
    SLQ_PICKLE_CALL,      /* items: what is called, its arguments, then any keys and values set */
    SLQ_PICKLE_PERSISTENT /* items: the identifier */
} slq_pickle_kind;

typedef struct {
    slq_pickle_kind kind;
    int64_t integer;
    const char *text; /* in the file's bytes, not terminated */
    size_t length;
    size_t *items; /* numbers of other values */
    size_t count, capacity;
} slq_pickle_value;

typedef struct {
    slq_pickle_value *values;
    size_t count, capacity;
    size_t root;
} slq_pickle;

/* Free it even after a failure. */
bool slq_parse_pickle(slq_context *ctx, const uint8_t *bytes, size_t size, slq_pickle *pickle);
void slq_pickle_free(slq_pickle *pickle);

/* A value of kind SLQ_PICKLE_OTHER if there is no such item, so that look-ups can be chained. */
const slq_pickle_value *slq_pickle_item(const slq_pickle *pickle, const slq_pickle_value *value,
                                        size_t index);
bool slq_pickle_text_is(const slq_pickle_value *value, const char *text);

#endif
