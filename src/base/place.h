/* Positions on the Earth. */
#ifndef SLQ_BASE_PLACE_H
#define SLQ_BASE_PLACE_H

#include "base/table.h"

#define SLQ_RADIANS (M_PI / 180)
#define SLQ_KM_PER_DEGREE (6371.0087714 * SLQ_RADIANS)

#define SLQ_LATITUDE_NAMES                                                                         \
    "latitude|lat|latitude_deg|lat_deg|station_latitude|station_latitude_deg|stla|evla"
#define SLQ_LONGITUDE_NAMES                                                                        \
    "longitude|lon|long|lng|longitude_deg|lon_deg|station_longitude|station_longitude_deg|stlo|"   \
    "evlo"

typedef struct {
    double latitude, longitude;
    double depth_km; /* below sea level */
} slq_place;

/* Into [-180, 180]. */
static inline double slq_wrap_longitude(double degrees) {
    return remainder(degrees, 360);
}

/* Along the surface of a sphere. */
double slq_distance_km(slq_place a, slq_place b);

/* From the Earth's centre to the epicentre, in km. */
void slq_earth_vector(slq_place place, double vector[3]);

/* East and north of `centre` in km, true in distance and direction from it. */
void slq_offset_km(slq_place centre, slq_place place, double offset[2]);

/* By the mean of their unit vectors, which the 180th meridian does not upset. */
slq_place slq_centre_of(const slq_place *places, size_t count);

/* The index of the place that lies farthest from the rest, if it is too far to belong with them;
 * otherwise `count`. `middle` is where the rest are. */
size_t slq_find_stray(slq_context *ctx, const slq_place *places, size_t count, slq_place *middle);

/* Reads and checks the latitude and longitude of a row. */
bool slq_table_place(slq_table *table, size_t latitude, size_t longitude, slq_place *place);

#endif
