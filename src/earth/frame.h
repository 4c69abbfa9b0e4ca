/* A flat local frame in km: x east and y north (unless rotated), z down from sea level. */
#ifndef SLQ_EARTH_FRAME_H
#define SLQ_EARTH_FRAME_H

#include "base/place.h"

enum { SLQ_X, SLQ_Y, SLQ_Z, SLQ_AXES };

typedef struct {
    double at[SLQ_AXES];
} slq_point;

/* Safe from any thread. */
typedef struct slq_frame slq_frame;

/* Transverse Mercator on WGS 84 about `centre`. */
slq_frame *slq_frame_at(slq_context *ctx, slq_place centre);

/* From the TRANSFORM line of a NonLinLoc header. */
slq_frame *slq_frame_parse(slq_context *ctx, const char *transform);
void slq_frame_free(slq_frame *frame);

/* That line, with single spaces. */
const char *slq_frame_transform(const slq_frame *frame);

slq_point slq_to_point(const slq_frame *frame, slq_place place);
slq_place slq_to_place(const slq_frame *frame, slq_point point);

/* The azimuth of the y axis at a point, in degrees east of north. */
double slq_frame_azimuth(const slq_frame *frame, slq_point point);

#endif
