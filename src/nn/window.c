#include "nn/window.h"

#include "dsp/series.h"

#include <string.h>

bool slq_feeder_init(slq_context *ctx, slq_feeder *feeder, const slq_model_description *model) {
    *feeder = (slq_feeder){.model = model};
    if (!slq_is_whitened(model)) {
        return true;
    }
    return slq_flattener_init(ctx, &feeder->flattener, &model->conditioning,
                              slq_samples_with_context(model));
}

void slq_feeder_free(slq_feeder *feeder) {
    slq_flattener_free(&feeder->flattener);
}

static void copy_into_missing(float *samples, size_t count) {
    const float *live = NULL;
    for (size_t c = SLQ_MODEL_COMPONENTS; c-- > 0;) {
        if (slq_peak_size(samples + c * count, count) > 0) {
            live = samples + c * count;
        }
    }
    for (size_t c = 0; live && c < SLQ_MODEL_COMPONENTS; c++) {
        if (slq_peak_size(samples + c * count, count) == 0) {
            memcpy(samples + c * count, live, count * sizeof *samples);
        }
    }
}

/* SeisBench adds 1e-10 to the divisor, which would silence data in metres a second. */
static void scale(slq_scaling scaling, float *samples, size_t count) {
    double size = scaling == SLQ_SCALE_PEAK
                      ? slq_peak_size(samples, count)
                      : sqrt(slq_energy(samples, count) / (double)(count - 1));
    if (scaling != SLQ_SCALE_NONE && size > 1e-36) {
        slq_scale(samples, count, (float)(1 / size));
    }
}

static void normalise(const slq_feeder *feeder, float *samples) {
    const slq_model_description *model = feeder->model;
    size_t count = slq_samples_with_context(model);
    for (size_t c = 0; c < SLQ_MODEL_COMPONENTS; c++) {
        float *component = samples + c * count;
        if (model->detrend == SLQ_DETREND_MEAN) {
            slq_remove_mean(component, count);
        } else if (model->detrend == SLQ_DETREND_LINE) {
            slq_remove_trend(component, count);
        }
        if (slq_is_whitened(model)) {
            slq_flatten(&feeder->flattener, component);
        }
        if (model->scale_by_component) {
            scale(model->scaling, component, count);
        }
    }
    if (!model->scale_by_component) {
        scale(model->scaling, samples, SLQ_MODEL_COMPONENTS * count);
    }
}

/* The network's channels go one after another, with their values `step` apart. */
static void write_window(const slq_feeder *feeder, float *samples, bool numbered, float *channels,
                         ptrdiff_t step) {
    const slq_model_description *model = feeder->model;
    const char *given = numbered && model->first_is_east ? "ZEN" : "ZNE";
    ptrdiff_t count = model->samples;
    size_t given_count = slq_samples_with_context(model);
    if (model->copy_missing) {
        copy_into_missing(samples, given_count);
    }
    normalise(feeder, samples);
    for (int c = 0; c < SLQ_MODEL_COMPONENTS; c++) {
        size_t component = (size_t)(strchr(given, model->components[c]) - given);
        const float *from = samples + component * given_count + model->context;
        if (model->architecture != SLQ_THOMAS) {
            float *to = channels + c * count * step;
            if (step == 1) {
                memcpy(to, from, (size_t)count * sizeof *to);
                continue;
            }
            for (ptrdiff_t t = 0; t < count; t++) {
                to[t * step] = from[t];
            }
            continue;
        }
        /* Thomas et al. (2021), section 2: ln(|x| + 1e-6) and the sign. */
        float *size = channels + 2 * c * count * step;
        float *sign = size + count * step;
        for (ptrdiff_t t = 0; t < count; t++) {
            size[t * step] = logf(fabsf(from[t]) + 1e-6F);
            sign[t * step] = (float)((from[t] > 0) - (from[t] < 0));
        }
    }
}

void slq_feed_window(const slq_feeder *feeder, float *samples, bool numbered, slq_activation input,
                     int lane) {
    write_window(feeder, samples, numbered, input.values + lane, SLQ_BATCH);
}

void slq_prepare_window(const slq_feeder *feeder, float *samples, bool numbered, float *channels) {
    write_window(feeder, samples, numbered, channels, 1);
}
