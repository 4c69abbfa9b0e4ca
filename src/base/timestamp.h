/* Time as nanoseconds since 1970 in UTC, without leap seconds. */
#ifndef SLQ_BASE_TIMESTAMP_H
#define SLQ_BASE_TIMESTAMP_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef int64_t slq_time;

#define SLQ_SECOND INT64_C(1000000000)
#define SLQ_MINUTE (60 * SLQ_SECOND)
#define SLQ_HOUR (3600 * SLQ_SECOND)
#define SLQ_DAY (86400 * SLQ_SECOND)

/* The open ends of a span: 1900 and 2150. Every time we accept lies between them, so that a
 * difference of two, or one with a margin added, cannot overflow. */
#define SLQ_TIME_MIN (-25567 * SLQ_DAY)
#define SLQ_TIME_MAX (65744 * SLQ_DAY)

/* Half open: it holds `start` but not `end`. */
typedef struct {
    slq_time start, end;
} slq_span;

typedef struct {
    int year, month, day, hour, minute, second, nanosecond;
} slq_date;

/* Its end is not after its start if the two do not meet. */
static inline slq_span slq_span_overlap(slq_span a, slq_span b) {
    return (slq_span){a.start > b.start ? a.start : b.start, a.end < b.end ? a.end : b.end};
}

static inline bool slq_spans_meet(slq_span a, slq_span b) {
    return a.start < b.end && b.start < a.end;
}

static inline double slq_seconds(slq_time duration) {
    return (double)duration / 1e9;
}

static inline slq_time slq_duration(double seconds) {
    return llround(seconds * 1e9);
}

slq_time slq_now(void);

/* The start of its UTC day. */
slq_time slq_midnight(slq_time time);

/* Among `count` items of `size` bytes, in order of the time at `offset` in each, the first whose
 * time is `time` or later; `count` if there is none. */
size_t slq_search_times(const void *items, size_t count, size_t size, size_t offset, slq_time time);
#define SLQ_FIRST_FROM(items, count, field, time)                                                  \
    slq_search_times(items, count, sizeof *(items), offsetof(__typeof__(*(items)), field), time)

/* Days and smaller fields may overflow, so January with a day of the year works. Dates beyond the
 * open ends, such as the year 2599 that closes many station epochs, become those ends. */
slq_time slq_time_from_date(slq_date date);
slq_date slq_date_from_time(slq_time time);

/* Reads ISO 8601, its usual relatives and epoch seconds. Returns NULL, or what is wrong. */
const char *slq_parse_time(const char *text, slq_time *time);

/* ISO 8601 to the microsecond: `printf("%s", slq_format_time(time).text)`. */
typedef struct {
    char text[80];
} slq_time_text;
slq_time_text slq_format_time(slq_time time);

#endif
