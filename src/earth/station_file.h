/* Stations from CSV, FDSN text or StationXML, or from a folder of such files. */
#ifndef SLQ_EARTH_STATION_FILE_H
#define SLQ_EARTH_STATION_FILE_H

#include "base/folder.h"
#include "earth/station_list.h"

bool slq_read_stations(slq_context *ctx, const char *path, slq_station_list *list);

/* NET.STA or STA for each entry of a station file, of a table without coordinates, or of a bare
 * list. */
bool slq_read_station_names(slq_context *ctx, const char *path, slq_path_list *names);

#endif
