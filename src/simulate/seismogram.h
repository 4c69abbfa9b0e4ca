/* Three components of one event at one station, by the stochastic method (Boore 2003): a direct
 * pulse and enveloped random scattering, shaped by source, attenuation and site. */
#ifndef SLQ_SIMULATE_SEISMOGRAM_H
#define SLQ_SIMULATE_SEISMOGRAM_H

#include "base/phase.h"
#include "base/random.h"
#include "dsp/butterworth.h"
#include "dsp/fft.h"

/* Quiet before P. */
#define SLQ_LEAD_S 2.0

typedef struct {
    double corner_hz;
    double damping; /* 1 gives Brune's (1970) spectrum, 0.71 Boatwright's (1980) sharper corner */
} slq_source_spectrum;

typedef struct {
    double resonance_hz[2], gain[2], width[2];
    double low_cut_hz; /* of a short-period sensor */
    double kappa_s;
    float component_gains[3];
} slq_site_response;

typedef struct {
    float direct[3];                 /* the pulse, by component */
    float scattered[3];              /* the square root of each component's scattered energy */
    double rise_s, decay_s;          /* of forward scattering */
    double coda_share, coda_decay_s; /* of the scattered energy */
} slq_arrival_shape;

/* With the same path, two events are a repeating family. */
typedef struct {
    double s_minus_p_s;
    double t_star_s;
    slq_arrival_shape phases[SLQ_PHASES];
    double conversion_lead_s, conversion_size; /* S turned to P on the way, ahead of S */
    uint64_t scatter_seed;
    double p_delay_s; /* of P alone, for a repeat from a little way off */
} slq_path;

slq_source_spectrum slq_draw_lfe_source(slq_random *random);
slq_source_spectrum slq_draw_earthquake_source(slq_random *random);
slq_site_response slq_draw_site(slq_random *random);

/* Steep paths from the deep fault; and shallow ones, with sharp onsets and less attenuation. */
slq_path slq_draw_lfe_path(slq_random *random, double s_minus_p_s);
slq_path slq_draw_earthquake_path(slq_random *random, double s_minus_p_s);

/* Multiplies the amplitude of P and of its coda. */
void slq_scale_p(slq_path *path, double factor);

/* One thread's working space. */
typedef struct {
    double rate_hz;
    slq_fft fft;
    float complex *passband, *response;
    float *envelope;
    float *samples; /* vertical, north and east, of fft.length each; P is SLQ_LEAD_S in */
} slq_synthesiser;

/* Results are as if they had been through `band`. Free it even after a failure. */
bool slq_synthesiser_init(slq_context *ctx, slq_synthesiser *synthesiser, double rate_hz,
                          slq_band band, double longest_s_minus_p_s);
void slq_synthesiser_free(slq_synthesiser *synthesiser);

/* Fills `samples`, later by `delay_s` (a fraction of a sample), with unit mean power around S. */
void slq_synthesise(const slq_synthesiser *synthesiser, const slq_source_spectrum *source,
                    const slq_path *path, const slq_site_response *site, double delay_s);

/* The filter's response at each frequency of a transform, for free(). */
float complex *slq_passband(slq_context *ctx, slq_band band, double rate_hz, const slq_fft *fft);

#endif
