#include "catalog/pick_rows.h"

#include "base/csv.h"
#include "base/files.h"
#include "base/lines.h"
#include "base/memory.h"
#include "base/table.h"
#include "base/text.h"

#include <string.h>

enum { STATION, NETWORK, PHASE, TIME, PROBABILITY, UNCERTAINTY, EVENT, COLUMN_COUNT };
static const slq_column COLUMNS[COLUMN_COUNT] = {
    {"station|station_id|trace_id|sta|station_code|id", true},
    {"network|net|network_code", false},
    {"phase|phase_type|phase_hint|type", true},
    {"time|peak_time|phase_time|pick_time|arrival_time|timestamp", true},
    {"probability|prob|peak_value|phase_score|score|confidence", false},
    {"uncertainty_s|uncertainty|time_error_s|sigma_s", false},
    {"event_id|event_idx|event_index|event|evid", true}};

enum {
    OBS_STATION = 0,
    OBS_PHASE = 4,
    OBS_DATE = 6,
    OBS_CLOCK,
    OBS_SECONDS,
    OBS_ERROR_TYPE,
    OBS_ERROR,
    OBS_WEIGHT = 14
};

struct slq_pick_rows {
    slq_context *ctx;
    const char *path;
    slq_pick_names *names;
    bool grouped;
    size_t other_phases;

    slq_table *table;

    slq_lines *lines;
    slq_fields words;
    char event[128];
    size_t event_count;
    bool in_event;
};

static bool is_observation(const slq_fields *words) {
    return words->count > OBS_ERROR && strcmp(words->items[OBS_ERROR_TYPE], "GAU") == 0;
}

static bool is_nonlinloc_file(slq_context *ctx, const char *path) {
    slq_context attempt = slq_context_branch(ctx);
    slq_lines *lines = slq_is_file(path) ? slq_lines_open(&attempt, path) : NULL;
    slq_fields words = {0};
    bool found = false;
    for (const char *line;
         !found && lines && slq_lines_number(lines) < 50 && (line = slq_lines_next(lines));) {
        found = slq_fields_split(&attempt, &words, line, ' ') && is_observation(&words);
    }
    slq_fields_free(&words);
    slq_lines_close(lines);
    return found;
}

slq_pick_rows *slq_pick_rows_open(slq_context *ctx, const char *path, bool grouped,
                                  slq_pick_names *names) {
    slq_pick_rows *rows = slq_alloc(ctx, 1, sizeof *rows);
    if (!rows) {
        return NULL;
    }
    *rows = (slq_pick_rows){ctx, path, names, grouped};
    if (is_nonlinloc_file(ctx, path)) {
        rows->lines = slq_lines_open(ctx, path);
    } else {
        rows->table = slq_table_open(ctx, path, COLUMNS, grouped ? COLUMN_COUNT : EVENT);
    }
    if (!rows->lines && !rows->table) {
        free(rows);
        return NULL;
    }
    return rows;
}

void slq_pick_rows_close(slq_pick_rows *rows, bool report) {
    if (!rows) {
        return;
    }
    if (report && rows->other_phases > 0) {
        slq_warn(rows->ctx, "%s: passed over %zu pick(s) that are not a first P or S", rows->path,
                 rows->other_phases);
    }
    slq_table_close(rows->table);
    slq_lines_close(rows->lines);
    slq_fields_free(&rows->words);
    free(rows);
}

bool slq_first_phase_named(const char *name, slq_phase *phase) {
    int choice = slq_find_choice("P|S|Pg|Sg|Pn|Sn|Pb|Sb|P1|S1", name);
    *phase = choice % 2 ? SLQ_S : SLQ_P;
    return choice >= 0;
}

static bool read_phase(slq_pick_rows *rows, const char *text, slq_pick *pick) {
    bool known = slq_first_phase_named(text, &pick->phase);
    rows->other_phases += !known;
    return known;
}

/* Any channel code and empty location are dropped, as from SeisBench's "CI.CCC." */
static bool name_pick(slq_pick_rows *rows, const char *network, const char *station,
                      const char *event, slq_pick *pick) {
    char name[128];
    bool joined = *network && !strchr(station, '.');
    snprintf(name, sizeof name, "%s%s%s", joined ? network : "", joined ? "." : "", station);
    char *location = strchr(name, '.');
    location = location ? strchr(location + 1, '.') : NULL;
    if (location) {
        location[1 + strcspn(location + 1, ".")] = '\0';
        *location = strcmp(location, ".") == 0 || strcmp(location, ".--") == 0 ? '\0' : '.';
    }
    pick->station = slq_names_add(rows->ctx, &rows->names->stations, name);
    pick->event = rows->grouped ? slq_names_add(rows->ctx, &rows->names->events, event) : 0;
    return pick->station >= 0 && pick->event >= 0;
}

static bool next_from_table(slq_pick_rows *rows, slq_pick *pick) {
    slq_table *table = rows->table;
    do {
        if (!slq_table_next(table)) {
            return false;
        }
        /* Associators give the event -1 to the picks that they left over. */
    } while ((rows->grouped && strcmp(slq_table_text(table, EVENT), "-1") == 0) ||
             !read_phase(rows, slq_table_text(table, PHASE), pick));
    double probability = 1;
    double uncertainty_s = NAN;
    if (!slq_table_time(table, TIME, &pick->time) ||
        !slq_table_number(table, PROBABILITY, &probability) ||
        !slq_table_number(table, UNCERTAINTY, &uncertainty_s)) {
        return false;
    }
    if (pick->time == SLQ_TIME_MIN || pick->time == SLQ_TIME_MAX) {
        return slq_table_fail(table, TIME, "is not between 1900 and 2150");
    }
    if (probability < 0 || probability > 1.001) {
        return slq_table_fail(table, PROBABILITY, "is not between 0 and 1");
    }
    const char *event = rows->grouped ? slq_table_text(table, EVENT) : "none";
    if (!*slq_table_text(table, STATION) || !*event) {
        return slq_table_fail(table, *event ? STATION : EVENT, "needs a value");
    }
    pick->probability = (float)probability;
    pick->uncertainty_s = uncertainty_s > 0 && uncertainty_s < 1e3 ? (float)uncertainty_s : NAN;
    return name_pick(rows, slq_table_text(table, NETWORK), slq_table_text(table, STATION), event,
                     pick);
}

static bool read_observation(slq_pick_rows *rows, slq_pick *pick) {
    char *const *words = rows->words.items;
    char minute[32];
    double clock = -1;
    double seconds;
    double error_s;
    bool numbers = slq_parse_number(words[OBS_CLOCK], &clock) && clock >= 0 && clock < 2400 &&
                   slq_parse_number(words[OBS_SECONDS], &seconds) && fabs(seconds) < 1e5 &&
                   slq_parse_number(words[OBS_ERROR], &error_s);
    snprintf(minute, sizeof minute, "%.10sT%04.0f", words[OBS_DATE], numbers ? clock : 0);
    if (!numbers || slq_parse_time(minute, &pick->time)) {
        return slq_fail(rows->ctx, "%s, line %ld: expected 'YYYYMMDD HHMM seconds GAU error'",
                        rows->path, slq_lines_number(rows->lines));
    }
    pick->time += slq_duration(seconds);
    pick->probability = 1;
    pick->uncertainty_s = error_s > 0 && error_s < 1e3 ? (float)error_s : NAN;
    return name_pick(rows, "", words[OBS_STATION], rows->event, pick);
}

/* Any line that is neither a pick nor a comment ends an event. */
static bool next_from_lines(slq_pick_rows *rows, slq_pick *pick) {
    slq_fields *words = &rows->words;
    for (const char *line;
         (line = slq_lines_next(rows->lines)) && slq_fields_split(rows->ctx, words, line, ' ');) {
        if (*words->items[0] == '#') {
            continue;
        }
        if (!is_observation(words)) {
            bool named = words->count > 1 && strcmp(words->items[0], "PUBLIC_ID") == 0;
            slq_copy_text(rows->event, sizeof rows->event, named ? words->items[1] : "");
            rows->in_event = false;
            continue;
        }
        rows->event_count += !rows->in_event;
        rows->in_event = true;
        if (!*rows->event) {
            snprintf(rows->event, sizeof rows->event, "%zu", rows->event_count);
        }
        double weight = 1;
        bool switched_off = words->count > OBS_WEIGHT &&
                            slq_parse_number(words->items[OBS_WEIGHT], &weight) && weight == 0;
        if (!switched_off && read_phase(rows, words->items[OBS_PHASE], pick)) {
            return read_observation(rows, pick);
        }
    }
    return false;
}

bool slq_pick_rows_next(slq_pick_rows *rows, slq_pick *pick) {
    return rows->table ? next_from_table(rows, pick) : next_from_lines(rows, pick);
}
