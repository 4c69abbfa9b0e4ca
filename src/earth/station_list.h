/* Where sensors were and when. */
#ifndef SLQ_EARTH_STATION_LIST_H
#define SLQ_EARTH_STATION_LIST_H

#include "base/place.h"

enum { SLQ_CODE_SIZE = 64 };

enum { SLQ_FARTHEST_FROM_SEA_LEVEL_KM = 12 };

/* A station, or one of its channels, over one epoch. Codes that the file lacks are empty. */
typedef struct {
    char network[SLQ_CODE_SIZE], station[SLQ_CODE_SIZE], location[SLQ_CODE_SIZE],
        channel[SLQ_CODE_SIZE];
    slq_place place; /* of the sensor itself */
    slq_span span;
    double dip; /* NaN if not given */
} slq_station;

/* Start from a zeroed struct, and free() the items. */
typedef struct {
    slq_station *items;
    size_t count, capacity;
} slq_station_list;

/* Takes the codes of "NET.STA.LOC.CHA" or a start of it; a name without a dot is a station. */
void slq_split_station_name(const char *name, slq_station *station);

/* Whether each part of such a name fits in a code. */
bool slq_codes_fit(const char *name);

/* The FDSN gives a channel its sensor's own elevation, but many centres repeat the ground's. Which
 * it is shows in how far apart the two are. All three are in one unit. */
static inline bool slq_repeats_ground(double elevation, double ground_elevation, double depth) {
    return fabs(elevation - ground_elevation) < depth / 2;
}

bool slq_add_station(slq_context *ctx, slq_station_list *list, const slq_station *station);

/* `name` is NET.STA.LOC.CHA or a start of it, a bare STA, or either with underscores. Takes a
 * seismic channel before any other entry, then the epoch nearest to `time`, then the entry that
 * matches most of the name, then the sensor that we would pick on. NULL if there is none, or if a
 * bare STA is in two networks. */
const slq_station *slq_find_station(const slq_station_list *list, const char *name, slq_time time);

/* A channel's dip in any epoch, or NaN; `list` is an slq_station_list. */
double slq_channel_dip(const void *list, const char *channel);

/* NET.STA */
typedef struct {
    char text[2 * SLQ_CODE_SIZE];
} slq_station_name;
slq_station_name slq_name_of(const slq_station *station);

#endif
