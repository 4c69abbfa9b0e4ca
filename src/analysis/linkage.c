#include "analysis/linkage.h"

#include "base/memory.h"
#include "base/numeric.h"

/* More reaches than this along the axis of time would overflow DBSCAN's cells. */
static const double MOST_REACHES = 1e9;

/* A stretch lasts at least this many reaches, so its margins at most double the work. */
enum { LEAST_REACHES = 4 };

/* Each stretch numbers its clusters afresh, as parts. Those that share a core event are joined. */
typedef struct {
    int *parents;
    size_t count, capacity;
} parts;

/* The events that have a position, among those of a stretch and its margins. */
typedef struct {
    slq_point4 *points;
    size_t *indices; /* in the series */
    int *labels, *is_core;
    size_t count;
} stretch;

slq_point4 slq_point_of_origin(const slq_linkage *linkage, const slq_origin *origin) {
    slq_point4 point = {{slq_seconds(origin->time) / 86400 * linkage->km_per_day}};
    slq_earth_vector(origin->place, point.at + 1);
    return point;
}

static double days_of_reach(const slq_linkage *linkage) {
    return linkage->reach_km / linkage->km_per_day;
}

slq_time slq_linkage_reach(const slq_linkage *linkage) {
    const double longest_days = 1e4; /* a few times this can still be added to any time */
    return slq_duration(86400 * fmin(days_of_reach(linkage), longest_days));
}

static int root_of(const parts *p, int part) {
    while (p->parents[part] != part) {
        part = p->parents[part] = p->parents[p->parents[part]];
    }
    return part;
}

static bool add_parts(slq_context *ctx, parts *p, const stretch *s) {
    size_t end = p->count;
    for (size_t i = 0; i < s->count; i++) {
        end = SLQ_MAX(end, p->count + (size_t)(s->labels[i] + 1));
    }
    if (!SLQ_RESERVE(ctx, p->parents, p->capacity, end)) {
        return false;
    }
    for (; p->count < end; p->count++) {
        p->parents[p->count] = (int)p->count;
    }
    return true;
}

static bool cluster_stretch(slq_context *ctx, const slq_linkage *linkage, slq_origin_reader *reader,
                            size_t first, size_t end, stretch *s) {
    *s = (stretch){slq_alloc(ctx, end - first, sizeof *s->points),
                   slq_alloc(ctx, end - first, sizeof *s->indices),
                   slq_alloc(ctx, end - first, sizeof(int)),
                   slq_alloc(ctx, end - first, sizeof(int))};
    if (!s->points || !s->indices || !s->labels || !s->is_core) {
        return false;
    }
    for (size_t i = first; i < end; i++) {
        const slq_origin *origin = slq_origin_at(reader, i);
        if (slq_is_placed(origin)) {
            s->points[s->count] = slq_point_of_origin(linkage, origin);
            s->indices[s->count++] = i;
        }
    }
    if (s->count == 0) {
        return true;
    }
    if ((s->points[s->count - 1].at[0] - s->points->at[0]) / linkage->reach_km > MOST_REACHES) {
        return slq_fail_usage(ctx, "--time-scale is too large for this --reach");
    }
    return slq_dbscan(ctx, s->points, s->count, linkage->reach_km, linkage->fewest, s->labels,
                      s->is_core);
}

static void free_stretch(stretch *s) {
    free(s->points);
    free(s->indices);
    free(s->labels);
    free(s->is_core);
}

/* An event in a margin may have neighbours beyond it. So it may be core and not seem so, but never
 * the reverse. The stretch's own events, from `first` to `end`, and their neighbours are exact. */
static void take_labels(const stretch *s, size_t first, size_t end, int first_part, const parts *p,
                        int *labels, int *is_core) {
    for (size_t i = 0; i < s->count; i++) {
        size_t index = s->indices[i];
        int part = first_part + s->labels[i];
        bool is_own = index >= first && index < end;
        if (s->is_core[i] && is_core[index]) {
            p->parents[root_of(p, part)] = root_of(p, labels[index]);
        } else if (s->is_core[i] || (is_own && s->labels[i] >= 0)) {
            labels[index] = part;
            is_core[index] = s->is_core[i];
        }
    }
}

/* By their first events. */
static size_t number_clusters(slq_context *ctx, const parts *p, int *labels, size_t count) {
    int *numbers = slq_alloc(ctx, p->count, sizeof *numbers); /* plus one, on a root */
    int clusters = 0;
    for (size_t i = 0; numbers && p->count > 0 && i < count; i++) {
        if (labels[i] >= 0) {
            int *number = &numbers[root_of(p, labels[i])];
            if (*number == 0) {
                *number = ++clusters;
            }
            labels[i] = *number - 1;
        }
    }
    free(numbers);
    return (size_t)clusters;
}

size_t slq_link_origins(slq_context *ctx, const slq_linkage *linkage,
                        const slq_origin_series *series, int *labels, int *is_core) {
    for (size_t i = 0; i < series->count; i++) {
        labels[i] = -1;
        is_core[i] = false;
    }
    /* The second covers rounding. A reach of years is not worth cutting up. */
    const double most_days_to_cut = 1000;
    bool is_cut = days_of_reach(linkage) < most_days_to_cut;
    slq_time reach = is_cut ? slq_linkage_reach(linkage) + SLQ_SECOND : 0;
    slq_origin_reader reader = {series};
    parts p = {0};
    for (size_t first = 0, end = 0; first < series->count && !slq_failed(ctx); first = end) {
        slq_time start = slq_origin_at(&reader, first)->time;
        end = SLQ_MAX(first + linkage->events_at_once,
                      slq_search_series(&reader, start + LEAST_REACHES * reach));
        end = is_cut ? SLQ_MIN(end, series->count) : series->count;
        slq_time last = slq_origin_at(&reader, end - 1)->time;
        size_t from = SLQ_MIN(first, slq_search_series(&reader, start - 2 * reach));
        size_t to = SLQ_MAX(end, slq_search_series(&reader, last + 2 * reach));
        int first_part = (int)p.count;
        stretch s;
        if (cluster_stretch(ctx, linkage, &reader, from, to, &s) && add_parts(ctx, &p, &s)) {
            take_labels(&s, first, end, first_part, &p, labels, is_core);
        }
        free_stretch(&s);
    }
    size_t count = slq_failed(ctx) ? 0 : number_clusters(ctx, &p, labels, series->count);
    free(p.parents);
    return count;
}
