/* Origins in order of time, for what only reads them. They may lie in a scratch file, so that a
 * catalog of any length takes no memory. */
#ifndef SLQ_CATALOG_ORIGIN_SERIES_H
#define SLQ_CATALOG_ORIGIN_SERIES_H

#include "catalog/origins.h"

/* It owns none of these. */
typedef struct {
    const slq_origin *items; /* unless they are in the file */
    size_t count;
    const slq_names *families;
    FILE *file;
    slq_context *ctx; /* which hears if the file fails */
} slq_origin_series;

static inline slq_origin_series slq_series_of(const slq_origin_list *list) {
    return (slq_origin_series){list->items, list->count, &list->families};
}

/* For a series with a file. They must be no earlier than its last. */
bool slq_extend_series(slq_origin_series *series, const slq_origin *origins, size_t count);

enum { SLQ_ORIGINS_PER_READ = 128 };

/* For one thread. Set the series and zero the rest. */
typedef struct {
    const slq_origin_series *series;
    size_t first, count; /* of those in hand */
    slq_origin block[SLQ_ORIGINS_PER_READ];
} slq_origin_reader;

/* It lasts until the next call, and is quickest to get in order. Never NULL: one that could not be
 * read has nothing known. */
const slq_origin *slq_origin_at(slq_origin_reader *reader, size_t index);

/* The index of the first at or after `time`. */
size_t slq_search_series(slq_origin_reader *reader, slq_time time);

/* Replaces the items of `part`, which only borrows the families' names: free just its items. */
bool slq_copy_origins_in(slq_context *ctx, const slq_origin_series *series, slq_span span,
                         slq_origin_list *part);

#endif
