/* Numbers for the page, in few bytes. page/data.js reads them back. */
#ifndef SLQ_REPORT_PACKING_H
#define SLQ_REPORT_PACKING_H

#include "base/json.h"
#include "catalog/origins.h"

/* Null for NaN. */
json_t *slq_json_number(double value);

/* About eight bytes an event, in base 64. Of more than `most`, only every so many. Longitudes are
 * taken within 180 degrees of `meridian`. `labels` may be NULL. */
json_t *slq_pack_events(slq_context *ctx, const slq_origin_list *list, const int *labels,
                        double meridian, size_t most);

/* Each sample times `scale`, as a byte from -127 to 127, in base 64. */
json_t *slq_pack_samples(slq_context *ctx, const float *samples, size_t count, double scale);

#endif
