#include "relocate/pair_files.h"

#include "base/csv.h"
#include "base/files.h"
#include "base/memory.h"
#include "base/numeric.h"

#include <ctype.h>
#include <string.h>

#define FIELD(name) offsetof(slq_pair_options, name)
static const slq_option OPTIONS[] = {
    {"partners", SLQ_OPTION_INTEGER, FIELD(partners), "N", "10", 1, 1e6,
     .help = "each event is paired with this many of its family's clearest"},
    {"min-correlation", SLQ_OPTION_NUMBER, FIELD(least_correlation), "CC", "0.4", 0, 1,
     .help = "of each event with its template, at a station that is used"},
    {"min-links", SLQ_OPTION_INTEGER, FIELD(fewest_stations), "N", "4", 1, 1000,
     .help = "stations that a pair needs"},
    {0}};
const slq_option_group slq_pair_option_group = {"Pairs", OPTIONS, NULL};

/* GrowClust keeps five characters of a station's name, and takes two for a network's code. */
enum { SHORTEST_LABEL = 3, LONGEST_LABEL = 5 };

enum {
    TIMES,
    HYPODD_EVENTS,
    HYPODD_STATIONS,
    GROWCLUST_EVENTS,
    GROWCLUST_STATIONS,
    EVENT_IDS,
    STATION_IDS,
    FILES
};
static const char *const FILE_NAMES[FILES] = {"dt.cc",          "event.dat",  "station.dat",
                                              "evlist.txt",     "stlist.txt", "event_ids.csv",
                                              "station_ids.csv"};

/* An event that has lags. Its number in the files is its origin's place in the list, from 1. */
typedef struct {
    size_t origin;
    int family;
    double clarity; /* the sum of its correlations */
} member;

typedef struct {
    const slq_pair_options *options;
    const slq_origin_list *origins;
    const slq_run_lags *run;
    slq_output outputs[FILES];
    slq_names labels; /* numbered as the run's stations */

    member *members;       /* by family, the clearest first */
    size_t *family_starts; /* among them, with one more for the end */
    bool *paired;          /* by origin */
    size_t pair_count, time_count;
} exporter;

static bool is_plain_label(const char *code) {
    size_t length = strlen(code);
    for (size_t i = 0; i < length; i++) {
        if (!isalnum((unsigned char)code[i])) {
            return false;
        }
    }
    return length >= SHORTEST_LABEL && length <= LONGEST_LABEL;
}

/* The station's own code where that will do, and otherwise a number. */
static const char *add_label(slq_context *ctx, exporter *e, const char *name) {
    slq_station codes = {0};
    slq_split_station_name(name, &codes);
    char *label = codes.station;
    for (size_t number = e->labels.count + 1;
         !is_plain_label(label) || slq_names_find(&e->labels, label) >= 0; number++) {
        snprintf(label, sizeof codes.station, "%05zu", number);
    }
    int place = slq_names_add(ctx, &e->labels, label);
    return place < 0 ? NULL : e->labels.names[place];
}

static void write_station(FILE *stream, const char *label, slq_place place) {
    fprintf(stream, "%-7s %10.5f %11.5f %6ld\n", label, place.latitude,
            slq_wrap_longitude(place.longitude), lround(-1000 * place.depth_km));
}

static bool write_stations(slq_context *ctx, exporter *e, const slq_station_list *stations) {
    fputs("label,station\n", e->outputs[STATION_IDS].stream);
    for (size_t i = 0; i < e->run->stations.count; i++) {
        const char *name = e->run->stations.names[i];
        const slq_station *station =
            slq_find_station(stations, name, slq_days_of(e->origins).start);
        if (!station) {
            return slq_fail(ctx, "--stations has no coordinates for %s, which has lags", name);
        }
        const char *label = add_label(ctx, e, name);
        if (!label) {
            return false;
        }
        write_station(e->outputs[HYPODD_STATIONS].stream, label, station->place);
        write_station(e->outputs[GROWCLUST_STATIONS].stream, label, station->place);
        fprintf(e->outputs[STATION_IDS].stream, "%s,", label);
        slq_csv_text(e->outputs[STATION_IDS].stream, name);
        fputc('\n', e->outputs[STATION_IDS].stream);
    }
    return true;
}

static int compare_members(const void *first, const void *second) {
    const member *a = first;
    const member *b = second;
    int order = SLQ_COMPARE(a->family, b->family);
    if (order == 0) {
        order = SLQ_COMPARE(b->clarity, a->clarity);
    }
    return order ? order : SLQ_COMPARE(a->origin, b->origin);
}

static void rank_members(exporter *e) {
    size_t count = 0;
    for (size_t i = 0; i < e->origins->count; i++) {
        slq_lag_range range = e->run->ranges[i];
        member own = {i, e->origins->items[i].family};
        for (size_t j = range.first; j < range.first + range.count; j++) {
            own.clarity += e->run->lags[j].correlation;
        }
        if (own.family >= 0 && range.count > 0) {
            e->members[count++] = own;
            e->family_starts[own.family + 1]++;
        }
    }
    slq_sort(e->members, count, sizeof *e->members, compare_members);
    for (size_t i = 0; i < e->origins->families.count; i++) {
        e->family_starts[i + 1] += e->family_starts[i];
    }
}

/* NULL if there is none at the station that correlates well enough. */
static const slq_stored_lag *lag_at(const exporter *e, slq_lag_range range, int station) {
    for (size_t i = range.first; i < range.first + range.count; i++) {
        const slq_stored_lag *lag = &e->run->lags[i];
        if (lag->station == station && lag->correlation >= (float)e->options->least_correlation) {
            return lag;
        }
    }
    return NULL;
}

/* The first's travel time less the second's, with the least of the correlations behind it. False if
 * the station lacks one of them. `link` is NULL within a family. */
static bool difference_at(const exporter *e, const size_t pair[2], const slq_stored_link *link,
                          int station, slq_stored_lag *difference) {
    const slq_stored_lag same_template = {station, 0, 1};
    const slq_stored_lag *first = lag_at(e, e->run->ranges[pair[0]], station);
    const slq_stored_lag *second = lag_at(e, e->run->ranges[pair[1]], station);
    const slq_stored_lag *between = link ? lag_at(e, link->lags, station) : &same_template;
    if (!first || !second || !between) {
        return false;
    }
    *difference = (slq_stored_lag){
        station, first->lag_s - second->lag_s + between->lag_s,
        fminf(fminf(first->correlation, second->correlation), between->correlation)};
    return true;
}

static void write_pair(exporter *e, size_t first, size_t second, const slq_stored_link *link) {
    const size_t pair[] = {first, second};
    const slq_stored_lag *lags = e->run->lags + e->run->ranges[first].first;
    size_t count = e->run->ranges[first].count;
    slq_stored_lag difference;
    size_t shared = 0;
    for (size_t i = 0; i < count; i++) {
        if (difference_at(e, pair, link, lags[i].station, &difference)) {
            shared++;
        }
    }
    if (shared < (size_t)e->options->fewest_stations) {
        return;
    }
    /* The lags count from the listed origin times, so those need no correction. */
    FILE *stream = e->outputs[TIMES].stream;
    fprintf(stream, "# %zu %zu 0.0\n", first + 1, second + 1);
    for (size_t i = 0; i < count; i++) {
        if (difference_at(e, pair, link, lags[i].station, &difference)) {
            fprintf(stream, "%-7s %8.4f %5.2f S\n", e->labels.names[difference.station],
                    difference.lag_s, difference.correlation);
        }
    }
    e->paired[first] = e->paired[second] = true;
    e->pair_count++;
    e->time_count += shared;
}

static size_t end_of_partners(const exporter *e, int family) {
    return SLQ_MIN(e->family_starts[family] + (size_t)e->options->partners,
                   e->family_starts[family + 1]);
}

/* Every lag is against a template, so more pairs than these would add nothing new. */
static void write_pairs(exporter *e) {
    for (int family = 0; family < (int)e->origins->families.count; family++) {
        for (size_t i = e->family_starts[family]; i < end_of_partners(e, family); i++) {
            for (size_t j = i + 1; j < e->family_starts[family + 1]; j++) {
                write_pair(e, e->members[i].origin, e->members[j].origin, NULL);
            }
        }
    }
    for (size_t k = 0; k < e->run->link_count; k++) {
        const slq_stored_link *link = &e->run->links[k];
        const int *families = link->families;
        for (size_t i = e->family_starts[families[0]]; i < end_of_partners(e, families[0]); i++) {
            for (size_t j = e->family_starts[families[1]]; j < end_of_partners(e, families[1]);
                 j++) {
                write_pair(e, e->members[i].origin, e->members[j].origin, link);
            }
        }
    }
}

/* Neither program has a way to leave a number out. */
static double or_zero(double value) {
    return isnan(value) ? 0 : value;
}

static void write_event(const exporter *e, size_t index) {
    const slq_origin *origin = &e->origins->items[index];
    slq_place place = e->run->places[index];
    slq_date date = slq_date_from_time(origin->time);
    int hundredths = (int)(date.nanosecond / (SLQ_SECOND / 100));
    char shared[160];
    snprintf(shared, sizeof shared, "%10.5f %11.5f %8.3f %6.2f %7.3f %7.3f 0.00 %9zu",
             place.latitude, slq_wrap_longitude(place.longitude), place.depth_km,
             or_zero(origin->magnitude), or_zero(origin->horizontal_error_km),
             or_zero(origin->depth_error_km), index + 1);
    fprintf(e->outputs[HYPODD_EVENTS].stream, "%04d%02d%02d %02d%02d%02d%02d %s\n", date.year,
            date.month, date.day, date.hour, date.minute, date.second, hundredths, shared);
    fprintf(e->outputs[GROWCLUST_EVENTS].stream, "%04d %2d %2d %2d %2d %2d.%02d %s\n", date.year,
            date.month, date.day, date.hour, date.minute, date.second, hundredths, shared);
    FILE *ids = e->outputs[EVENT_IDS].stream;
    fprintf(ids, "%zu,", index + 1);
    slq_csv_text(ids, slq_id_of(e->origins, origin).text);
    slq_csv_next_text(ids, e->origins->families.names[origin->family]);
    fputc('\n', ids);
}

/* Returns how many are in a pair. */
static size_t write_events(const exporter *e) {
    size_t count = 0;
    fputs("number,event_id,family\n", e->outputs[EVENT_IDS].stream);
    for (size_t i = 0; i < e->origins->count; i++) {
        if (e->paired[i]) {
            write_event(e, i);
            count++;
        }
    }
    return count;
}

bool slq_write_pair_files(slq_context *ctx, const slq_pair_options *options,
                          const slq_origin_list *origins, const slq_run_lags *run,
                          const slq_station_list *stations, const char *folder) {
    exporter e = {options,
                  origins,
                  run,
                  .members = slq_alloc(ctx, origins->count, sizeof(member)),
                  slq_alloc(ctx, origins->families.count + 1, sizeof(size_t)),
                  slq_alloc(ctx, origins->count, sizeof(bool))};
    for (int i = 0; i < FILES && !slq_failed(ctx); i++) {
        slq_output_open_in(ctx, &e.outputs[i], folder, FILE_NAMES[i]);
    }
    size_t paired = 0;
    if (!slq_failed(ctx) && write_stations(ctx, &e, stations)) {
        rank_members(&e);
        write_pairs(&e);
        paired = write_events(&e);
    }
    if (paired == 0) {
        slq_fail(ctx,
                 "no two of the %zu events have lags at --min-links %d stations with "
                 "--min-correlation %g",
                 origins->count, options->fewest_stations, options->least_correlation);
    }
    for (int i = 0; i < FILES; i++) {
        slq_output_flush(ctx, &e.outputs[i]);
    }
    for (int i = 0; i < FILES; i++) {
        slq_output_close(ctx, &e.outputs[i]);
    }
    if (!slq_failed(ctx)) {
        slq_info(ctx, "%zu differential times of %zu pairs in %s/dt.cc, for %zu of %zu events",
                 e.time_count, e.pair_count, folder, paired, origins->count);
    }
    slq_names_free(&e.labels);
    free(e.members);
    free(e.family_starts);
    free(e.paired);
    return !slq_failed(ctx);
}
