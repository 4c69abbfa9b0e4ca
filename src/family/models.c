#include "family/models.h"

#include "base/memory.h"
#include "base/numeric.h"
#include "dsp/series.h"
#include "family/coherence.h"

#include <omp.h>
#include <string.h>

/* Restacking looks this far beyond a family's waveforms, or beyond a template that has only S. */
static const double BEYOND_WAVEFORMS_S = 2, BEFORE_TEMPLATE_S = 14, AFTER_TEMPLATE_S = 12;

/* For a family that does not state its own. */
static const double USUAL_SCATTER_KM = 0.25;

static const slq_trace_list *traces_to_model(const slq_family *family) {
    return family->waveforms.count > 0 ? &family->waveforms : &family->traces;
}

static slq_signal_window widened(const slq_family *family, double rate_hz, int start, int end) {
    bool whole = family->waveforms.count > 0;
    return (slq_signal_window){
        start - (int)(rate_hz * (whole ? BEYOND_WAVEFORMS_S : BEFORE_TEMPLATE_S)),
        end + (int)(rate_hz * (whole ? BEYOND_WAVEFORMS_S : AFTER_TEMPLATE_S))};
}

slq_framing slq_framing_for(const slq_family_list *families, slq_simd simd) {
    int slack = 2 * slq_cell_length(&families->conditioning) + SLQ_WHITENING_REACH;
    int earliest = 0;
    int latest = 0;
    int longest = 0;
    for (size_t i = 0; i < families->count; i++) {
        const slq_family *family = &families->items[i];
        const slq_trace_list *lists[] = {&family->traces, &family->waveforms};
        int start = INT32_MAX;
        int end = INT32_MIN;
        for (size_t k = 0; k < SLQ_COUNT(lists); k++) {
            for (size_t j = 0; j < lists[k]->count; j++) {
                start = SLQ_MIN(start, lists[k]->items[j].offset);
                end = SLQ_MAX(end, lists[k]->items[j].offset + lists[k]->items[j].length);
            }
        }
        if (start < end) {
            slq_signal_window window =
                widened(family, families->conditioning.rate_hz, start - slack, end + slack);
            earliest = SLQ_MIN(earliest, window.start);
            latest = SLQ_MAX(latest, window.end);
            longest = SLQ_MAX(longest, window.end - window.start);
        }
    }
    return slq_make_framing(&families->conditioning, simd, earliest, latest, longest);
}

static void want_sites(const slq_recordings *recordings, const slq_trace_list *traces,
                       bool *wanted) {
    for (size_t i = 0; i < traces->count; i++) {
        const slq_site *site =
            traces->items[i].site >= 0 ? &recordings->sites[traces->items[i].site] : NULL;
        for (size_t j = 0; site && j < site->count; j++) {
            wanted[site->sensors + j - recordings->sensors] = true;
        }
    }
}

bool slq_open_stretch_source(slq_context *ctx, const slq_recordings *recordings,
                             const slq_framing *framing, slq_time midnight,
                             const slq_family_list *families, slq_stretch_source *source) {
    *source = (slq_stretch_source){recordings, *framing, .span = {SLQ_TIME_MIN, SLQ_TIME_MAX}};
    bool *wanted = families ? slq_alloc(ctx, recordings->sensor_count, sizeof *wanted) : NULL;
    for (size_t i = 0; wanted && i < families->count; i++) {
        want_sites(recordings, &families->items[i].traces, wanted);
        want_sites(recordings, &families->items[i].waveforms, wanted);
    }
    /* The day's last origins have their waves after midnight. */
    slq_span span = {midnight, midnight + SLQ_DAY +
                                   framing->latest * slq_grid_period(&framing->conditioning)};
    source->whiteners = slq_design_whiteners(ctx, recordings, &framing->conditioning, span, wanted);
    free(wanted);
    return !slq_failed(ctx);
}

/* The traces from which one sensor's waveform is made. */
typedef struct {
    const slq_trace_list *list;
    int site;
    const slq_sensor *sensor;
} trace_choice;

static bool is_chosen(trace_choice choice, const slq_template_trace *trace) {
    return trace->site == choice.site && slq_is_trace_for(choice.list, trace, choice.sensor);
}

static void add_whitened(slq_context *ctx, const slq_stretch_source *source,
                         const slq_template_trace *trace, const slq_sensor_waveform *waveform) {
    size_t length = (size_t)waveform->length;
    const slq_whitener *whitener =
        &source->whiteners[SLQ_COMPONENTS * waveform->sensor + (size_t)trace->component];
    float *padded = slq_alloc(ctx, 2 * length, sizeof(float));
    if (!padded) {
        return;
    }
    float *whitened = padded + length;
    memcpy(padded + (trace->offset - waveform->offset), trace->samples,
           (size_t)trace->length * sizeof(float));
    /* A template's units may be far from the recording's. */
    float peak = slq_peak_size(padded, length);
    if (waveform->unscaled && peak > 0) {
        slq_scale(padded, length, 1 / peak / (whitener->taps[SLQ_WHITENING_REACH] + 1e-30F));
    }
    slq_whiten(source->framing.kernels, whitener, padded, length, whitened);
    double energy = slq_energy(whitened, length);
    /* Unscaled traces count alike, as in the plain matched filter. */
    double factor = waveform->unscaled && energy > 0 ? sqrt(trace->length / energy) : 1;
    slq_add_scaled(slq_trace_of(waveform, SLQ_WHOLE_STACK, trace->component), whitened, length,
                   (float)factor);
    free(padded);
}

static void add_sensor(slq_context *ctx, const slq_stretch_source *source, trace_choice choice,
                       bool unscaled, slq_source_model *model) {
    const slq_trace_list *list = choice.list;
    const slq_template_trace *any = NULL;
    int start = INT32_MAX;
    int end = INT32_MIN;
    for (const slq_template_trace *trace = list->items; trace < list->items + list->count;
         trace++) {
        if (is_chosen(choice, trace)) {
            any = trace;
            start = SLQ_MIN(start, trace->offset);
            end = SLQ_MAX(end, trace->offset + trace->length);
        }
    }
    if (!any) {
        return;
    }
    /* A waveform fades out by itself, but a window that was cut rings a little beyond its ends. */
    int ringing = unscaled ? SLQ_WHITENING_REACH / 2 : 0;
    int cell = source->framing.cell;
    start = cell * (int)slq_floor_div(start - ringing, cell);
    end = cell * (int)slq_ceil_div(end + ringing, cell);
    slq_sensor_waveform *waveform =
        slq_add_waveform(ctx, model, (size_t)(choice.sensor - source->recordings->sensors), start,
                         end - start, any->slowness);
    if (!waveform) {
        return;
    }
    waveform->unscaled = unscaled;
    for (const slq_template_trace *trace = list->items; trace < list->items + list->count;
         trace++) {
        if (is_chosen(choice, trace)) {
            add_whitened(ctx, source, trace, waveform);
        }
    }
}

static bool has_data(const slq_stretch_source *source, const slq_sensor *sensor) {
    const slq_whitener *own =
        source->whiteners + SLQ_COMPONENTS * (size_t)(sensor - source->recordings->sensors);
    return own[0].has_data || own[1].has_data || own[2].has_data;
}

/* Gives borrowed shapes half the power of the weakest sensor that has its own. */
static void scale_borrowed(slq_source_model *model) {
    double weakest = INFINITY;
    for (size_t i = 0; i < model->count; i++) {
        if (!model->waveforms[i].unscaled) {
            weakest = fmin(weakest, slq_waveform_energy(&model->waveforms[i]));
        }
    }
    for (size_t i = 0; i < model->count && isfinite(weakest); i++) {
        const slq_sensor_waveform *waveform = &model->waveforms[i];
        double energy = slq_waveform_energy(waveform);
        for (int c = 0; c < SLQ_COMPONENTS && waveform->unscaled && energy > 0; c++) {
            slq_scale(slq_trace_of(waveform, SLQ_WHOLE_STACK, c), (size_t)waveform->length,
                      (float)sqrt(weakest / 2 / energy));
        }
    }
}

static void make_model(slq_context *ctx, const slq_stretch_source *source, const slq_frame_fft *fft,
                       const slq_family *family, slq_source_model *model) {
    const slq_trace_list *list = traces_to_model(family);
    bool placed = list->count > 0 && !isnan(list->items->slowness[0]);
    *model = (slq_source_model){SLQ_FIRST_HELD_OUT, 0, slq_is_thin(family)};
    if (placed) {
        model->scatter_km = isnan(family->scatter_km) ? USUAL_SCATTER_KM : family->scatter_km;
    }
    for (size_t i = 0; i < list->count; i++) {
        int site = list->items[i].site;
        size_t first = 0;
        while (list->items[first].site != site) {
            first++;
        }
        if (site < 0 || first < i) {
            continue;
        }
        const slq_site *recording = &source->recordings->sites[site];
        for (const slq_sensor *sensor = recording->sensors;
             sensor < recording->sensors + recording->count; sensor++) {
            const slq_sensor *recorded_by = slq_sensor_to_borrow(list, site, sensor);
            if (has_data(source, sensor)) {
                add_sensor(ctx, source, (trace_choice){list, site, sensor},
                           list == &family->traces || recorded_by != sensor, model);
            }
        }
    }
    scale_borrowed(model);
    slq_prepare_model(ctx, &source->framing, source->keeps_recorded ? source->whiteners : NULL, fft,
                      model);
}

bool slq_make_models(slq_context *ctx, const slq_excerpt *excerpt, const slq_family_list *families,
                     slq_source_model *models) {
#pragma omp parallel for schedule(dynamic) num_threads(excerpt->threads)
    for (size_t i = 0; i < families->count; i++) {
        make_model(ctx, excerpt->source, &excerpt->pursuers[omp_get_thread_num()].reader.fft,
                   &families->items[i], &models[i]);
    }
    return !slq_failed(ctx);
}

bool slq_lay_out_restack(slq_context *ctx, const slq_framing *framing, const slq_family *family,
                         const slq_source_model *model, slq_stack_list *stacks) {
    for (size_t i = 0; i < model->count; i++) {
        const slq_sensor_waveform *own = &model->waveforms[i];
        slq_signal_window window =
            widened(family, framing->conditioning.rate_hz, own->offset, own->offset + own->length);
        slq_sensor_stack stack = {own->sensor, window.start, window.end - window.start,
                                  window.start, window.end};
        memcpy(stack.slowness, own->slowness, sizeof stack.slowness);
        slq_lay_out_stack(ctx, framing, stack, stacks);
    }
    return !slq_failed(ctx);
}

bool slq_adopt_model(slq_context *ctx, const slq_stretch_source *source,
                     const slq_source_model *model, slq_family *family) {
    float *samples =
        slq_alloc(ctx, SLQ_COMPONENTS * (size_t)source->framing.longest, sizeof(float));
    for (size_t i = 0; samples && i < family->stack_count; i++) {
        const slq_station_stack *stack = &family->stacks[i];
        size_t sensor = (size_t)(stack->sensor - source->recordings->sensors);
        const slq_sensor_waveform *own = slq_waveform_at(model, sensor);
        for (int c = 0; own && c < SLQ_COMPONENTS; c++) {
            slq_unwhiten(source->framing.kernels,
                         &source->whiteners[SLQ_COMPONENTS * sensor + (size_t)c],
                         slq_trace_of(own, SLQ_WHOLE_STACK, c), (size_t)own->length,
                         samples + c * own->length);
        }
        if (own) {
            slq_add_stack_traces(ctx, stack, own->offset, own->length, samples, own->length,
                                 &family->waveforms);
        }
    }
    family->scatter_km = model->scatter_km;
    free(samples);
    return !slq_failed(ctx);
}
