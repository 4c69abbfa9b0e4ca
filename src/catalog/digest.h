/* One pass over a run's catalog, a day at a time, for all that is made from it at the end. */
#ifndef SLQ_CATALOG_DIGEST_H
#define SLQ_CATALOG_DIGEST_H

#include "catalog/catalog_reader.h"
#include "catalog/origin_series.h"

/* Start from a zeroed struct. */
typedef struct {
    slq_origin_series origins; /* every event; their ids are not kept */
    slq_names families;
    slq_catalog sample; /* a few thousand of those that have picks, evenly spread */
} slq_digest;

/* The origins go into `spool`, an empty file that must outlast them. Writes all as QuakeML too,
 * unless `quakeml` is NULL. Free the digest even after a failure. */
bool slq_digest_catalog(slq_context *ctx, const char *folder, FILE *spool, FILE *quakeml,
                        slq_digest *digest);
void slq_digest_free(slq_digest *digest);

#endif
