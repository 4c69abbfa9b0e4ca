#include "report/packed_events.h"

#include "base/memory.h"
#include "base/numeric.h"
#include "report/packing.h"

/* An event is a row of whole numbers, each in as many bytes of seven bits as it needs:
 *
 *     twice the tenths of a second since the last, plus one if it has a family
 *     its family's rank, if it has one
 *     a plain byte for its kind, its class of false rate and its cluster's colour
 *     steps east, north and down from its family, or else from the catalog's centre
 *     steps from the mean size, if the catalog has sizes
 *
 * A count of steps n is written as 2n + 1, or as -2n if it is negative, and 0 is "not known". */

/* The upper ends of the classes. One more is for larger rates, and the last for unknown ones. */
static const double FALSE_RATES[] = {0.001, 0.01, 0.05, 0.1, 0.2, 0.5};
enum { FALSE_CLASSES = SLQ_COUNT(FALSE_RATES) + 2, CLUSTER_COLOURS = 6 };

/* The first of these with which the catalog fits is used. */
static const double STEPS_KM[] = {0.002, 0.01, 0.04, 0.16};
static const double SIZE_STEP = 0.01;
static const slq_time TICK = SLQ_SECOND / 10;

typedef enum { NO_SIZES, MAGNITUDES, RELATIVE_SIZES } size_scale;
static const char *const SIZE_SCALES[] = {NULL, "magnitude", "relative"};

typedef struct {
    const slq_event_packing *packing;
    slq_origin_reader reader;
    slq_place centre;
    size_scale scale;
    double mean_size;
    double step_km;
    size_t stride;
    uint8_t *bytes; /* NULL to count them only */
    size_t size;
} packer;

static void put_byte(packer *p, uint64_t byte) {
    if (p->bytes) {
        p->bytes[p->size] = (uint8_t)byte;
    }
    p->size++;
}

static void put_whole(packer *p, uint64_t value) {
    for (; value >= 128; value >>= 7) {
        put_byte(p, value | 128);
    }
    put_byte(p, value);
}

static void put_steps(packer *p, double steps) {
    if (isnan(steps)) {
        put_whole(p, 0);
        return;
    }
    long rounded = lrint(SLQ_CLAMP(steps, -1e9, 1e9));
    put_whole(p, (uint64_t)(rounded < 0 ? -2 * rounded : 2 * rounded + 1));
}

static double size_of(const slq_origin *origin, size_scale scale) {
    return scale == MAGNITUDES ? origin->magnitude : origin->relative_size;
}

static size_t false_class_of(const slq_origin *origin) {
    if (isnan(origin->false_rate)) {
        return FALSE_CLASSES - 1;
    }
    size_t class = 0;
    while (class < SLQ_COUNT(FALSE_RATES) && origin->false_rate > FALSE_RATES[class]) {
        class ++;
    }
    return class;
}

/* Steps east and north are both the same share of a degree. */
static void put_place(packer *p, const slq_origin *origin, const slq_ranked_family *family) {
    slq_place from = family ? family->place : p->centre;
    double km[3] = {slq_wrap_longitude(origin->place.longitude - from.longitude) *
                        SLQ_KM_PER_DEGREE,
                    (origin->place.latitude - from.latitude) * SLQ_KM_PER_DEGREE,
                    origin->place.depth_km - from.depth_km};
    for (int axis = 0; axis < 3; axis++) {
        double offset_km = origin->offset_km[axis];
        if (!isnan(offset_km)) {
            km[axis] +=
                axis == 0 ? offset_km / cos(origin->place.latitude * SLQ_RADIANS) : offset_km;
        } else if (family && fabs(km[axis]) < 1e-6) {
            km[axis] = NAN; /* it has only its family's place */
        }
        put_steps(p, km[axis] / p->step_km);
    }
}

static void put_event(packer *p, size_t index, uint64_t ticks) {
    const slq_event_packing *packing = p->packing;
    const slq_origin *origin = slq_origin_at(&p->reader, index);
    int rank =
        packing->families && origin->family >= 0 ? packing->families->ranks[origin->family] : -1;
    put_whole(p, rank < 0 ? 2 * ticks : 2 * ticks + 1);
    if (rank >= 0) {
        put_whole(p, (uint64_t)rank);
    }
    if (packing->times_only) {
        return;
    }
    size_t colour = 0;
    if (packing->clusters && packing->clusters[index] >= 0) {
        colour = 1 + (size_t)packing->clusters[index] % CLUSTER_COLOURS;
    }
    put_byte(p, origin->kind + SLQ_KINDS * (false_class_of(origin) + FALSE_CLASSES * colour));
    put_place(p, origin, rank < 0 ? NULL : &packing->families->items[rank]);
    if (p->scale != NO_SIZES) {
        put_steps(p, (size_of(origin, p->scale) - p->mean_size) / SIZE_STEP);
    }
}

static int64_t tick_at(packer *p, size_t index) {
    return slq_floor_div(slq_origin_at(&p->reader, index)->time, TICK);
}

static int64_t first_tick(packer *p) {
    return p->packing->series.count ? tick_at(p, 0) : 0;
}

/* Returns their length in base 64. */
static size_t put_events(packer *p) {
    int64_t last = first_tick(p);
    p->size = 0;
    for (size_t i = 0; i < p->packing->series.count; i += p->stride) {
        int64_t tick = tick_at(p, i);
        put_event(p, i, (uint64_t)(tick - last));
        last = tick;
    }
    return (4 * p->size + 2) / 3;
}

typedef struct {
    double sum;
    size_t count;
} average;

static void add_to(average *a, double value) {
    if (!isnan(value)) {
        a->sum += value;
        a->count++;
    }
}

/* Rounded, so that what was a whole number of steps stays one. */
static double mean_of(average a) {
    return a.count ? round(100 * a.sum / (double)a.count) / 100 : 0;
}

static void choose_centres(packer *p) {
    average latitude = {0}, east = {0}, depth = {0}, magnitude = {0}, relative = {0};
    for (size_t i = 0; i < p->packing->series.count; i++) {
        const slq_origin *origin = slq_origin_at(&p->reader, i);
        add_to(&latitude, origin->place.latitude);
        add_to(&east, slq_wrap_longitude(origin->place.longitude - p->packing->meridian));
        add_to(&depth, origin->place.depth_km);
        add_to(&magnitude, origin->magnitude);
        add_to(&relative, origin->relative_size);
    }
    p->centre =
        (slq_place){mean_of(latitude), p->packing->meridian + mean_of(east), mean_of(depth)};
    if (magnitude.count > relative.count / 2) {
        p->scale = MAGNITUDES;
        p->mean_size = mean_of(magnitude);
    } else if (relative.count > 0) {
        p->scale = RELATIVE_SIZES;
        p->mean_size = mean_of(relative);
    }
}

static void choose_detail(packer *p) {
    size_t most = p->packing->most_characters;
    p->stride = 1;
    p->step_km = STEPS_KM[0];
    size_t length = put_events(p);
    for (size_t i = 1; length > most && i < SLQ_COUNT(STEPS_KM); i++) {
        p->step_km = STEPS_KM[i];
        length = put_events(p);
    }
    while (length > most) {
        p->stride = p->stride * length / most + 1;
        length = put_events(p);
    }
}

/* The classes' upper ends, and the mean rate in each. */
static json_t *describe_false_classes(packer *p) {
    average rates[FALSE_CLASSES] = {0};
    for (size_t i = 0; i < p->packing->series.count; i++) {
        const slq_origin *origin = slq_origin_at(&p->reader, i);
        add_to(&rates[false_class_of(origin)], origin->false_rate);
    }
    json_t *classes = json_array();
    for (size_t i = 0; i < FALSE_CLASSES; i++) {
        double limit = i < SLQ_COUNT(FALSE_RATES) ? FALSE_RATES[i] : NAN;
        double mean = rates[i].count ? rates[i].sum / (double)rates[i].count : 0;
        json_array_append_new(classes, json_pack("{s:o, s:o}", "limit", slq_json_number(limit),
                                                 "mean", slq_json_number(mean)));
    }
    return classes;
}

json_t *slq_pack_events(slq_context *ctx, const slq_event_packing *packing) {
    packer p = {packing, {&packing->series}};
    choose_centres(&p);
    choose_detail(&p);
    p.bytes = slq_alloc(ctx, p.size, 1);
    if (!p.bytes) {
        return NULL;
    }
    put_events(&p);
    json_t *packed =
        json_pack("{s:I, s:I, s:I, s:[f,f,f], s:f, s:s?, s:o, s:f, s:o, s:b, s:o}", "count",
                  (json_int_t)((packing->series.count + p.stride - 1) / p.stride), "stride",
                  (json_int_t)p.stride, "first_tenths", (json_int_t)first_tick(&p), "centre",
                  p.centre.longitude, p.centre.latitude, p.centre.depth_km, "step_km", p.step_km,
                  "size_scale", SIZE_SCALES[p.scale], "mean_size", slq_json_number(p.mean_size),
                  "size_step", SIZE_STEP, "false_classes", describe_false_classes(&p), "times_only",
                  packing->times_only, "bytes", slq_pack_bytes(ctx, p.bytes, p.size));
    free(p.bytes);
    return packed;
}
