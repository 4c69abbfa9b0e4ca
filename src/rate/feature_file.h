/* Writes an archive's features a day at a time, each scaled by the days before it. */
#ifndef SLQ_RATE_FEATURE_FILE_H
#define SLQ_RATE_FEATURE_FILE_H

#include "rate/extractor.h"

/* To `stream` if `path` is NULL. With `append`, a table of the same recipe at `path` keeps its
 * days, but for the last, which may have been unfinished. */
bool slq_write_features(slq_context *ctx, const slq_feature_source *source, const char *path,
                        FILE *stream, bool append);

#endif
