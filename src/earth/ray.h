#ifndef SLQ_EARTH_RAY_H
#define SLQ_EARTH_RAY_H

#include "base/phase.h"
#include "earth/grid.h"

/* The way from any hypocentre to one sensor, as one phase. */
typedef struct {
    const char *station;
    slq_phase phase;
    slq_place place;
    slq_grid times; /* its source is the sensor */
} slq_ray;

#endif
