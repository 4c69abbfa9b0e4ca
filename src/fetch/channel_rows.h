/* Channels in FDSN text, as a set that replies add to. Their codes are checked to be safe in a
 * path. */
#ifndef SLQ_FETCH_CHANNEL_ROWS_H
#define SLQ_FETCH_CHANNEL_ROWS_H

#include "base/names.h"

#include <stdint.h>

/* A row for each channel epoch; a later one replaces an earlier. Start from a zeroed struct. */
typedef struct {
    slq_names epochs;
    char **rows;
    size_t capacity;
    bool has_borehole; /* some row from text has a depth, so its elevation may be the ground's */
} slq_channel_rows;

typedef struct {
    const slq_names *stations; /* NET.STA patterns; none means all */
    const char *channels;
} slq_channel_filter;

/* From FDSN text or StationXML. `filter` may be NULL. False, with no error recorded, if the bytes
 * are something else. */
bool slq_add_channel_rows(slq_context *ctx, slq_channel_rows *set, const uint8_t *bytes,
                          size_t size, const slq_channel_filter *filter);
bool slq_read_channel_rows(slq_context *ctx, const char *path, slq_channel_rows *set);

/* Sorts them, after which the set can only be freed. */
bool slq_write_channel_rows(slq_context *ctx, slq_channel_rows *set, const char *path);
void slq_channel_rows_free(slq_channel_rows *set);

/* The slq_body_check of such a reply. */
const char *slq_check_channel_text(const void *unused, const uint8_t *bytes, size_t size);

#endif
