/* Long signals that are not LFEs, as coloured noise under an envelope. They are scattered too much
 * for their waveforms to agree between stations; their envelopes do. */
#ifndef SLQ_SIMULATE_WAVE_TRAIN_H
#define SLQ_SIMULATE_WAVE_TRAIN_H

#include "simulate/noise.h"

typedef enum {
    SLQ_EMERGENT_BURST, /* as under a volcano: of low frequency, with no onset */
    SLQ_REGIONAL_EARTHQUAKE,
    SLQ_DISTANT_EARTHQUAKE,
    SLQ_WIND,
    SLQ_RAILWAY_TRAIN
} slq_wave_train_kind;

typedef struct {
    double onset_s, rise_s, decay_s;
    double peak;           /* 0 if unused */
    double vertical_share; /* of the energy */
} slq_swell;

enum { SLQ_SWELLS = 4 };

/* It starts at time 0, and its envelope peaks near 1. */
typedef struct {
    slq_colour colour;
    slq_swell swells[SLQ_SWELLS];
    double flutter, flutter_s; /* the deviation of the envelope's logarithm, and its time scale */
    uint64_t flutter_seed;
} slq_wave_train;

/* Only a regional earthquake has a use for `s_minus_p_s`. */
slq_wave_train slq_draw_wave_train(slq_random *random, slq_wave_train_kind kind,
                                   double s_minus_p_s);

/* Gives it one station's own spectrum and scattering. */
void slq_vary_wave_train(slq_random *random, slq_wave_train *train);

/* When it has fallen by 80 dB. */
double slq_wave_train_end_s(const slq_wave_train *train);

/* Adds `carrier`, a window of noise in the train's colour, under the part of the envelope that
 * begins at `from_s`. */
void slq_add_wave_train(const slq_noise_maker *maker, const slq_wave_train *train, double from_s,
                        double size, const float *carrier, float *window);

#endif
