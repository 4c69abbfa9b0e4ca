#include "report/families.h"

#include "base/memory.h"
#include "base/numeric.h"

enum { MOST_LISTED = 5000 };

typedef struct {
    size_t placed, with_depth;
} tally;

static int compare_sizes(const void *first, const void *second) {
    const slq_ranked_family *a = first;
    const slq_ranked_family *b = second;
    return a->count != b->count ? SLQ_COMPARE(b->count, a->count)
                                : SLQ_COMPARE(a->number, b->number);
}

/* Running means, which stay exact while all events have their family's place. */
static void add_event(const slq_origin *origin, slq_ranked_family *family, tally *seen) {
    slq_place *mean = &family->place;
    if (family->count++ == 0) {
        family->depth_error_km = origin->depth_error_km;
    }
    if (slq_is_placed(origin)) {
        double count = (double)++seen->placed;
        mean->latitude += (origin->place.latitude - mean->latitude) / count;
        mean->longitude += slq_wrap_longitude(origin->place.longitude - mean->longitude) / count;
    }
    if (!isnan(origin->place.depth_km)) {
        mean->depth_km += (origin->place.depth_km - mean->depth_km) / (double)++seen->with_depth;
    }
}

static void describe_families(const slq_origin_series *series, tally *tallies,
                              slq_ranked_family *families) {
    slq_origin_reader reader = {series};
    for (size_t i = 0; i < series->count; i++) {
        const slq_origin *origin = slq_origin_at(&reader, i);
        if (origin->family >= 0) {
            add_event(origin, &families[origin->family], &tallies[origin->family]);
        }
    }
    for (size_t i = 0; i < series->families->count; i++) {
        families[i].name = series->families->names[i];
        families[i].number = (int)i;
        if (tallies[i].placed == 0) {
            families[i].place.latitude = families[i].place.longitude = NAN;
        }
        if (tallies[i].with_depth == 0) {
            families[i].place.depth_km = NAN;
        }
    }
}

bool slq_rank_families(slq_context *ctx, const slq_origin_series *series,
                       slq_family_ranking *ranking) {
    size_t count = series->families->count;
    tally *tallies = slq_alloc(ctx, count, sizeof *tallies);
    *ranking = (slq_family_ranking){.items = slq_alloc(ctx, count, sizeof *ranking->items),
                                    .ranks = slq_alloc(ctx, count, sizeof *ranking->ranks)};
    if (tallies && ranking->items && ranking->ranks) {
        describe_families(series, tallies, ranking->items);
        slq_sort(ranking->items, count, sizeof *ranking->items, compare_sizes);
        while (ranking->total < count && ranking->items[ranking->total].count > 0) {
            ranking->total++;
        }
        ranking->count = SLQ_MIN(ranking->total, MOST_LISTED);
        for (size_t i = 0; i < count; i++) {
            ranking->ranks[ranking->items[i].number] = i < ranking->count ? (int)i : -1;
        }
    }
    free(tallies);
    return !slq_failed(ctx);
}

void slq_family_ranking_free(slq_family_ranking *ranking) {
    free(ranking->items);
    free(ranking->ranks);
}
