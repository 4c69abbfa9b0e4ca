/* Which channels a service has. */
#ifndef SLQ_FETCH_STATIONS_H
#define SLQ_FETCH_STATIONS_H

#include "earth/station_list.h"
#include "fetch/service.h"

/* Lists the selection's channel epochs, and adds them to the folder's stations.txt. Their codes are
 * safe in a path. */
bool slq_fetch_stations(slq_context *ctx, slq_service *service, slq_station_list *channels);

#endif
