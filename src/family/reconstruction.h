/* A span of the record beside the sum of a catalog's events, to show how much of it they explain.
 */
#ifndef SLQ_FAMILY_RECONSTRUCTION_H
#define SLQ_FAMILY_RECONSTRUCTION_H

#include "catalog/origins.h"
#include "family/family.h"

enum { SLQ_RECONSTRUCTED_SENSORS = 5 };

/* One channel, in counts within the templates' band. */
typedef struct {
    const slq_sensor *sensor;
    float *recorded, *residual;
} slq_reconstructed_trace;

/* Start from a zeroed struct. */
typedef struct {
    /* Of the whitened power above the quiet level: the median of the sensors at which the events
     * have most. NaN if they have none. */
    double explained_share;

    slq_reconstructed_trace traces[SLQ_RECONSTRUCTED_SENSORS]; /* of those sensors, if asked for */
    size_t trace_count, length;
} slq_reconstruction;

/* Fits and subtracts the catalog's events with origins in `origins`, which lies within one UTC day;
 * their families go by name. Unless `shown` is empty, also gives traces of that span, which must
 * start in `origins` and last under a minute. Free the result even after a failure. */
bool slq_reconstruct(slq_context *ctx, const slq_recordings *recordings,
                     const slq_family_list *families, const slq_origin_list *catalog,
                     slq_span origins, slq_span shown, slq_reconstruction *result);
void slq_reconstruction_free(slq_reconstruction *result);

#endif
