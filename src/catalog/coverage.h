/* When each station was being picked. Its silence means something only then. */
#ifndef SLQ_CATALOG_COVERAGE_H
#define SLQ_CATALOG_COVERAGE_H

#include "base/names.h"
#include "base/timestamp.h"

typedef struct {
    slq_span *spans; /* in order; gaps of under a minute are closed */
    size_t count, capacity;
    slq_time scanned; /* without those gaps */
    size_t pick_count;
} slq_station_coverage;

/* Start from a zeroed struct. */
typedef struct {
    slq_names names;
    slq_station_coverage *stations; /* one for each name */
    size_t capacity;
} slq_coverage;

void slq_coverage_free(slq_coverage *coverage);

/* The station's entry, new if need be; NULL on failure. */
slq_station_coverage *slq_coverage_of(slq_context *ctx, slq_coverage *coverage,
                                      const char *station);

/* Spans come in order of their starts. */
bool slq_coverage_add(slq_context *ctx, slq_station_coverage *station, slq_span span);

/* How much of `span` is covered. */
slq_time slq_covered_time(const slq_station_coverage *station, slq_span span);

bool slq_write_coverage(slq_context *ctx, const char *path, const slq_coverage *coverage);
bool slq_read_coverage(slq_context *ctx, const char *path, slq_coverage *coverage);

#endif
