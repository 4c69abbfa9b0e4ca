/* A catalog as points for a GIS (RFC 7946). */
#ifndef SLQ_CATALOG_GEOJSON_H
#define SLQ_CATALOG_GEOJSON_H

#include "catalog/origins.h"

void slq_write_geojson(const slq_origin_list *list, FILE *stream);

#endif
