#include "relocate/lag_files.h"

#include "base/csv.h"

static void end_row(FILE *stream, const slq_recordings *recordings, const slq_template_trace *trace,
                    double lag_s, double correlation) {
    slq_csv_next_text(stream, recordings->sites[trace->site].sensors->station);
    fputs(",S", stream);
    slq_csv_next_number(stream, lag_s, 4);
    slq_csv_next_number(stream, correlation, 2);
    fputc('\n', stream);
}

void slq_write_lags(FILE *stream, const slq_recordings *recordings, const char *id,
                    const slq_event *event) {
    for (int i = 0; i < event->match.lag_count; i++) {
        const slq_lag *lag = &event->match.lags[i];
        slq_csv_text(stream, id);
        end_row(stream, recordings, &slq_family_of(&event->match)->traces.items[lag->trace],
                lag->lag_s, lag->correlation);
    }
}

void slq_write_family_lags(FILE *stream, const slq_recordings *recordings,
                           const slq_family_list *families, const slq_family_link_list *links) {
    fputs("first,second,station,phase,lag_s,correlation\n", stream);
    for (size_t k = 0; k < links->count; k++) {
        const slq_family_link *link = &links->items[k];
        for (size_t i = 0; i < link->lag_count; i++) {
            const slq_family_lag *lag = &link->lags[i];
            slq_csv_text(stream, families->items[link->first].name);
            slq_csv_next_text(stream, families->items[link->second].name);
            end_row(stream, recordings, lag->trace, lag->lag_s, lag->correlation);
        }
    }
}
