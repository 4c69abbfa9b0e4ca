/* One pass over a run's catalog, a day at a time, for all that is made from it at the end. */
#ifndef SLQ_CATALOG_DIGEST_H
#define SLQ_CATALOG_DIGEST_H

#include "catalog/catalog_reader.h"
#include "catalog/origins.h"

/* Fills `origins` with every event but without ids, and `sample` with a few thousand of those that
 * have picks, evenly spread. Writes all as QuakeML too, unless `quakeml` is NULL. Start from zeroed
 * structs, and free both even after a failure. */
bool slq_digest_catalog(slq_context *ctx, const char *folder, FILE *quakeml,
                        slq_origin_list *origins, slq_catalog *sample);

#endif
