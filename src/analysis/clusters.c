#include "analysis/clusters.h"

#include "analysis/linkage.h"
#include "base/csv.h"
#include "base/memory.h"
#include "base/numeric.h"
#include "catalog/magnitude.h"
#include "catalog/origin_file.h"

#define FIELD(name) offsetof(slq_cluster_options, name)
static const slq_option OPTIONS[] = {
    {"reach", SLQ_OPTION_NUMBER, FIELD(reach_km), "KM", "10", 0.01, 5000,
     .help = "between neighbours' epicentres"},
    {"time-scale", SLQ_OPTION_NUMBER, FIELD(km_per_day), "KM/DAY", "10", 0, 1e5,
     .help = "the distance that a day counts as"},
    {"min-neighbours", SLQ_OPTION_INTEGER, FIELD(fewest), "N", "15", 1, 1e7,
     .help = "of a core event, itself included"},
    {"tremor", SLQ_OPTION_TEXT, FIELD(tremor), "FILE",
     .help = "a catalog of tremor, to find the clusters that have none"},
    {0}};
const slq_option_group slq_cluster_option_group = {"Clusters", OPTIONS, NULL};

/* A cluster migrates if place and time correlate this well, and by so many standard errors. */
static const double MIN_MIGRATION_R = 0.5, MIN_STANDARD_ERRORS = 3;

/* About 6 MB of work. */
enum { EVENTS_AT_ONCE = 50000 };

/* Running means and co-moments of east, north and days (Welford, 1962). */
enum { EAST, NORTH, DAYS, VARIABLES };
typedef struct {
    double vector[3];
    double count, means[VARIABLES], products[VARIABLES][VARIABLES];
    double error_variance; /* of the places along a line, summed; NaN if any is unknown */
    double depths, depth_sum, depth_squares;
    double moment_nm, relative_moment;
    size_t sized_count;
} moments;

/* Where a catalog gives only a magnitude, that is taken as Mw. */
static void add_size(moments *m, const slq_origin *origin) {
    double moment_nm =
        isnan(origin->moment_nm) ? slq_moment_of(origin->magnitude) : origin->moment_nm;
    if (!isnan(moment_nm)) {
        m->moment_nm += moment_nm;
    }
    if (!isnan(origin->relative_size)) {
        m->relative_moment += pow(10, origin->relative_size);
    }
    if (!isnan(moment_nm) || !isnan(origin->relative_size)) {
        m->sized_count++;
    }
}

static void add_event(moments *m, const slq_cluster *cluster, const slq_origin *origin) {
    double values[VARIABLES] = {[DAYS] = slq_seconds(origin->time - cluster->span.start) / 86400};
    slq_offset_km(cluster->centroid, origin->place, values);
    m->count++;
    add_size(m, origin);
    if (origin->family < 0) {
        m->error_variance += pow(origin->horizontal_error_km, 2) / 2;
    }
    for (int i = 0; i < VARIABLES; i++) {
        values[i] -= m->means[i];
        m->means[i] += values[i] / m->count;
    }
    for (int i = 0; i < VARIABLES * VARIABLES; i++) {
        m->products[i / VARIABLES][i % VARIABLES] +=
            values[i / VARIABLES] * values[i % VARIABLES] * (m->count - 1) / m->count;
    }
    if (!isnan(origin->place.depth_km)) {
        m->depths++;
        m->depth_sum += origin->place.depth_km;
        m->depth_squares += pow(origin->place.depth_km, 2);
    }
}

/* Time is fitted as a plane over the map, whose slope points the way. Errors in the places flatten
 * it, so their variance is taken off. Where that is unknown, the speed is the reduced major axis,
 * which blames the scatter on places and times alike. */
static void measure_migration(const moments *m, slq_cluster *cluster) {
    const double(*c)[VARIABLES] = m->products;
    double damping = 0.01 * (c[EAST][EAST] + c[NORTH][NORTH]);
    double azimuth =
        atan2((c[NORTH][NORTH] + damping) * c[EAST][DAYS] - c[EAST][NORTH] * c[NORTH][DAYS],
              (c[EAST][EAST] + damping) * c[NORTH][DAYS] - c[EAST][NORTH] * c[EAST][DAYS]);
    double east = sin(azimuth);
    double north = cos(azimuth);
    double along = east * east * c[EAST][EAST] + 2 * east * north * c[EAST][NORTH] +
                   north * north * c[NORTH][NORTH];
    double covariance = east * c[EAST][DAYS] + north * c[NORTH][DAYS];
    double r = along > 1e-6 * m->count ? covariance / sqrt(along * c[DAYS][DAYS]) : NAN;
    cluster->migration_r = r;
    cluster->speed_km_day = NAN;
    cluster->direction_deg = NAN;
    if (r >= fmax(MIN_MIGRATION_R, MIN_STANDARD_ERRORS / sqrt(m->count))) {
        double corrected_along = isnan(m->error_variance)
                                     ? along * r
                                     : fmax(along - m->error_variance, along * pow(r, 2));
        cluster->speed_km_day = corrected_along / covariance;
        cluster->direction_deg = fmod(azimuth / SLQ_RADIANS + 360, 360);
    }
}

static void describe(const moments *m, slq_cluster *cluster) {
    double east = m->products[EAST][EAST] / m->count;
    double north = m->products[NORTH][NORTH] / m->count;
    double both = m->products[EAST][NORTH] / m->count;
    double half_difference = hypot((north - east) / 2, both);
    cluster->centroid.depth_km = m->depth_sum / m->depths;
    cluster->centroid_error_km = sqrt((east + north) / (m->count - 1));
    cluster->depth_error_km = NAN;
    if (m->depths > 1) {
        double variance = m->depth_squares / m->depths - pow(cluster->centroid.depth_km, 2);
        cluster->depth_error_km = sqrt(fmax(0, variance) / (m->depths - 1));
    }
    cluster->length_km = 4 * sqrt((east + north) / 2 + half_difference);
    cluster->width_km = 4 * sqrt(fmax(0, (east + north) / 2 - half_difference));
    cluster->strike_deg = NAN;
    if (cluster->length_km > 0.01) {
        cluster->strike_deg = fmod(atan2(2 * both, north - east) / 2 / SLQ_RADIANS + 180, 180);
    }
    cluster->tremor_count = NAN;
    cluster->moment_nm = m->moment_nm > 0 ? m->moment_nm : NAN;
    cluster->relative_size = m->relative_moment > 0 ? log10(m->relative_moment) : NAN;
    cluster->sized_count = m->sized_count;
    measure_migration(m, cluster);
}

static void describe_all(slq_context *ctx, const slq_origin_series *series,
                         slq_clustering *result) {
    slq_origin_reader reader = {series};
    moments *all = slq_alloc(ctx, result->count, sizeof *all);
    result->items = all ? slq_alloc(ctx, result->count, sizeof *result->items) : NULL;
    if (!result->items) {
        free(all);
        return;
    }
    for (size_t i = 0; i < series->count; i++) {
        if (result->labels[i] >= 0) {
            const slq_origin *origin = slq_origin_at(&reader, i);
            slq_cluster *cluster = &result->items[result->labels[i]];
            if (cluster->count == 0) {
                cluster->span.start = origin->time;
            }
            cluster->span.end = origin->time;
            cluster->count++;
            double vector[3];
            slq_earth_vector(origin->place, vector);
            for (int axis = 0; axis < 3; axis++) {
                all[result->labels[i]].vector[axis] += vector[axis];
            }
        }
    }
    for (size_t i = 0; i < result->count; i++) {
        const double *v = all[i].vector;
        result->items[i].centroid = (slq_place){atan2(v[2], hypot(v[0], v[1])) / SLQ_RADIANS,
                                                atan2(v[1], v[0]) / SLQ_RADIANS};
    }
    for (size_t i = 0; i < series->count; i++) {
        if (result->labels[i] >= 0) {
            add_event(&all[result->labels[i]], &result->items[result->labels[i]],
                      slq_origin_at(&reader, i));
        }
    }
    for (size_t i = 0; i < result->count; i++) {
        describe(&all[i], &result->items[i]);
    }
    free(all);
}

/* The events near some windows of tremor. */
typedef struct {
    slq_span span;
    size_t first; /* in the series */
    slq_origin_list list;
    slq_point4 *points;
    size_t point_capacity;
} neighbourhood;

static bool hold_events_in(slq_context *ctx, const slq_linkage *linkage,
                           const slq_origin_series *series, slq_span span, neighbourhood *held) {
    held->span = span;
    held->first = slq_search_series(&(slq_origin_reader){series}, span.start);
    if (!slq_copy_origins_in(ctx, series, span, &held->list) ||
        !SLQ_RESERVE(ctx, held->points, held->point_capacity, held->list.count)) {
        return false;
    }
    for (size_t i = 0; i < held->list.count; i++) {
        held->points[i] = slq_point_of_origin(linkage, &held->list.items[i]);
    }
    return true;
}

/* Tremor counts for each cluster that it would neighbour, were it an event. */
static void count_tremor(slq_context *ctx, const slq_linkage *linkage,
                         const slq_origin_series *series, const slq_origin_list *tremor,
                         slq_clustering *result) {
    slq_time reach = slq_linkage_reach(linkage);
    for (size_t i = 0; i < result->count; i++) {
        slq_span span = result->items[i].span;
        bool covered = span.end + reach >= tremor->items->time &&
                       span.start - reach <= tremor->items[tremor->count - 1].time;
        result->items[i].tremor_count = covered ? 0 : NAN;
    }
    size_t *last_counted = slq_alloc(ctx, result->count, sizeof *last_counted);
    neighbourhood held = {{SLQ_TIME_MIN, SLQ_TIME_MIN}};
    for (size_t t = 0; last_counted && t < tremor->count; t++) {
        const slq_origin *window = &tremor->items[t];
        slq_span near = {window->time - reach, window->time + reach + 1};
        if (near.end > held.span.end &&
            !hold_events_in(ctx, linkage, series,
                            (slq_span){near.start, near.end + reach + SLQ_DAY}, &held)) {
            break;
        }
        slq_point4 point = slq_point_of_origin(linkage, window);
        /* The centre of several sources may be near none of them. */
        double reach_km = linkage->reach_km + fmax(window->spread_km, 0);
        size_t end = slq_first_origin_from(&held.list, near.end);
        for (size_t i = slq_first_origin_from(&held.list, near.start); i < end; i++) {
            int label = result->labels[held.first + i];
            if (label >= 0 && last_counted[label] != t + 1 &&
                !(slq_squared_gap(&point, &held.points[i]) > pow(reach_km, 2))) {
                last_counted[label] = t + 1;
                result->items[label].tremor_count++;
            }
        }
    }
    free(held.list.items);
    free(held.points);
    free(last_counted);
}

bool slq_find_clusters(slq_context *ctx, const slq_cluster_options *options,
                       const slq_origin_series *series, slq_clustering *result) {
    *result = (slq_clustering){slq_alloc(ctx, series->count, sizeof(int)),
                               slq_alloc(ctx, series->count, sizeof(int))};
    if (!result->labels || !result->is_core) {
        return false;
    }
    slq_linkage linkage = {options->reach_km, options->km_per_day, (size_t)options->fewest,
                           EVENTS_AT_ONCE};
    result->count = slq_link_origins(ctx, &linkage, series, result->labels, result->is_core);
    if (!slq_failed(ctx)) {
        describe_all(ctx, series, result);
    }
    slq_origin_list tremor = {0};
    if (options->tremor && result->items && slq_read_origins(ctx, options->tremor, &tremor) &&
        tremor.count > 0) {
        count_tremor(ctx, &linkage, series, &tremor, result);
    }
    slq_origin_list_free(&tremor);
    return !slq_failed(ctx);
}

void slq_clustering_free(slq_clustering *clustering) {
    free(clustering->labels);
    free(clustering->is_core);
    free(clustering->items);
}

void slq_write_clusters(const slq_clustering *clustering, FILE *stream) {
    fputs("cluster,start,end,n_events,latitude,longitude,depth_km,centroid_error_km,depth_error_km,"
          "length_km,width_km,"
          "strike_deg,speed_km_day,direction_deg,migration_r,n_tremor,"
          "moment_nm,magnitude,relative_size,n_sized\n",
          stream);
    for (size_t i = 0; i < clustering->count; i++) {
        const slq_cluster *c = &clustering->items[i];
        const double values[] = {c->centroid.latitude, c->centroid.longitude, c->centroid.depth_km,
                                 c->centroid_error_km, c->depth_error_km,     c->length_km,
                                 c->width_km,          c->strike_deg,         c->speed_km_day,
                                 c->direction_deg,     c->migration_r,        c->tremor_count};
        static const int decimals[] = {4, 4, 2, 2, 2, 1, 1, 0, 2, 0, 2, 0};
        fprintf(stream, "%zu,%s,%s,%zu", i, slq_format_time(c->span.start).text,
                slq_format_time(c->span.end).text, c->count);
        for (size_t j = 0; j < SLQ_COUNT(values); j++) {
            slq_csv_next_number(stream, values[j], decimals[j]);
        }
        slq_csv_next_scientific(stream, c->moment_nm);
        slq_csv_next_number(stream, slq_magnitude_of(c->moment_nm), 2);
        slq_csv_next_number(stream, c->relative_size, 3);
        fprintf(stream, ",%zu\n", c->sized_count);
    }
}
