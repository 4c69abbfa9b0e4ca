/* A hypocentre and its posterior, in the terms of a catalog. */
#ifndef SLQ_LOCATE_SOLUTION_H
#define SLQ_LOCATE_SOLUTION_H

#include "catalog/events.h"
#include "locate/posterior.h"

/* Time, place, residuals and azimuthal gap. Within `edge_km` of a wall it is at the boundary. */
void slq_describe_hypocentre(const slq_location_problem *problem, slq_hypocentre hypocentre,
                             double edge_km, slq_time reference, slq_event *event,
                             slq_arrival *arrivals);

/* Errors, the ellipsoid and the flags. */
void slq_describe_uncertainty(const slq_location_problem *problem, const slq_posterior *posterior,
                              slq_point mode, slq_event *event);

#endif
