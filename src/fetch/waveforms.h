/* Fills an SDS archive, a channel-day at a time. */
#ifndef SLQ_FETCH_WAVEFORMS_H
#define SLQ_FETCH_WAVEFORMS_H

#include "earth/station_list.h"
#include "fetch/service.h"

/* Fetches the days that the folder lacks. Fails if any is left, and lists those in missing.csv. */
bool slq_fetch_waveforms(slq_context *ctx, slq_service *service, const slq_station_list *channels);

#endif
