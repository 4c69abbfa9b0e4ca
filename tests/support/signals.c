#include "support/signals.h"

#include "base/files.h"
#include "base/random.h"
#include "waveform/miniseed_library.h"

#include <complex.h>

float *scrambled(size_t count, uint64_t seed) {
    float *values = kept_memory(count, sizeof *values);
    for (uint64_t i = 0; i < count; i++) {
        values[i] = (float)((double)((i + seed) * (i + seed) * 7919 % 10007) / 5003 - 1);
    }
    return values;
}

const char *append_miniseed(const char *name, const char *channel, slq_time start, double rate_hz,
                            const float *samples, size_t count, int encoding) {
    slq_context ctx = {0};
    const char *path =
        slq_is_file(scratch_path(name)) ? scratch_path(name) : write_scratch(name, "");
    FILE *stream = fopen(path, "ab");
    require(stream);
    bool written = slq_write_miniseed(&ctx, stream, channel,
                                      &(slq_segment){start, rate_hz, samples, count}, encoding);
    fclose(stream);
    require_ok(&ctx, written);
    return path;
}

static void add_tones(float *samples, size_t count, double start_s, double rate_hz, int component) {
    enum { TONES = 200 };
    slq_random random = slq_random_stream(7, (uint64_t)component);
    for (int tone = 0; tone < TONES; tone++) {
        double omega = 2 * M_PI * slq_random_uniform(&random, 0.5, 9);
        double complex value =
            10 * cexp(I * (omega * start_s + slq_random_uniform(&random, 0, 2 * M_PI)));
        double complex turn = cexp(I * omega / rate_hz);
        for (size_t i = 0; i < count; i++, value *= turn) {
            samples[i] += (float)creal(value);
        }
    }
}

static double wavelet(double time_s, int component) {
    if (time_s < 0 || time_s > 20) {
        return 0;
    }
    double envelope = (1 - exp(-time_s / 0.1)) * (exp(-time_s / 0.7) + 0.15 * exp(-time_s / 4));
    return envelope * (sin(2 * M_PI * 2.2 * time_s + component) +
                       0.5 * sin(2 * M_PI * 3.3 * time_s + 2 * component));
}

const char *append_station(const char *name, const made_up_station *station, double start_s,
                           double end_s) {
    size_t count = (size_t)lround((end_s - start_s) * station->rate_hz);
    const char *channels = station->channels ? station->channels : "XX.A..HHZ XX.A..HHN XX.A..HHE";
    const char *path = NULL;
    for (int c = 0; *channels; c++) {
        float *samples = calloc(count, sizeof *samples);
        require(samples);
        add_tones(samples, count, start_s, station->rate_hz, c);
        for (size_t i = 0; i < count; i++) {
            for (size_t k = 0; k < station->arrival_count; k++) {
                double time_s = start_s + (double)i / station->rate_hz - station->arrivals_s[k];
                samples[i] += (float)((c ? 700 : 250) * wavelet(time_s, c) +
                                      (c ? 50 : 200) * wavelet(time_s + 5, c));
            }
            samples[i] =
                (float)(samples[i] * (station->gain ? station->gain : 1) + station->offset);
        }
        int length = (int)strcspn(channels, " ");
        path = append_miniseed(name, text_of("%.*s", length, channels),
                               NEW_YEAR + slq_duration(start_s), station->rate_hz, samples, count,
                               SLQ_ENCODING_FLOAT32);
        channels += length + (channels[length] == ' ');
        free(samples);
    }
    return path;
}
