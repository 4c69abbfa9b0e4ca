/* Windows of noise that never repeat: recorded noise, altered, or synthetic noise. */
#ifndef SLQ_SIMULATE_NOISE_H
#define SLQ_SIMULATE_NOISE_H

#include "dsp/fft.h"
#include "simulate/noise_pool.h"

enum { SLQ_STRETCHES = 5, SLQ_COLOUR_KNOTS = 13 };

/* A spectrum: gains at frequencies a factor of 1.5 apart from 0.4 Hz, and one machine's hum. */
typedef struct {
    float gains[SLQ_COLOUR_KNOTS];
    float hum_hz, hum_gain;
    float component_gains[3];
} slq_colour;

/* A whole station's noise; and a mild change to recorded noise. */
slq_colour slq_draw_noise_colour(slq_random *random);
slq_colour slq_draw_tint(slq_random *random);

/* Rising as the frequency up to about `peak_hz`, and falling as its power `falloff` beyond. */
slq_colour slq_draw_peaked_colour(slq_random *random, double peak_hz, double falloff);

/* One thread's working space. */
typedef struct {
    double rate_hz;
    size_t length;
    slq_fft ffts[SLQ_STRETCHES]; /* the first is the window with its margins */
    float complex *passband;
    float *knot_places, *gains; /* by frequency */
} slq_noise_maker;

/* Results are as if they had been through `band`. Free it even after a failure. */
bool slq_noise_maker_init(slq_context *ctx, slq_noise_maker *maker, double rate_hz, slq_band band,
                          size_t length);
void slq_noise_maker_free(slq_noise_maker *maker);

/* Each of these writes three components of `length` samples, with unit mean power. */

void slq_synthetic_noise(const slq_noise_maker *maker, const slq_colour *colour, slq_random *random,
                         float *window);

/* A random part of the clip, stretched, rotated, perhaps reversed, and coloured by `tint`. */
void slq_recorded_noise(const slq_noise_maker *maker, const slq_clip *clip, const slq_colour *tint,
                        slq_random *random, float *window);

/* Adds a vehicle's swell or a few spikes, `size` times the noise. `scratch` is another window. */
void slq_add_traffic(const slq_noise_maker *maker, slq_random *random, double size, float *scratch,
                     float *window);
void slq_add_spikes(const slq_noise_maker *maker, slq_random *random, double size, float *window);

#endif
