/* Picks from NonLinLoc's observation lines, alone or in a .hyp file, and from hypoDD's phase files.
 */
#ifndef SLQ_CATALOG_PICK_LINES_H
#define SLQ_CATALOG_PICK_LINES_H

#include "base/context.h"
#include "catalog/pick_entry.h"

typedef struct slq_pick_lines slq_pick_lines;

/* NULL, with no failure, if the file is neither. `path` must outlive it. */
slq_pick_lines *slq_open_pick_lines(slq_context *ctx, const char *path);
void slq_close_pick_lines(slq_pick_lines *picks);

/* False at the end and on failure. */
bool slq_next_line_pick(slq_pick_lines *picks, slq_pick_entry *entry);

#endif
