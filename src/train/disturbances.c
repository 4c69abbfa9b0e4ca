#include "train/disturbances.h"

#include "base/memory.h"
#include "simulate/wave_train.h"

static const double VEHICLE_SHARE = 0.17, SPIKE_SHARE = 0.1;

/* The rest, evenly. Those that a whole network sees come twice, since they make false events. */
static const slq_wave_train_kind KINDS[] = {
    SLQ_EMERGENT_BURST,     SLQ_EMERGENT_BURST, SLQ_REGIONAL_EARTHQUAKE, SLQ_REGIONAL_EARTHQUAKE,
    SLQ_DISTANT_EARTHQUAKE, SLQ_WIND,           SLQ_RAILWAY_TRAIN};

static void add_wave_train(const slq_noise_maker *maker, slq_random *random, double size,
                           float *scratch, float *window) {
    slq_wave_train_kind kind = KINDS[slq_random_below(random, SLQ_COUNT(KINDS))];
    double s_minus_p_s = slq_random_log_uniform(random, 18, 140);
    slq_wave_train train = slq_draw_wave_train(random, kind, s_minus_p_s);
    slq_vary_wave_train(random, &train);
    slq_synthetic_noise(maker, &train.colour, random, scratch);

    /* The window holds the start of one of the swells, or a part of it that is still strong. */
    const slq_swell *swell = &train.swells[slq_random_below(random, SLQ_SWELLS)];
    if (swell->peak == 0) {
        swell = train.swells;
    }
    double window_s = (double)maker->length / maker->rate_hz;
    double from_s = swell->onset_s + slq_random_uniform(random, -0.9 * window_s, swell->decay_s);
    slq_add_wave_train(maker, &train, from_s, size, scratch, window);
}

void slq_add_disturbance(const slq_noise_maker *maker, slq_random *random, float *scratch,
                         float *window) {
    double choice = slq_random_uniform(random, 0, 1);
    double size = slq_random_log_uniform(random, 1, slq_random_chance(random, 0.5) ? 6 : 100);
    if (choice < VEHICLE_SHARE) {
        slq_add_traffic(maker, random, sqrt(size), scratch, window);
    } else if (choice < VEHICLE_SHARE + SPIKE_SHARE) {
        slq_add_spikes(maker, random, 4 * size, window);
    } else {
        add_wave_train(maker, random, size, scratch, window);
    }
}
