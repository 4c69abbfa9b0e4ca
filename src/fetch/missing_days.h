/* An archive's missing.csv: the channel-days that the last run could not get, and why. */
#ifndef SLQ_FETCH_MISSING_DAYS_H
#define SLQ_FETCH_MISSING_DAYS_H

#include "base/names.h"
#include "base/timestamp.h"

/* In the order to try them, so that days which always fail cannot hold up the others. */
typedef enum { SLQ_UNTRIED, SLQ_FAILED_EARLIER, SLQ_FAILED_LAST_TIME } slq_day_history;

/* Start from a zeroed struct. */
typedef struct {
    slq_names earlier, last_time;
} slq_failed_days;

bool slq_read_failed_days(slq_context *ctx, const char *path, slq_failed_days *days);
slq_day_history slq_history_of(const slq_failed_days *days, const char *channel, slq_time day);
void slq_failed_days_free(slq_failed_days *days);

void slq_write_missing_header(FILE *stream);

/* `problem` is NULL if this run did not reach it. */
void slq_write_missing_day(FILE *stream, const char *channel, slq_time day, const char *problem,
                           slq_day_history history);

#endif
