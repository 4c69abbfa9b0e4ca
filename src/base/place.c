#include "base/place.h"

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
