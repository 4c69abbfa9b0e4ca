#include "base/place.h"

#include "base/memory.h"
#include "base/numeric.h"

double slq_distance_km(slq_place a, slq_place b) {
    double north = sin((a.latitude - b.latitude) * SLQ_RADIANS / 2);
    double east = sin((a.longitude - b.longitude) * SLQ_RADIANS / 2);
    double haversine =
        north * north + cos(a.latitude * SLQ_RADIANS) * cos(b.latitude * SLQ_RADIANS) * east * east;
    return 2 * asin(sqrt(fmin(haversine, 1))) / SLQ_RADIANS * SLQ_KM_PER_DEGREE;
}

slq_place slq_centre_of(const slq_place *places, size_t count) {
    double sum[3] = {0};
    for (size_t i = 0; i < count; i++) {
        double latitude = places[i].latitude * SLQ_RADIANS;
        double longitude = places[i].longitude * SLQ_RADIANS;
        sum[0] += cos(latitude) * cos(longitude);
        sum[1] += cos(latitude) * sin(longitude);
        sum[2] += sin(latitude);
    }
    return (slq_place){atan2(sum[2], hypot(sum[0], sum[1])) / SLQ_RADIANS,
                       atan2(sum[1], sum[0]) / SLQ_RADIANS, 0};
}

size_t slq_find_stray(slq_context *ctx, const slq_place *places, size_t count, slq_place *middle) {
    /* Beyond any local network, and far beyond this one. */
    const double least_km = 500, least_ratio = 10;
    double *values = count >= 3 ? slq_alloc(ctx, count, sizeof *values) : NULL;
    if (!values) {
        return count;
    }
    double median[3];
    for (int axis = 0; axis < 3; axis++) {
        for (size_t i = 0; i < count; i++) {
            double vector[3];
            slq_earth_vector(places[i], vector);
            values[i] = vector[axis];
        }
        median[axis] = slq_quantile(values, count, 0.5);
    }
    *middle = (slq_place){atan2(median[2], hypot(median[0], median[1])) / SLQ_RADIANS,
                          atan2(median[1], median[0]) / SLQ_RADIANS, 0};
    size_t farthest = 0;
    for (size_t i = 0; i < count; i++) {
        values[i] = slq_distance_km(places[i], *middle);
        if (values[i] > values[farthest]) {
            farthest = i;
        }
    }
    double farthest_km = values[farthest];
    double usual_km = slq_quantile(values, count, 0.5);
    free(values);
    return farthest_km > fmax(least_km, least_ratio * usual_km) ? farthest : count;
}

bool slq_table_place(slq_table *table, size_t latitude, size_t longitude, slq_place *place) {
    if (!slq_table_number(table, latitude, &place->latitude) ||
        !slq_table_number(table, longitude, &place->longitude)) {
        return false;
    }
    if (fabs(place->latitude) > 90) {
        return slq_table_fail(table, latitude,
                              "is beyond 90 degrees; are latitude and longitude swapped?");
    }
    if (fabs(place->longitude) > 360) {
        return slq_table_fail(table, longitude, "is beyond 360 degrees");
    }
    place->longitude = slq_wrap_longitude(place->longitude);
    return true;
}

void slq_earth_vector(slq_place place, double vector[3]) {
    double radius = SLQ_KM_PER_DEGREE / SLQ_RADIANS;
    double from_axis = radius * cos(place.latitude * SLQ_RADIANS);
    vector[0] = from_axis * cos(place.longitude * SLQ_RADIANS);
    vector[1] = from_axis * sin(place.longitude * SLQ_RADIANS);
    vector[2] = radius * sin(place.latitude * SLQ_RADIANS);
}

void slq_offset_km(slq_place centre, slq_place place, double offset[2]) {
    double from = centre.latitude * SLQ_RADIANS;
    double to = place.latitude * SLQ_RADIANS;
    double turn = (place.longitude - centre.longitude) * SLQ_RADIANS;
    double east = cos(to) * sin(turn);
    double north = cos(from) * sin(to) - sin(from) * cos(to) * cos(turn);
    double sine = sqrt(east * east + north * north);
    double angle = atan2(sine, sin(from) * sin(to) + cos(from) * cos(to) * cos(turn));
    double scale = SLQ_KM_PER_DEGREE / SLQ_RADIANS * (sine > 0 ? angle / sine : 1);
    offset[0] = scale * east;
    offset[1] = scale * north;
}
