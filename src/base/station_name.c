#include "base/station_name.h"

#include <string.h>
#include <strings.h>

typedef struct {
    const char *text;
    size_t length;
} code;

typedef struct {
    code network, station;
} codes;

/* Without the separator it is all the station's. */
static codes split(code name, char separator) {
    const char *end = name.text + name.length;
    const char *first = memchr(name.text, separator, name.length);
    if (!first) {
        return (codes){{name.text, 0}, name};
    }
    const char *station = first + 1;
    const char *second = memchr(station, separator, (size_t)(end - station));
    return (codes){{name.text, (size_t)(first - name.text)},
                   {station, (size_t)((second ? second : end) - station)}};
}

static bool same_code(code a, code b) {
    return a.length == b.length && strncasecmp(a.text, b.text, a.length) == 0;
}

static bool agree(codes a, codes b) {
    return same_code(a.station, b.station) &&
           (a.network.length == 0 || b.network.length == 0 || same_code(a.network, b.network));
}

/* A network's code is short, so that "Mount_Hood" is not the station "Hood". */
static bool agrees_by_underscores(code label, codes other) {
    enum { LONGEST_NETWORK = 2 };
    codes parts = split(label, '_');
    return (parts.network.length <= LONGEST_NETWORK || other.network.length > 0) &&
           parts.network.length > 0 && agree(parts, other);
}

bool slq_is_same_station(const char *a, const char *b) {
    codes first = split((code){a, strlen(a)}, '.');
    codes second = split((code){b, strlen(b)}, '.');
    return agree(first, second) || agrees_by_underscores(first.station, second) ||
           agrees_by_underscores(second.station, first);
}
