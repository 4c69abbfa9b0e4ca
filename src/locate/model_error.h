/* How wrong the velocity model is, judged from many events' residuals, and how far that moves each.
 *
 * A hypocentre absorbs most of such an error, so one event's residuals do not show it. The errors
 * sought are a factor on all P times, one on all S times, a delay of P against S, and a shift of
 * the expected depth, which was learned in the same wrong model. The hypocentres are eliminated as
 * in Pavlis and Booker (1980). */
#ifndef SLQ_LOCATE_MODEL_ERROR_H
#define SLQ_LOCATE_MODEL_ERROR_H

#include "locate/posterior.h"

/* Adds an event at its mode to the equations for those four. `factor` is from slq_find_mode(). */
void slq_add_model_equations(const slq_location_problem *problem, slq_hypocentre mode,
                             const slq_matrix *factor, slq_equations *equations);

/* The errors' mean products: a share of those of their estimate, plus its covariance. */
slq_matrix slq_solve_model_error(slq_equations equations);

/* Widens the posterior by what errors with these mean products would do to the event. Returns the
 * root mean square of its shift, in km. */
double slq_add_model_error(const slq_location_problem *problem, slq_hypocentre mode,
                           const slq_matrix *factor, const slq_matrix *products,
                           slq_posterior *posterior);

#endif
