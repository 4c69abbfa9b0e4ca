/* Picks from a table with a row for each, or with P and S side by side as EQTransformer has them.
 */
#ifndef SLQ_CATALOG_PICK_TABLE_H
#define SLQ_CATALOG_PICK_TABLE_H

#include "base/table.h"
#include "catalog/pick_entry.h"

typedef struct {
    slq_table *table;
    bool grouped, side_by_side;
    bool s_is_next; /* in the row at hand */
} slq_pick_table;

/* With `grouped` it needs a column of events. Close its `table` afterwards. */
bool slq_open_pick_table(slq_context *ctx, const char *path, bool grouped, slq_pick_table *picks);

void slq_warn_of_unused_pick_columns(const slq_pick_table *picks);

/* False at the end and on failure. */
bool slq_next_table_pick(slq_pick_table *picks, slq_pick_entry *entry);

#endif
