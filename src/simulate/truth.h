/* The tables that go with a simulated archive: stations.csv, truth.csv, earthquakes.csv,
 * other_events.csv and true_arrivals.csv. */
#ifndef SLQ_SIMULATE_TRUTH_H
#define SLQ_SIMULATE_TRUTH_H

#include "simulate/scenario.h"

bool slq_write_truth(slq_context *ctx, const char *folder, const slq_scenario *scenario,
                     const slq_geometry *geometry);

/* A subduction forearc's crust, for a simulation that is given no model. */
bool slq_write_example_velocity(slq_context *ctx, const char *path);

#endif
