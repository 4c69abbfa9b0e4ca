#include "dsp/gaps.h"

#include <string.h>

static size_t find(const uint8_t *live, size_t from, size_t count, int value) {
    const uint8_t *found = memchr(live + from, value, count - from);
    return found ? (size_t)(found - live) : count;
}

/* How far into a run of `length` samples a point `distance` outside it lands, going to and fro. */
static size_t reflect(size_t distance, size_t length) {
    distance %= 2 * length;
    return distance < length ? distance : 2 * length - 1 - distance;
}

void slq_mirror_into_gaps(float *samples, const uint8_t *live, size_t count) {
    size_t gap_start = 0;
    for (size_t first = find(live, 0, count, 1); first < count;) {
        size_t end = find(live, first, count, 0);
        size_t next = find(live, end, count, 1);
        size_t gap_end = next < count ? (end + next) / 2 : count;
        for (size_t i = gap_start; i < first; i++) {
            samples[i] = samples[first + reflect(first - 1 - i, end - first)];
        }
        for (size_t i = end; i < gap_end; i++) {
            samples[i] = samples[end - 1 - reflect(i - end, end - first)];
        }
        gap_start = gap_end;
        first = next;
    }
}
