/* An archive's no_data.csv: the channel-days of which a service has said that it has nothing. */
#ifndef SLQ_FETCH_EMPTY_DAYS_H
#define SLQ_FETCH_EMPTY_DAYS_H

#include "base/names.h"
#include "base/timestamp.h"

/* Start from a zeroed set. A folder without the file has none. */
bool slq_read_empty_days(slq_context *ctx, const char *folder, slq_names *set);
bool slq_write_empty_days(slq_context *ctx, const char *folder, const slq_names *set);

bool slq_add_empty_day(slq_context *ctx, slq_names *set, const char *channel, slq_time day,
                       const char *service);
bool slq_is_empty_day(slq_context *ctx, const slq_names *set, const char *channel, slq_time day,
                      const char *service);

#endif
