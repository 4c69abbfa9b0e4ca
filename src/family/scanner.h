/* The plain network matched filter, an hour at a time. Hours lie fixed in absolute time, and each
 * template's threshold comes from its own correlations in that hour. */
#ifndef SLQ_FAMILY_SCANNER_H
#define SLQ_FAMILY_SCANNER_H

#include "family/detection.h"
#include "family/match_options.h"

typedef struct slq_scanner slq_scanner;

slq_scanner *slq_scanner_new(slq_context *ctx, const slq_match_options *options,
                             const slq_recordings *recordings, const slq_family_list *families);
void slq_scanner_free(slq_scanner *scanner);

/* Appends each template's peaks with origins in the hour that starts at `start`. */
bool slq_scan_hour(slq_context *ctx, slq_scanner *scanner, slq_time start,
                   slq_detection_list *detections);

#endif
