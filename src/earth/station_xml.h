/* FDSN StationXML, streamed, with no entity or document loaded from outside the file. */
#ifndef SLQ_EARTH_STATION_XML_H
#define SLQ_EARTH_STATION_XML_H

#include "earth/response.h"

bool slq_read_station_xml(slq_context *ctx, const char *path, slq_station_list *list);

/* Passes over channels that have no usable response to ground motion. */
bool slq_read_responses(slq_context *ctx, const char *path, slq_response_list *list);

#endif
