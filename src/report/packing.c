#include "report/packing.h"

#include "base/memory.h"
#include "base/numeric.h"

enum { STEPS = 65534, DEPTH_STEPS = 254, LARGEST_RECORD = 16, CLUSTER_COLOURS = 6 };

json_t *slq_json_number(double value) {
    return isfinite(value) ? json_real(value) : json_null();
}

static json_t *base64_of(slq_context *ctx, const uint8_t *bytes, size_t count) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    size_t length = (4 * count + 2) / 3;
    char *text = slq_alloc(ctx, length + 1, 1);
    for (size_t i = 0; text && i < length; i++) {
        size_t at = 6 * i / 8;
        unsigned pair = (unsigned)bytes[at] << 8 | (at + 1 < count ? bytes[at + 1] : 0);
        text[i] = digits[pair >> (10 - 6 * i % 8) & 63];
    }
    json_t *json = text ? json_stringn_nocheck(text, length) : NULL;
    free(text);
    return json;
}

json_t *slq_pack_samples(slq_context *ctx, const float *samples, size_t count, double scale) {
    uint8_t *bytes = slq_alloc(ctx, count, 1);
    for (size_t i = 0; bytes && i < count; i++) {
        bytes[i] = (uint8_t)lround(128 + fmin(fmax(samples[i] * scale, -127), 127));
    }
    json_t *json = bytes ? base64_of(ctx, bytes, count) : NULL;
    free(bytes);
    return json;
}

static void coordinates_of(const slq_origin *origin, double meridian, double values[3]) {
    values[0] = meridian + slq_wrap_longitude(origin->place.longitude - meridian);
    values[1] = origin->place.latitude;
    values[2] = origin->place.depth_km;
}

/* One more than `steps` stands for no value. */
static unsigned step_of(double value, const double range[2], unsigned steps) {
    return isnan(value)
               ? steps + 1
               : (unsigned)lround((value - range[0]) / (range[1] - range[0] + 1e-12) * steps);
}

json_t *slq_pack_events(slq_context *ctx, const slq_origin_list *list, const int *labels,
                        double meridian, size_t most) {
    size_t stride = 1 + list->count / (most + 1);
    double ranges[3][2] = {{NAN, NAN}, {NAN, NAN}, {NAN, NAN}};
    double values[3];
    for (size_t i = 0; i < list->count; i++) {
        coordinates_of(&list->items[i], meridian, values);
        for (int axis = 0; axis < 3; axis++) {
            ranges[axis][0] = fmin(ranges[axis][0], values[axis]);
            ranges[axis][1] = fmax(ranges[axis][1], values[axis]);
        }
    }
    uint8_t *bytes = slq_alloc(ctx, list->count / stride + 1, LARGEST_RECORD);
    size_t size = 0;
    int64_t first = list->count ? slq_floor_div(list->items->time, SLQ_SECOND / 10) : 0;
    int64_t last = first;
    for (size_t i = 0; bytes && i < list->count; i += stride) {
        int64_t tenths = slq_floor_div(list->items[i].time, SLQ_SECOND / 10);
        uint64_t gap = (uint64_t)(tenths - last);
        for (last = tenths; gap >= 128; gap >>= 7) {
            bytes[size++] = (uint8_t)(gap | 128);
        }
        bytes[size++] = (uint8_t)gap;
        coordinates_of(&list->items[i], meridian, values);
        for (int axis = 0; axis < 2; axis++) {
            unsigned step = step_of(values[axis], ranges[axis], STEPS);
            bytes[size++] = (uint8_t)step;
            bytes[size++] = (uint8_t)(step >> 8);
        }
        bytes[size++] = (uint8_t)step_of(values[2], ranges[2], DEPTH_STEPS);
        int colour = labels && labels[i] >= 0 ? 1 + labels[i] % CLUSTER_COLOURS : 0;
        bytes[size++] = (uint8_t)((int)list->items[i].kind | colour << 2);
    }
    json_t *bounds = json_array();
    for (int i = 0; i < 6; i++) {
        json_array_append_new(bounds, slq_json_number(ranges[i / 2][i % 2]));
    }
    json_t *packed = json_pack("{s:I, s:I, s:I, s:o, s:o}", "count",
                               (json_int_t)((list->count + stride - 1) / stride), "stride",
                               (json_int_t)stride, "first_tenths", (json_int_t)first, "bounds",
                               bounds, "bytes", bytes ? base64_of(ctx, bytes, size) : NULL);
    free(bytes);
    return packed;
}
