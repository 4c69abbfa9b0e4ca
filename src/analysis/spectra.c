#include "analysis/spectra.h"

#include "base/memory.h"
#include "base/numeric.h"
#include "dsp/fft.h"
#include "dsp/series.h"
#include "waveform/segment_reader.h"

#include <string.h>

static const slq_time WINDOW = 11 * SLQ_SECOND, LEAD = SLQ_SECOND, CLEARANCE = 45 * SLQ_SECOND;

typedef struct {
    const slq_site *site;
    const slq_response_list *responses;
    slq_segment_reader reader;
    slq_fft fft;
    double *db; /* by bin, then by window */
    size_t most, count;
} meter;

double slq_spectrum_frequency(int bin) {
    return 0.5 * exp2(bin / 5.0);
}

/* False unless the channel is whole there. */
static bool add_power(slq_context *ctx, meter *m, const slq_channel *channel, slq_time start,
                      double power[SLQ_SPECTRUM_BINS]) {
    const slq_response *response =
        m->responses ? slq_find_response(m->responses, channel->id, start) : NULL;
    if (m->responses && !response) {
        return false;
    }
    if (!slq_read_segments(ctx, &m->reader, channel, (slq_span){start, start + WINDOW})) {
        return false;
    }
    if (m->reader.count != 1) {
        return false;
    }
    const slq_segment *segment = m->reader.segments;
    size_t length = (size_t)(slq_seconds(WINDOW) * segment->rate_hz) - 1;
    if (length < 16 || segment->count < length) {
        return false;
    }
    if (m->fft.length != slq_fast_length(2 * length)) {
        slq_fft_free(&m->fft);
        if (!slq_fft_init(ctx, &m->fft, slq_fast_length(2 * length))) {
            return false;
        }
    }
    memset(m->fft.samples, 0, m->fft.length * sizeof(float));
    memcpy(m->fft.samples, segment->samples, length * sizeof(float));
    slq_remove_trend(m->fft.samples, length);
    /* Cosine ends of a second each leave the S wave whole. */
    double weight = 0;
    for (size_t i = 0; i < length; i++) {
        double taper = pow(
            sin(M_PI / 2 * fmin(1, ((double)SLQ_MIN(i, length - 1 - i) + 0.5) / segment->rate_hz)),
            2);
        m->fft.samples[i] *= (float)taper;
        weight += taper * taper;
    }
    slq_fft_forward(&m->fft);
    for (int bin = 0; bin < SLQ_SPECTRUM_BINS; bin++) {
        double hz = slq_spectrum_frequency(bin);
        double place = hz / segment->rate_hz * (double)m->fft.length;
        size_t first = (size_t)lround(place * exp2(-0.1));
        size_t last = hz < 0.4 * segment->rate_hz ? (size_t)lround(place * exp2(0.1)) : 0;
        double sum = last ? 0 : NAN;
        for (size_t i = first; last && i <= last; i++) {
            sum += pow(cabsf(m->fft.spectrum[i]), 2) / (double)(last + 1 - first);
        }
        power[bin] += 2 * sum / (weight * segment->rate_hz) /
                      (response ? pow(cabs(slq_response_at(response, hz)), 2) : 1);
    }
    return true;
}

static void add_window(slq_context *ctx, meter *m, slq_time start) {
    const slq_sensor *sensor = slq_choose_sensor(m->site, (slq_span){start, start + WINDOW});
    if (!sensor) {
        return;
    }
    bool has_horizontal = sensor->channels[SLQ_NORTH] || sensor->channels[SLQ_EAST];
    double power[SLQ_SPECTRUM_BINS] = {0};
    int used = 0;
    for (int c = SLQ_EAST; c >= 0; c--) {
        if (c == SLQ_VERTICAL && has_horizontal) {
            break;
        }
        if (sensor->channels[c] && add_power(ctx, m, sensor->channels[c], start, power)) {
            used++;
        }
    }
    if (used == 0) {
        return;
    }
    for (size_t bin = 0; bin < SLQ_SPECTRUM_BINS; bin++) {
        m->db[bin * m->most + m->count] = 10 * log10(power[bin] / used);
    }
    m->count++;
}

static void take_medians(meter *m, slq_station_spectra *spectra, int sort) {
    for (size_t bin = 0; bin < SLQ_SPECTRUM_BINS; bin++) {
        double *values = m->db + bin * m->most;
        size_t known = 0;
        for (size_t i = 0; i < m->count; i++) {
            if (isfinite(values[i])) {
                values[known++] = values[i];
            }
        }
        spectra->db[sort][bin] = slq_quantile(values, known, 0.5);
    }
    spectra->counts[sort] = m->count;
    m->count = 0;
}

static bool is_s_here(const slq_pick *pick, const bool *is_here) {
    return pick->phase == SLQ_S && is_here[pick->station];
}

static size_t count_s_picks(const slq_event_list *list, const bool *is_here, slq_kind kind) {
    size_t count = 0;
    for (size_t e = 0; e < list->count; e++) {
        const slq_event *event = &list->events[e];
        for (size_t i = 0; event->kind == kind && i < event->arrival_count; i++) {
            if (is_s_here(&list->arrivals[event->first_arrival + i].pick, is_here)) {
                count++;
            }
        }
    }
    return count;
}

/* Spreads the windows evenly over the events of that kind that have an S pick here. */
static void add_events(slq_context *ctx, meter *m, const slq_catalog *catalog, const bool *is_here,
                       slq_kind kind) {
    const slq_event_list *list = &catalog->list;
    size_t total = count_s_picks(list, is_here, kind);
    size_t seen = 0;
    for (size_t e = 0; e < list->count; e++) {
        const slq_event *event = &list->events[e];
        for (size_t i = 0; event->kind == kind && i < event->arrival_count; i++) {
            const slq_pick *pick = &list->arrivals[event->first_arrival + i].pick;
            if (!is_s_here(pick, is_here)) {
                continue;
            }
            if (m->count < m->most && seen * m->most >= m->count * total) {
                add_window(ctx, m, pick->time - LEAD);
            }
            seen++;
        }
    }
}

/* Times that no event precedes or follows closely, in order. */
static size_t choose_quiet_times(const slq_origin_series *origins, slq_span span, size_t most,
                                 slq_time *times) {
    enum { TRIES_EACH = 32 };
    slq_origin_reader reader = {origins};
    size_t found = 0;
    for (size_t i = 0; i < most; i++) {
        for (int step = 0; step < TRIES_EACH; step++) {
            double place = (double)i + (double)step / TRIES_EACH;
            slq_time time = span.start +
                            slq_duration(slq_seconds(span.end - span.start) * place / (double)most);
            size_t next = slq_search_series(&reader, time - CLEARANCE);
            if (next == origins->count || slq_origin_at(&reader, next)->time > time + WINDOW) {
                times[found++] = time;
                break;
            }
        }
    }
    return found;
}

/* For a catalog that is whole. */
static void list_origins(slq_context *ctx, const slq_catalog *catalog, slq_origin_list *origins) {
    for (size_t i = 0; i < catalog->list.count && slq_add_origin(ctx, origins); i++) {
        origins->items[i].time = catalog->list.events[i].time;
    }
    slq_sort_origins(origins);
}

slq_station_spectra *slq_measure_spectra(slq_context *ctx, const slq_recordings *recordings,
                                         const slq_catalog *catalog,
                                         const slq_origin_series *origins,
                                         const slq_response_list *responses, size_t most) {
    slq_station_spectra *all = slq_alloc(ctx, recordings->site_count, sizeof *all);
    slq_time *quiet = slq_alloc(ctx, most, sizeof *quiet);
    slq_origin_list own = {0};
    if (!origins) {
        list_origins(ctx, catalog, &own);
    }
    slq_origin_series whole = origins ? *origins : slq_series_of(&own);
    size_t quiet_count =
        quiet ? choose_quiet_times(&whole, recordings->waveforms->span, most, quiet) : 0;
    slq_origin_list_free(&own);
    /* A catalog that calls nothing an LFE is taken to be all LFEs, but for its earthquakes. */
    slq_kind lfe = SLQ_UNCERTAIN;
    for (size_t i = 0; i < catalog->list.count; i++) {
        if (catalog->list.events[i].kind == SLQ_LFE) {
            lfe = SLQ_LFE;
        }
    }
#pragma omp parallel for schedule(dynamic) num_threads(ctx->threads)
    for (size_t s = 0; s < recordings->site_count; s++) {
        meter m = {&recordings->sites[s],
                   responses,
                   {.records.waveforms = recordings->waveforms},
                   .db = slq_alloc(ctx, most * SLQ_SPECTRUM_BINS, sizeof(double)),
                   .most = most};
        bool *is_here = slq_alloc(ctx, catalog->stations.count, sizeof *is_here);
        if (all && m.db && is_here) {
            for (size_t i = 0; i < catalog->stations.count; i++) {
                is_here[i] = slq_find_site(recordings, catalog->stations.names[i]) == m.site;
            }
            all[s].station = m.site->sensors->station;
            add_events(ctx, &m, catalog, is_here, lfe);
            take_medians(&m, &all[s], SLQ_LFE_SPECTRUM);
            add_events(ctx, &m, catalog, is_here, SLQ_EARTHQUAKE);
            take_medians(&m, &all[s], SLQ_EARTHQUAKE_SPECTRUM);
            for (size_t i = 0; i < quiet_count; i++) {
                add_window(ctx, &m, quiet[i]);
            }
            take_medians(&m, &all[s], SLQ_NOISE_SPECTRUM);
        }
        slq_segment_reader_free(&m.reader);
        slq_fft_free(&m.fft);
        free(m.db);
        free(is_here);
    }
    free(quiet);
    if (slq_failed(ctx)) {
        free(all);
        return NULL;
    }
    return all;
}
