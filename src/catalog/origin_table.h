/* A catalog that is a table, with or without a header. */
#ifndef SLQ_CATALOG_ORIGIN_TABLE_H
#define SLQ_CATALOG_ORIGIN_TABLE_H

#include "catalog/origins.h"

typedef struct slq_origin_table slq_origin_table;

/* NULL, with no failure, if the file is XML instead. `path` must outlive it. */
slq_origin_table *slq_origin_table_open(slq_context *ctx, const char *path);
void slq_origin_table_close(slq_origin_table *table);

bool slq_read_origin_table(slq_context *ctx, slq_origin_table *table, slq_origin_list *list);

/* The rows underneath. */
slq_table *slq_origin_rows(const slq_origin_table *table);

/* By the numbers that we know in the row at hand. */
bool slq_has_decimal_commas(const slq_origin_table *table);

/* The heading under which to pass a field on; NULL if it is an id, time, place, magnitude or
 * family. */
const char *slq_other_heading(const slq_origin_table *table, size_t position);

#endif
