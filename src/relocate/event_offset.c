#include "relocate/event_offset.h"

#include "base/matrix.h"
#include "base/numeric.h"

/* The unknowns. The last is the logarithm of the event's duration over its template's. */
enum { ORIGIN = 3, DURATION, UNKNOWNS };
enum { FEWEST_LAGS = 5 };

/* A lag errs by this many radians times the ratio of noise to signal, and by this time whatever
 * that is. Both are from simulations, as is the third: there, sources that ring delay their waves
 * up to twice as much as Brune's pulse does, so it is twice the scatter of their durations. */
static const double PHASE_ERROR = 0.08, LEAST_ERROR_S = 0.002, DURATION_SPREAD = 0.5;

/* For a family that does not state its own. */
static const double USUAL_SCATTER_KM = 0.5, USUAL_CORNER_HZ = 2.5;

/* An offset is given once the lags have cut its variance to this share of the family's scatter. */
static const double RESOLVED_SHARE = 0.8;

/* Slownesses come from a model and a place that both err, which moves an offset by this share. */
static const double SLOWNESS_SPREAD = 0.05;

/* Subtraction's own fit knows nothing of durations, and in simulations errs by this many times its
 * formal error. */
static const double FORMAL_ERROR_FACTOR = 2;

/* In radians a second, of the template at a lag's station: from how each sample resembles the next.
 */
static double dominant_frequency(const slq_trace_list *traces, size_t first, double rate_hz) {
    double sum = 0;
    double count = 0;
    for (size_t i = first; i < traces->count && traces->items[i].site == traces->items[first].site;
         i++) {
        const float *samples = traces->items[i].samples;
        double product = 0;
        double energy = 0;
        for (int t = 0; t + 1 < traces->items[i].length; t++) {
            product += (double)samples[t] * samples[t + 1];
            energy += (double)samples[t] * samples[t];
        }
        if (energy > 0) {
            sum += product / energy;
            count++;
        }
    }
    return rate_hz * acos(SLQ_CLAMP(sum / count, -1, 1));
}

void slq_prepare_event_offsets(slq_family_list *families) {
    for (size_t i = 0; i < families->count; i++) {
        slq_trace_list *traces = &families->items[i].traces;
        for (size_t t = 0; t < traces->count; t++) {
            traces->items[t].dominant_rad_s =
                dominant_frequency(traces, t, families->conditioning.rate_hz);
        }
    }
}

typedef struct {
    double row[UNKNOWNS], lag_s, weight;
} equation;

/* A longer pulse delays low frequencies more than high ones, and stations differ in which they
 * favour. Left out, that would pass for a change of depth. The phase of Brune's pulse is
 * -2 atan(f / corner). */
static equation equation_of(const slq_family *family, const slq_lag *lag) {
    const double *slowness = family->traces.items[lag->trace].slowness;
    double frequency = family->traces.items[lag->trace].dominant_rad_s;
    double corner_hz =
        family->corner_frequency_hz > 0 ? family->corner_frequency_hz : USUAL_CORNER_HZ;
    double ratio = frequency / (2 * M_PI * corner_hz);
    double noise = sqrt(1 - pow(lag->correlation, 2)) / lag->correlation;
    return (equation){
        {slowness[0], slowness[1], slowness[2], 1, 2 * ratio / (1 + ratio * ratio) / frequency},
        lag->lag_s,
        pow(hypot(PHASE_ERROR * noise / frequency, LEAST_ERROR_S), -2)};
}

/* The weighted squares of the residuals, for each lag beyond the four that an offset takes. */
static double misfit_of(const equation *equations, size_t count, const double *solution) {
    double sum = 0;
    for (size_t k = 0; k < count; k++) {
        double residual_s = equations[k].lag_s;
        for (int i = 0; i < UNKNOWNS; i++) {
            residual_s -= equations[k].row[i] * solution[i];
        }
        sum += equations[k].weight * residual_s * residual_s;
    }
    return sum / (double)(count - 4);
}

static bool solve(const equation *equations, size_t count, double scatter_km, slq_match *match) {
    double normal[UNKNOWNS * UNKNOWNS] = {0};
    double solution[UNKNOWNS] = {0};
    for (int axis = 0; axis < 3; axis++) {
        normal[axis * UNKNOWNS + axis] = pow(scatter_km, -2);
    }
    normal[DURATION * UNKNOWNS + DURATION] = pow(DURATION_SPREAD, -2);
    for (const equation *e = equations; e < equations + count; e++) {
        for (int i = 0; i < UNKNOWNS; i++) {
            solution[i] += e->weight * e->row[i] * e->lag_s;
            for (int j = 0; j <= i; j++) {
                normal[i * UNKNOWNS + j] += e->weight * e->row[i] * e->row[j];
            }
        }
    }
    if (!slq_cholesky_rows(normal, UNKNOWNS, UNKNOWNS)) {
        return false;
    }
    slq_solve_rows(normal, UNKNOWNS, UNKNOWNS, solution);
    double inflation = fmax(misfit_of(equations, count, solution), 1);
    double total = 0;
    for (int axis = 0; axis < 3; axis++) {
        double column[UNKNOWNS] = {0};
        column[axis] = 1;
        slq_solve_rows(normal, UNKNOWNS, UNKNOWNS, column);
        bool resolved = column[axis] < RESOLVED_SHARE * scatter_km * scatter_km;
        match->offset_km[axis] = resolved ? (float)solution[axis] : NAN;
        total += inflation * column[axis] + pow(SLOWNESS_SPREAD * solution[axis], 2);
    }
    match->offset_error_km = (float)sqrt(total);
    return true;
}

void slq_fit_event_offset(slq_match *match) {
    const slq_family *family = slq_family_of(match);
    equation equations[SLQ_MOST_LAGS];
    size_t count = 0;
    for (int i = 0; i < match->lag_count; i++) {
        equations[count] = equation_of(family, &match->lags[i]);
        if (isfinite(equations[count].row[0] + equations[count].row[DURATION])) {
            count++;
        }
    }
    double scatter_km = isnan(family->scatter_km) ? USUAL_SCATTER_KM : family->scatter_km;
    if (count < FEWEST_LAGS || scatter_km == 0 || !solve(equations, count, scatter_km, match)) {
        match->offset_error_km *= (float)FORMAL_ERROR_FACTOR;
    }
    if (isnan(match->offset_km[0]) && isnan(match->offset_km[1]) && isnan(match->offset_km[2])) {
        match->offset_error_km = NAN;
    }
}
