/* Stations from CSV, FDSN text or StationXML. */
#ifndef SLQ_EARTH_STATION_FILE_H
#define SLQ_EARTH_STATION_FILE_H

#include "earth/station_list.h"

bool slq_read_stations(slq_context *ctx, const char *path, slq_station_list *list);

#endif
