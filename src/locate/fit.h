/* Gauss-Newton steps on a hypocentre, and the model of errors that weights them. */
#ifndef SLQ_LOCATE_FIT_H
#define SLQ_LOCATE_FIT_H

#include "base/matrix.h"
#include "locate/geometry.h"

/* Errors follow Student's t: near Gaussian in the middle, while a wild pick's pull fades to
 * nothing. These are its degrees of freedom unless they are learned. */
enum { SLQ_FREEDOM = 5, SLQ_TIME_AXIS = 3 };

typedef struct {
    slq_point point;
    double time_s; /* from whatever the picks are counted from */
} slq_hypocentre;

typedef struct {
    double pick_s[SLQ_PHASES];
    double model_share;               /* of the travel time, for the velocity model's errors */
    double depth_km, depth_spread_km; /* what is expected of depths; the spread may be infinite */
    double freedom;
} slq_error_model;

/* The standard deviation of the Gaussian that matches the middle of a t distribution of unit scale.
 */
static inline double slq_deviation_per_scale(double freedom) {
    return 1 + (0.364 + 0.12 / freedom) / freedom;
}

/* The scale of the t distribution. `spread` is the pick's uncertainty over the usual one. */
static inline double slq_squared_scale(const slq_error_model *errors, slq_phase phase,
                                       double spread, double travel_s) {
    double pick = errors->pick_s[phase] * spread;
    double model = errors->model_share * travel_s;
    return pick * pick + model * model;
}

/* The weight of a residual in least squares that follow that distribution. */
static inline double slq_student_weight(double residual, double squared_scale, double freedom) {
    return (freedom + 1) / (freedom * squared_scale + residual * residual);
}

/* The density of that distribution with SLQ_FREEDOM degrees of freedom. */
static inline double slq_student_density(double residual, double squared_scale) {
    const double at_centre = 0.3796;
    double tail = 1 + residual * residual / (SLQ_FREEDOM * squared_scale);
    return at_centre / (sqrt(squared_scale) * tail * tail * tail);
}

/* Of a depth, relative to the likeliest. */
double slq_log_depth_prior(const slq_error_model *errors, double depth_km);

/* Start from a zeroed struct. */
typedef struct {
    slq_matrix normal;
    double pull[4];
} slq_equations;

static inline void slq_add_residual(slq_equations *equations, const double gradient[SLQ_AXES],
                                    double residual, double weight) {
    const double row[4] = {gradient[SLQ_X], gradient[SLQ_Y], gradient[SLQ_Z], 1};
    for (int i = 0; i < 4; i++) {
        equations->pull[i] += weight * row[i] * residual;
        for (int j = 0; j < 4; j++) {
            equations->normal.at[i][j] += weight * row[i] * row[j];
        }
    }
}

/* Moves the hypocentre, within the volume, and returns the step's squared length in standard
 * errors. Leaves `normal` as its Cholesky factor, with the priors included. */
double slq_take_step(const slq_volume *volume, const slq_error_model *errors,
                     slq_equations *equations, slq_hypocentre *hypocentre);

/* Updates the expected depth from events' depths and their variances under it. */
void slq_learn_depths(slq_error_model *errors, const slq_error_model *initial, double weight,
                      double depth_sum, double square_sum);

#endif
