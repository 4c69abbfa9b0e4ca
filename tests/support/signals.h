/* Made-up recordings. */
#ifndef TESTS_SIGNALS_H
#define TESTS_SIGNALS_H

#include "support/support.h"

#include "base/timestamp.h"

/* 2020-01-01T00:00:00Z */
#define NEW_YEAR (1577836800 * SLQ_SECOND)

/* Values between -1 and 1 from a formula that tests/data/make_references.py repeats. */
float *scrambled(size_t count, uint64_t seed);

/* Appends miniSEED to a scratch file, and returns its path. */
const char *append_miniseed(const char *name, const char *channel, slq_time start, double rate_hz,
                            const float *samples, size_t count, int encoding);

/* One station's three components as functions of time, so that any rate can sample them: noise up
 * to 9 Hz, and a clear LFE with its S at each of `arrivals_s` after NEW_YEAR. */
typedef struct {
    const double *arrivals_s;
    size_t arrival_count;
    double rate_hz;
    double gain, offset;  /* a gain of 0 means 1 */
    const char *channels; /* such as "XX.A..HHZ XX.A..HHN XX.A..HHE"; NULL for those */
} made_up_station;

const char *append_station(const char *name, const made_up_station *station, double start_s,
                           double end_s);

#endif
