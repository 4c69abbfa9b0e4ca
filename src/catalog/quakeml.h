/* QuakeML 1.2. What it has no place for, such as the false rate, is in a namespace of ours. */
#ifndef SLQ_CATALOG_QUAKEML_H
#define SLQ_CATALOG_QUAKEML_H

#include "catalog/catalog_reader.h"
#include "catalog/origins.h"

/* Each event's preferred origin and magnitude, or failing that its first. */
bool slq_read_quakeml(slq_context *ctx, const char *path, slq_origin_list *list);

/* `details` may be empty. Its events, found by id, add picks, arrivals and the error ellipsoid. */
bool slq_write_quakeml(slq_context *ctx, const slq_origin_list *list, const slq_catalog *details,
                       FILE *stream);

/* The same in pieces: the origins' rows must go on from one to the next. */
void slq_begin_quakeml(FILE *stream);
bool slq_add_to_quakeml(slq_context *ctx, const slq_origin_list *list, const slq_catalog *details,
                        FILE *stream);
void slq_end_quakeml(FILE *stream);

#endif
