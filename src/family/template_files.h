/* A folder of templates: templates.csv, and a miniSEED file for each family in which a trace starts
 * as long after the family's `time` as its window does after an origin. Ours also have the long
 * stacks, and the travel times picked on them. */
#ifndef SLQ_FAMILY_TEMPLATE_FILES_H
#define SLQ_FAMILY_TEMPLATE_FILES_H

#include "base/folder.h"
#include "family/family.h"

bool slq_write_templates(slq_context *ctx, const char *folder, const slq_family_list *families);

/* The files in stacks/ of the families in the table; an earlier run may have left others, which
 * would share their hours. Start from a zeroed list. */
bool slq_list_stacks(slq_context *ctx, const char *folder, slq_path_list *files);

/* Templates that do not state their band are filtered into `band_hz`. Traces are tied to the
 * recordings' sites by station and component. Free the families even after a failure. */
bool slq_read_templates(slq_context *ctx, const char *folder, const double band_hz[2],
                        const slq_recordings *recordings, slq_family_list *families);

#endif
