/* Stations from a table, which may be FDSN text. */
#ifndef SLQ_EARTH_STATION_TABLE_H
#define SLQ_EARTH_STATION_TABLE_H

#include "base/folder.h"
#include "earth/station_list.h"

bool slq_is_station_table(const char *path);
bool slq_read_station_table(slq_context *ctx, const char *path, slq_station_list *list);

/* NET.STA or STA for each row of a table, which needs no coordinates, or of a bare list. */
bool slq_read_station_table_names(slq_context *ctx, const char *path, slq_path_list *names);

#endif
