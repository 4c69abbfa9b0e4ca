#include "catalog/pick_table.h"

#include "base/text.h"

#define P_TIME_NAMES "p_arrival_time|p_time|p_pick_time"
#define S_TIME_NAMES "s_arrival_time|s_time|s_pick_time"
#define EITHER_TIME_NAMES P_TIME_NAMES "|" S_TIME_NAMES

enum {
    STATION,
    NETWORK,
    PHASE,
    TIME,
    PROBABILITY,
    UNCERTAINTY,
    P_TIME,
    S_TIME,
    P_PROBABILITY,
    S_PROBABILITY,
    EVENT,
    COLUMN_COUNT
};

/* A plain `time` comes late: where picks were joined to their events, it is the origin's. */
static const slq_column COLUMNS[COLUMN_COUNT] = {
    {"station|station_id|trace_id|sta|station_code|seed_id|id", true},
    {"network|net|network_code", false},
    {"phase|phase_type|phase_hint|type|" EITHER_TIME_NAMES, true},
    {"pick_time|time_pick|phase_time|peak_time|arrival_time|time|timestamp|" EITHER_TIME_NAMES,
     true},
    {"probability|prob|peak_value|phase_score|phase_prob|score|confidence", false},
    {"uncertainty_s|uncertainty|time_error_s|sigma_s", false},
    {P_TIME_NAMES, false},
    {S_TIME_NAMES, false},
    {"p_probability|p_prob", false},
    {"s_probability|s_prob", false},
    {"event_id|event_idx|event_index|event|evid", true}};

bool slq_open_pick_table(slq_context *ctx, const char *path, bool grouped, slq_pick_table *picks) {
    slq_table *table = slq_table_open(ctx, path, COLUMNS, grouped ? COLUMN_COUNT : EVENT);
    *picks = (slq_pick_table){table, grouped};
    for (size_t column = P_TIME; table && column <= S_TIME; column++) {
        int position = slq_table_position(table, column);
        if (position == slq_table_position(table, PHASE) ||
            position == slq_table_position(table, TIME)) {
            picks->side_by_side = true;
        }
    }
    return table != NULL;
}

void slq_warn_of_unused_pick_columns(const slq_pick_table *picks) {
    if (!picks->side_by_side) {
        slq_table_warn_of_lookalike(picks->table, PROBABILITY, "prob|confid");
        slq_table_warn_of_lookalike(picks->table, UNCERTAINTY, "uncert|sigma");
    }
}

/* Associators give what they left over the event -1. pandas makes that -1.0, or leaves it empty. */
static bool is_unassociated(const slq_table *table) {
    const char *text = slq_table_text(table, EVENT);
    double number;
    return !slq_table_has(table, EVENT) || (slq_parse_number(text, &number) && number < 0) ||
           slq_find_choice("unassociated|unassigned|noise", text) >= 0;
}

static bool read_values(const slq_pick_table *picks, size_t time, size_t probability,
                        slq_pick_entry *entry) {
    slq_table *table = picks->table;
    if (!slq_table_time(table, time, &entry->time)) {
        return false;
    }
    if (!slq_table_number(table, probability, &entry->probability)) {
        return false;
    }
    if (!slq_table_number(table, UNCERTAINTY, &entry->uncertainty_s)) {
        return false;
    }
    if (entry->time == SLQ_TIME_MIN || entry->time == SLQ_TIME_MAX) {
        return slq_table_fail(table, time, "is not between 1900 and 2150");
    }
    if (entry->probability < 0 || entry->probability > 1.001) {
        return slq_table_fail(table, probability, "is not between 0 and 1");
    }
    if (!*entry->station) {
        return slq_table_fail(table, STATION, "needs a value");
    }
    return true;
}

/* Moves to the next P or S that has a time. */
static bool next_side(slq_pick_table *picks, slq_phase *phase) {
    do {
        *phase = picks->s_is_next ? SLQ_S : SLQ_P;
        if (!picks->s_is_next && !slq_table_next(picks->table)) {
            return false;
        }
        picks->s_is_next = !picks->s_is_next;
    } while (!slq_table_has(picks->table, P_TIME + *phase));
    return true;
}

bool slq_next_table_pick(slq_pick_table *picks, slq_pick_entry *entry) {
    slq_table *table = picks->table;
    slq_phase phase = SLQ_P;
    bool has_next = picks->side_by_side ? next_side(picks, &phase) : slq_table_next(table);
    if (!has_next) {
        return false;
    }
    *entry = (slq_pick_entry){.network = slq_table_text(table, NETWORK),
                              .station = slq_table_text(table, STATION),
                              .event = picks->grouped ? slq_table_text(table, EVENT) : "",
                              .phase = slq_table_text(table, PHASE),
                              .probability = 1,
                              .uncertainty_s = NAN};
    if (picks->grouped && is_unassociated(table)) {
        entry->standing = SLQ_PICK_UNASSOCIATED;
        return true;
    }
    if (picks->side_by_side) {
        entry->phase = slq_phase_name(phase);
        return read_values(picks, P_TIME + phase, P_PROBABILITY + phase, entry);
    }
    if (!slq_first_phase_named(entry->phase, &phase)) {
        entry->standing = SLQ_PICK_OTHER_PHASE;
        return true;
    }
    return read_values(picks, TIME, PROBABILITY, entry);
}
