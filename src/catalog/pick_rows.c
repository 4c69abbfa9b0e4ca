#include "catalog/pick_rows.h"

#include "base/memory.h"
#include "base/text.h"
#include "catalog/pick_lines.h"
#include "catalog/pick_table.h"

#include <string.h>

/* A larger uncertainty stands for "unknown". */
static const double MAX_UNCERTAINTY_S = 1e3;

struct slq_pick_rows {
    slq_context *ctx;
    const char *path;
    slq_pick_names *names;
    bool grouped;
    size_t counts[SLQ_PICK_STANDINGS];

    /* One or the other. */
    slq_pick_lines *lines;
    slq_pick_table table;
};

slq_pick_rows *slq_pick_rows_open(slq_context *ctx, const char *path, bool grouped,
                                  slq_pick_names *names) {
    slq_pick_rows *rows = slq_alloc(ctx, 1, sizeof *rows);
    if (!rows) {
        return NULL;
    }
    *rows = (slq_pick_rows){ctx, path, names, grouped, .lines = slq_open_pick_lines(ctx, path)};
    if (!rows->lines && !slq_open_pick_table(ctx, path, grouped, &rows->table)) {
        free(rows);
        return NULL;
    }
    return rows;
}

static void report_unused(const slq_pick_rows *rows) {
    const size_t *counts = rows->counts;
    if (rows->table.table) {
        slq_warn_of_unused_pick_columns(&rows->table);
    }
    if (counts[SLQ_PICK_OTHER_PHASE] > 0) {
        slq_warn(rows->ctx, "%s: passed over %zu pick(s) that are not a first P or S", rows->path,
                 counts[SLQ_PICK_OTHER_PHASE]);
    }
    if (counts[SLQ_PICK_UNASSOCIATED] > 0) {
        slq_info(rows->ctx, "%s: passed over %zu pick(s) that belong to no event", rows->path,
                 counts[SLQ_PICK_UNASSOCIATED]);
    }
    if (counts[SLQ_PICK_WITHOUT_WEIGHT] > 0) {
        slq_info(rows->ctx, "%s: passed over %zu pick(s) that are given no weight", rows->path,
                 counts[SLQ_PICK_WITHOUT_WEIGHT]);
    }
}

void slq_pick_rows_close(slq_pick_rows *rows, bool report) {
    if (!rows) {
        return;
    }
    if (report) {
        report_unused(rows);
    }
    slq_table_close(rows->table.table);
    slq_close_pick_lines(rows->lines);
    free(rows);
}

/* Any channel code and empty location are dropped, as from SeisBench's "CI.CCC." */
static int number_station(slq_pick_rows *rows, const slq_pick_entry *entry) {
    char name[256];
    bool joined = *entry->network && !strchr(entry->station, '.');
    bool fits = joined ? (size_t)snprintf(name, sizeof name, "%s.%s", entry->network,
                                          entry->station) < sizeof name
                       : slq_copy_text(name, sizeof name, entry->station);
    if (!fits) {
        slq_fail(rows->ctx, "%s: the station name '%.40s...' is too long", rows->path, name);
        return -1;
    }
    char *first_dot = strchr(name, '.');
    char *location = first_dot ? strchr(first_dot + 1, '.') : NULL;
    if (location) {
        location[1 + strcspn(location + 1, ".")] = '\0';
        if (strcmp(location, ".") == 0 || strcmp(location, ".--") == 0) {
            *location = '\0';
        }
    }
    return slq_names_add(rows->ctx, &rows->names->stations, name);
}

static bool next_entry(slq_pick_rows *rows, slq_pick_entry *entry) {
    if (rows->lines) {
        return slq_next_line_pick(rows->lines, entry);
    }
    return slq_next_table_pick(&rows->table, entry);
}

bool slq_pick_rows_next(slq_pick_rows *rows, slq_pick *pick) {
    slq_pick_entry entry;
    do {
        if (!next_entry(rows, &entry)) {
            return false;
        }
        pick->branch = slq_phase_branch(entry.phase, &pick->phase);
        if (entry.standing == SLQ_PICK_USABLE && pick->branch < 0) {
            entry.standing = SLQ_PICK_OTHER_PHASE;
        }
        rows->counts[entry.standing]++;
    } while (entry.standing != SLQ_PICK_USABLE);
    bool has_error = entry.uncertainty_s > 0 && entry.uncertainty_s < MAX_UNCERTAINTY_S;
    pick->time = entry.time;
    pick->probability = (float)entry.probability;
    pick->uncertainty_s = has_error ? (float)entry.uncertainty_s : NAN;
    pick->station = number_station(rows, &entry);
    pick->event = rows->grouped ? slq_names_add(rows->ctx, &rows->names->events, entry.event) : 0;
    return pick->station >= 0 && pick->event >= 0;
}
