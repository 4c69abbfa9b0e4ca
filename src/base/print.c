#include "base/print.h"

#include <math.h>
#include <stdint.h>

/* Each is exact. */
static const double POWERS_OF_TEN[] = {1,   1e1, 1e2, 1e3,  1e4,  1e5, 1e6,
                                       1e7, 1e8, 1e9, 1e10, 1e11, 1e12};

/* What printf() gives an exponent, at the small end; and what no longer fits 64 bits. */
static const double LEAST_PLAIN = 1e-4, MOST_UNITS = 1e18;

/* `units` counts the last decimal place. */
static char *print_units(char *text, uint64_t units, int decimals) {
    char backwards[SLQ_NUMBER_ROOM];
    int count = 0;
    for (; count <= decimals || units > 0; units /= 10) {
        backwards[count++] = (char)('0' + units % 10);
    }
    while (count > 0) {
        if (count == decimals) {
            *text++ = '.';
        }
        *text++ = backwards[--count];
    }
    return text;
}

static char *print_slowly(char *text, double value, int digits) {
    return text + snprintf(text, SLQ_NUMBER_ROOM, "%.*g", digits, value);
}

char *slq_print_count(char *text, size_t count) {
    return print_units(text, count, 0);
}

char *slq_print_fixed(char *text, double value, int decimals) {
    /* One product would round some halves, such as 16.2645, otherwise than stored tables have. */
    double scaled = fabs(value);
    for (int i = 0; i < decimals; i++) {
        scaled *= 10;
    }
    if (!(scaled <= MOST_UNITS)) {
        return print_slowly(text, value, 6);
    }
    uint64_t units = (uint64_t)llrint(scaled);
    if (value < 0 && units > 0) {
        *text++ = '-';
    }
    return print_units(text, units, decimals);
}

char *slq_print_significant(char *text, double value, int digits) {
    double size = fabs(value);
    if (!(size >= LEAST_PLAIN && size < POWERS_OF_TEN[digits] - 1)) {
        return print_slowly(text, value, digits);
    }
    int decimals = 0;
    while (decimals < digits + 3 && size * POWERS_OF_TEN[decimals] < POWERS_OF_TEN[digits - 1]) {
        decimals++;
    }
    uint64_t units = (uint64_t)llrint(size * POWERS_OF_TEN[decimals]);
    for (; decimals > 0 && units % 10 == 0; units /= 10) {
        decimals--;
    }
    if (value < 0) {
        *text++ = '-';
    }
    return print_units(text, units, decimals);
}
