/* The ways in which programs write one station's name. */
#ifndef SLQ_BASE_STATION_NAME_H
#define SLQ_BASE_STATION_NAME_H

#include <stdbool.h>

/* Whether two names such as NET.STA, NET.STA.LOC.CHA, NET_STA, NET_STA_LOC or STA can be one
 * station: their station codes agree in any letter case, and so do their networks if both have one.
 * An underscore may be a separator or part of a code. */
bool slq_is_same_station(const char *a, const char *b);

#endif
