/* FDSN StationXML, streamed, with no entity or document loaded from outside the file. */
#ifndef SLQ_EARTH_STATION_XML_H
#define SLQ_EARTH_STATION_XML_H

#include "earth/response.h"

/* By its first few kilobytes. */
bool slq_is_station_xml(const char *path);

/* Fails, and says how to convert it, if the file is dataless SEED, RESP or SeisComP's XML. */
bool slq_refuse_other_metadata(slq_context *ctx, const char *path);

bool slq_read_station_xml(slq_context *ctx, const char *path, slq_station_list *list);

/* From a file or a folder of them. Passes over channels that have no usable response to ground
 * motion. */
bool slq_read_responses(slq_context *ctx, const char *path, slq_response_list *list);

#endif
