#include "tremor/window.h"

#include "base/csv.h"
#include "base/memory.h"

static const char *const REASONS[] = {[SLQ_IS_EARTHQUAKE] = "earthquake",
                                      [SLQ_IS_DISTANT_EARTHQUAKE] = "distant earthquake",
                                      [SLQ_IS_OUTSIDE] = "outside the search area",
                                      [SLQ_IS_STORM] = "storm",
                                      [SLQ_IS_DOUBTFUL] = "too doubtful"};

slq_tremor_window slq_storm_window(slq_span span, int stations) {
    return (slq_tremor_window){.span = span,
                               .place = {NAN, NAN, NAN},
                               .horizontal_error_km = NAN,
                               .depth_error_km = NAN,
                               .spread_km = NAN,
                               .score = NAN,
                               .false_rate = NAN,
                               .correlation = NAN,
                               .strength = NAN,
                               .energy_rate_w = NAN,
                               .high_frequency_ratio = NAN,
                               .stations = stations,
                               .verdict = SLQ_IS_STORM};
}

bool slq_add_tremor_window(slq_context *ctx, slq_tremor_list *list, slq_tremor_window window) {
    if (!SLQ_RESERVE(ctx, list->items, list->capacity, list->count + 1)) {
        return false;
    }
    list->items[list->count++] = window;
    return true;
}

void slq_write_tremor_header(FILE *stream, bool rejected) {
    fputs("time,start,end,latitude,longitude,depth_km,horizontal_error_km,depth_error_km,"
          "false_rate,stations,correlation,strength,energy_rate_w,peak_time,source,"
          "high_frequency_ratio,score,spread_km",
          stream);
    fputs(rejected ? ",reason\n" : "\n", stream);
}

void slq_write_tremor_row(FILE *stream, const slq_tremor_window *window) {
    const slq_tremor_window *w = window;
    bool has_source = w->verdict != SLQ_IS_STORM;
    fputs(slq_format_time(w->span.start + (w->span.end - w->span.start) / 2).text, stream);
    slq_csv_next_time(stream, w->span.start);
    slq_csv_next_time(stream, w->span.end);
    slq_csv_next_number(stream, w->place.latitude, 4);
    slq_csv_next_number(stream, w->place.longitude, 4);
    slq_csv_next_number(stream, w->place.depth_km, 1);
    slq_csv_next_number(stream, w->horizontal_error_km, 1);
    slq_csv_next_number(stream, w->depth_error_km, 1);
    slq_csv_next_number(stream, w->false_rate, 4);
    fprintf(stream, ",%d", w->stations);
    slq_csv_next_number(stream, w->correlation, 3);
    slq_csv_next_number(stream, w->strength, 3);
    fputc(',', stream);
    if (!isnan(w->energy_rate_w)) {
        fprintf(stream, "%.3g", w->energy_rate_w);
    }
    if (has_source) {
        slq_csv_next_time(stream, w->peak_time);
        fprintf(stream, ",%d", w->rank + 1);
    } else {
        fputs(",,", stream);
    }
    slq_csv_next_number(stream, w->high_frequency_ratio, 3);
    slq_csv_next_number(stream, w->score, 2);
    slq_csv_next_number(stream, w->spread_km, 1);
    if (w->verdict != SLQ_IS_TREMOR) {
        fprintf(stream, ",%s", REASONS[w->verdict]);
    }
    fputc('\n', stream);
}
