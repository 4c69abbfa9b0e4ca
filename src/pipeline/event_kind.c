#include "pipeline/event_kind.h"

#include "base/memory.h"
#include "dsp/series.h"
#include "waveform/segment_reader.h"

#include <string.h>

/* The last is the first again, on the vertical alone. */
enum { LOW, HIGH, LONG, LOW_VERTICAL, BANDS };
enum { MOST_STATIONS = 12 };

/* The first windows give the noise. The others reach as far as the S waves of an earthquake
 * 1,000 km away lag behind its P, and the last holds the event. */
enum { EARLIER_WINDOWS = 15, NOISE_WINDOWS = 20, SIGNAL_WINDOW = 44, WINDOWS };

/* Ground velocity of a small earthquake is about as strong in the second band as in the first; an
 * LFE's has fallen a hundredfold (Münchmeyer et al. 2024, figure 4). */
static const slq_band BAND_LIMITS[BANDS] = {
    {1.5, 5, 4, false}, {9, 15, 4, false}, {0.5, 1, 4, false}, {1.5, 5, 4, false}};
static const double LFE_RATIO = 0.07, EARTHQUAKE_RATIO = 0.2;

/* Slower data cannot hold the second band, and this one stands in for it. Spectra have fallen less
 * there, so its power is divided by a factor that brings simulated events to the same limits. */
static const slq_band SLOW_HIGH_BAND = {6, 8.5, 4, false};
static const double FULL_RATE_HZ = 32, SLOWEST_RATE_HZ = 19, SLOW_HIGH_FACTOR = 1.5;

/* A regional earthquake has lost its high frequencies on the way, but being large it is far
 * stronger in the third band than in the first. An LFE's velocity falls below its corner. The
 * excess is in units of the noise's own variation. About 1% of simulated LFEs pass both. */
static const double REGIONAL_RATIO = 3, REGIONAL_EXCESS = 5;

/* A fainter one shows less in each window, but does so in several. And where its P wave is taken
 * for an S, the vertical has much of the power. About 1% of simulated LFEs pass each limit. */
static const double FAINT_REGIONAL_RATIO = 1.5, FAINT_REGIONAL_EXCESS = 2;
static const int FAINT_REGIONAL_WINDOWS = 3;
static const double P_WAVE_VERTICAL_SHARE = 0.45;

/* A larger earthquake has a low corner too, but no LFE stands 25 dB above the noise. */
static const double STRONG_SNR = 300;

/* An earthquake's coda lacks high frequencies too, so nothing just after one is called an LFE.
 * Nor is anything in a swell of this much that lasts for tens of seconds at most stations. */
static const double UNREST = 10;

static const double WINDOW_S = 4, BEFORE_S = 1, SETTLING_S = 3;

/* Mean power for each hertz, summed over components. */
typedef struct {
    double signal[BANDS], noise[BANDS];
    double noise_spread[BANDS]; /* from window to window */
    double unrest; /* the largest high-frequency power in the minute before, over the usual */
    double swell;  /* the low-frequency power well before or well after, over the least nearby */
    uint64_t long_periods; /* a bit for each window that looks like a regional earthquake */
    bool measured, three_components;
} reading;

/* What is wanted of one station for one event. */
typedef struct {
    size_t event;
    const slq_site *site;
    slq_time arrival;
    slq_phase phase;
    reading result;
} request;

typedef struct {
    slq_segment_reader reader;
    float *filtered;
    size_t capacity;
    double (*powers)[BANDS][WINDOWS]; /* by request; the last is the signal's */
    size_t power_capacity;
} worker;

/* Noise windows lie on both sides, clear of the event's own P and coda. */
static double window_start_s(int window) {
    if (window == SIGNAL_WINDOW) {
        return -BEFORE_S;
    }

    return window < EARLIER_WINDOWS ? -12 - WINDOW_S * (window + 1)
                                    : 15 + WINDOW_S * (window - EARLIER_WINDOWS);
}

static bool is_stand_in(int band, const slq_segment *segment) {
    return band == HIGH && segment->rate_hz < FULL_RATE_HZ;
}

static slq_band limits_of(int band, const slq_segment *segment) {
    return is_stand_in(band, segment) ? SLOW_HIGH_BAND : BAND_LIMITS[band];
}

static void add_powers(worker *w, const slq_segment *segment, int band, const request *requests,
                       size_t count, int (*counts)[WINDOWS]) {
    size_t length = (size_t)(WINDOW_S * segment->rate_hz);
    double divisor = limits_of(band, segment).high_hz - limits_of(band, segment).low_hz;
    if (is_stand_in(band, segment)) {
        divisor *= SLOW_HIGH_FACTOR;
    }
    for (size_t i = 0; i < count; i++) {
        for (int window = 0; window < WINDOWS; window++) {
            double from_s =
                slq_seconds(requests[i].arrival - segment->start) + window_start_s(window);
            if (from_s >= SETTLING_S &&
                from_s * segment->rate_hz + (double)length <= (double)segment->count) {
                w->powers[i][band][window] +=
                    slq_energy(w->filtered + (size_t)(from_s * segment->rate_hz), length) /
                    (double)length / divisor;
                counts[i][window] += band == LOW;
            }
        }
    }
}

/* An accelerometer's record is integrated, so that all sensors measure velocity. */
static void filter_segment(const slq_context *ctx, worker *w, const slq_segment *segment, int band,
                           bool accelerometer) {
    slq_filter filter = slq_butterworth(limits_of(band, segment), segment->rate_hz);
    if (accelerometer) {
        /* Each section has a zero at either end of the spectrum; dropping one at 0 Hz integrates.
         */
        filter.sections->b1 = filter.sections->b0;
        filter.sections->b2 = 0;
    }
    memcpy(w->filtered, segment->samples, segment->count * sizeof(float));
    slq_filter_apply(&filter, ctx->simd, w->filtered, segment->count);
}

/* A quantile of the noise windows in a range that have all the signal's components, or NaN. */
static double level_of(const double *powers, const int *counts, int first, int end,
                       double fraction) {
    double whole[NOISE_WINDOWS];
    size_t count = 0;
    for (int window = first; window < end; window++) {
        if (counts[window] == counts[SIGNAL_WINDOW]) {
            whole[count++] = powers[window];
        }
    }
    return slq_quantile(whole, count, fraction);
}

static uint64_t find_long_periods(double powers[BANDS][WINDOWS], const int counts[WINDOWS],
                                  const reading *r) {
    uint64_t windows = 0;
    for (int window = 0; window < SIGNAL_WINDOW; window++) {
        double long_power = powers[LONG][window] - r->noise[LONG];
        double low_power = fmax(powers[LOW][window] - r->noise[LOW], r->noise_spread[LOW]);
        if (counts[window] == counts[SIGNAL_WINDOW] &&
            long_power > FAINT_REGIONAL_EXCESS * r->noise_spread[LONG] &&
            long_power > FAINT_REGIONAL_RATIO * low_power) {
            windows |= UINT64_C(1) << window;
        }
    }
    return windows;
}

static reading summarise(double powers[BANDS][WINDOWS], const int counts[WINDOWS]) {
    int whole = 0;
    for (int window = 0; window < NOISE_WINDOWS; window++) {
        if (counts[window] == counts[SIGNAL_WINDOW]) {
            whole++;
        }
    }
    reading result = {.measured = counts[SIGNAL_WINDOW] > 0 && whole >= 4};
    result.three_components = counts[SIGNAL_WINDOW] == SLQ_COMPONENTS;
    for (int band = 0; band < BANDS; band++) {
        /* Other events raise some of the windows, so the lower ones speak for the noise. */
        double noise = level_of(powers[band], counts, 0, NOISE_WINDOWS, 0.4);
        double least = level_of(powers[band], counts, 0, NOISE_WINDOWS, 0.1);
        result.signal[band] = powers[band][SIGNAL_WINDOW];
        result.noise[band] = noise;
        result.noise_spread[band] = fmax(1.5 * (noise - least), 0.2 * noise);
        result.measured = result.measured && (noise > 0 || band == LOW_VERTICAL);
    }
    for (int window = 0; result.measured && window < EARLIER_WINDOWS; window++) {
        result.unrest = fmax(result.unrest, powers[HIGH][window] / result.noise[HIGH]);
    }
    double quiet = level_of(powers[LOW], counts, 0, NOISE_WINDOWS, 0.1);
    double before = level_of(powers[LOW], counts, EARLIER_WINDOWS / 2, EARLIER_WINDOWS, 0.5);
    double after = level_of(powers[LOW], counts, EARLIER_WINDOWS, NOISE_WINDOWS, 0.5);
    result.swell = fmax(1, fmax(before, after) / quiet);
    result.long_periods = result.measured ? find_long_periods(powers, counts, &result) : 0;
    return result;
}

/* The requests are of one site, in order of time, and close enough to be read in one piece. */
static void measure(slq_context *ctx, worker *w, request *requests, size_t count) {
    slq_span span = {requests->arrival - SLQ_KIND_REACH,
                     requests[count - 1].arrival + SLQ_KIND_REACH};
    const slq_sensor *sensor = slq_choose_sensor(requests->site, span);
    int(*counts)[WINDOWS] = slq_alloc(ctx, count, sizeof *counts);
    if (!sensor || !counts || !SLQ_RESERVE(ctx, w->powers, w->power_capacity, count)) {
        free(counts);
        return;
    }
    memset(w->powers, 0, count * sizeof *w->powers);
    for (int c = 0; c < SLQ_COMPONENTS; c++) {
        bool read =
            sensor->channels[c] && slq_read_segments(ctx, &w->reader, sensor->channels[c], span);
        for (size_t i = 0; read && i < w->reader.count; i++) {
            const slq_segment *segment = &w->reader.segments[i];
            for (int band = 0; band < LOW_VERTICAL && segment->rate_hz >= SLOWEST_RATE_HZ &&
                               SLQ_RESERVE(ctx, w->filtered, w->capacity, segment->count);
                 band++) {
                filter_segment(ctx, w, segment, band, sensor->accelerometer);
                add_powers(w, segment, band, requests, count, counts);
                if (band == LOW && c == SLQ_VERTICAL) {
                    add_powers(w, segment, LOW_VERTICAL, requests, count, counts);
                }
            }
        }
    }
    for (size_t i = 0; i < count; i++) {
        requests[i].result = summarise(w->powers[i], counts[i]);
    }
    free(counts);
}

/* S at the first stations to have a pick, or P where no S was picked. */
static size_t list_requests(const slq_recordings *recordings, const slq_geometry *geometry,
                            const slq_event_list *events, size_t index, request *requests) {
    const slq_event *event = &events->events[index];
    size_t count = 0;
    for (size_t i = 0; !event->rejection && i < event->arrival_count; i++) {
        const slq_arrival *arrival = &events->arrivals[event->first_arrival + i];
        request wanted = {index, slq_find_site(recordings, geometry->rays[arrival->ray].station),
                          arrival->pick.time, arrival->pick.phase};
        size_t place = 0;
        while (place < count && requests[place].site != wanted.site) {
            place++;
        }
        if (wanted.site && place < MOST_STATIONS) {
            requests[place] = wanted;
            count += place == count;
        }
    }
    return count;
}

static int compare_by_site(const void *first, const void *second) {
    const request *a = first;
    const request *b = second;
    int order = SLQ_COMPARE(a->site, b->site);
    order = order ? order : SLQ_COMPARE(a->arrival, b->arrival);
    return order ? order : SLQ_COMPARE(a->event, b->event);
}

static int compare_by_event(const void *first, const void *second) {
    const request *a = first;
    const request *b = second;
    return a->event != b->event ? SLQ_COMPARE(a->event, b->event) : compare_by_site(a, b);
}

/* Pieces lie fixed in time, so results do not depend on the threads. */
static bool same_piece(const request *a, const request *b) {
    return a->site == b->site &&
           slq_floor_div(a->arrival, 10 * SLQ_MINUTE) == slq_floor_div(b->arrival, 10 * SLQ_MINUTE);
}

static void measure_all(slq_context *ctx, const slq_recordings *recordings, request *requests,
                        size_t count) {
    slq_sort(requests, count, sizeof *requests, compare_by_site);
#pragma omp parallel num_threads(ctx->threads)
    {
        worker w = {.reader = {.records.archive = recordings->archive,
                               .max_gap_s = recordings->options.max_gap_s}};
#pragma omp for schedule(dynamic, 8)
        for (size_t first = 0; first < count; first++) {
            size_t end = first + 1;
            if (first == 0 || !same_piece(&requests[first - 1], &requests[first])) {
                while (end < count && same_piece(&requests[first], &requests[end])) {
                    end++;
                }
                measure(ctx, &w, requests + first, end - first);
            }
        }
        slq_segment_reader_free(&w.reader);
        free(w.filtered);
        free(w.powers);
    }
    slq_sort(requests, count, sizeof *requests, compare_by_event);
}

typedef struct {
    double ratio, weight;
} vote;

static int compare_votes(const void *a, const void *b) {
    return SLQ_COMPARE(((const vote *)a)->ratio, ((const vote *)b)->ratio);
}

/* Medians, because another event or a passing lorry spoils single stations. */
static double weighted_median(vote *votes, size_t count, double total_weight) {
    slq_sort(votes, count, sizeof *votes, compare_votes);
    size_t i = 0;
    for (double below = votes->weight; i + 1 < count && below < total_weight / 2;
         below += votes[i].weight) {
        i++;
    }
    return votes[i].ratio;
}

/* A regional earthquake's P waves are weak and its coda is faint, so either can pass for an LFE.
 * Its S waves give it away, at most stations at once. */
static bool is_near_regional(const request *requests, size_t count, size_t measured) {
    int windows = 0;
    for (int window = 0; window < SIGNAL_WINDOW; window++) {
        size_t stations = 0;
        for (size_t i = 0; i < count; i++) {
            stations += (requests[i].result.long_periods >> window) & 1;
        }
        windows += 2 * stations > measured;
    }
    return windows >= FAINT_REGIONAL_WINDOWS;
}

static bool moves_like_p(const request *requests, size_t count) {
    double shares[MOST_STATIONS];
    size_t known = 0;
    for (size_t i = 0; i < count; i++) {
        const reading *r = &requests[i].result;
        if (r->measured && r->three_components && requests[i].phase == SLQ_S) {
            shares[known++] = (r->signal[LOW_VERTICAL] - r->noise[LOW_VERTICAL]) /
                              fmax(r->signal[LOW] - r->noise[LOW], r->noise_spread[LOW]);
        }
    }
    return known >= 3 && slq_quantile(shares, known, 0.5) > P_WAVE_VERTICAL_SHARE;
}

static void decide(const request *requests, size_t count, slq_event *event) {
    vote votes[MOST_STATIONS];
    double high_excess[MOST_STATIONS]; /* in units of the noise's own variation */
    double low_snr[MOST_STATIONS];
    double long_excess[MOST_STATIONS];
    double long_ratio[MOST_STATIONS];
    double unrest[MOST_STATIONS];
    double swell[MOST_STATIONS];
    size_t measured = 0;
    size_t voters = 0;
    double total_weight = 0;
    for (size_t i = 0; i < count; i++) {
        const reading *r = &requests[i].result;
        double low = r->signal[LOW] - r->noise[LOW];
        double high = r->signal[HIGH] - r->noise[HIGH];
        if (r->measured) {
            high_excess[measured] = high / r->noise_spread[HIGH];
            double long_power = r->signal[LONG] - r->noise[LONG];
            long_excess[measured] = long_power / r->noise_spread[LONG];
            long_ratio[measured] = long_power / fmax(low, r->noise_spread[LOW]);
            swell[measured] = r->swell;
            unrest[measured] = r->unrest;
            low_snr[measured++] = low / r->noise[LOW];
        }
        if (r->measured && low > r->noise_spread[LOW]) {
            votes[voters] =
                (vote){high / low, 1 / (pow(r->noise_spread[HIGH] / low, 2) + pow(LFE_RATIO, 2))};
            total_weight += votes[voters++].weight;
        }
    }
    if (measured < 2) {
        return;
    }
    double ratio = event->high_frequency_ratio =
        voters ? weighted_median(votes, voters, total_weight) : NAN;
    bool has_high = slq_quantile(high_excess, measured, 0.5) > 2;
    bool strong = slq_quantile(low_snr, measured, 0.5) > STRONG_SNR;
    bool could_have_shown = voters >= 2 && total_weight > 1 / pow(EARTHQUAKE_RATIO, 2);
    bool long_period = slq_quantile(long_excess, measured, 0.5) > REGIONAL_EXCESS &&
                       slq_quantile(long_ratio, measured, 0.5) > REGIONAL_RATIO;
    bool in_coda =
        slq_quantile(unrest, measured, 0.5) > UNREST || slq_quantile(swell, measured, 0.5) > UNREST;
    bool from_afar = (event->at_boundary && event->gap_deg > 180) ||
                     is_near_regional(requests, count, measured) || moves_like_p(requests, count);
    bool like_lfe = could_have_shown && ratio < (has_high ? LFE_RATIO : EARTHQUAKE_RATIO);
    if (long_period || (has_high && (strong || !(ratio < EARTHQUAKE_RATIO)))) {
        event->kind = SLQ_EARTHQUAKE;
    } else if (like_lfe && !strong && !in_coda && !from_afar) {
        event->kind = SLQ_LFE;
    }
}

bool slq_measure_kinds(slq_context *ctx, const slq_recordings *recordings,
                       const slq_geometry *geometry, slq_event_list *events, size_t first) {
    request *requests = slq_alloc(ctx, (events->count - first) * MOST_STATIONS, sizeof *requests);
    if (!requests) {
        return false;
    }
    size_t count = 0;
    for (size_t i = first; i < events->count; i++) {
        count += list_requests(recordings, geometry, events, i, requests + count);
    }
    measure_all(ctx, recordings, requests, count);
    for (size_t start = 0, end = 0; start < count; start = end) {
        while (end < count && requests[end].event == requests[start].event) {
            end++;
        }
        decide(requests + start, end - start, &events->events[requests[start].event]);
    }
    free(requests);
    return !slq_failed(ctx);
}
