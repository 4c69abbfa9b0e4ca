#include "base/heading.h"

#include "base/memory.h"
#include "base/text.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

typedef enum { LENGTH, SPEED, DURATION, ANGLE, CLOCK } dimension;

typedef struct {
    const char *text;
    dimension dimension;
    double size;
} measure;

/* Spellings as simplify_unit() leaves them. */
static const measure UNITS[] = {{"km|kilometres|kilometers|kmbsl", LENGTH, 1000},
                                {"m|metre|metres|meter|meters|masl|mamsl", LENGTH, 1},
                                {"ft|feet", LENGTH, 0.3048},
                                {"km/s|km/sec|kms-1|kms|kmps", SPEED, 1000},
                                {"m/s|m/sec|ms-1|mps", SPEED, 1},
                                {"s|sec|second|seconds", DURATION, 1},
                                {"ms|msec", DURATION, 0.001},
                                {"|deg|degree|degrees|dd|decimaldegrees|wgs84|n|e|north|east|degn|"
                                 "dege|degreesnorth|degreeseast",
                                 ANGLE, 1},
                                {"utc|ut|gmt|z|iso|iso8601|s|sec|epoch|unix", CLOCK, 1}};

/* How the program's own names end. A longer ending comes before one that it holds. */
static const measure ENDINGS[] = {
    {"_km_s", SPEED, 1000}, {"_km", LENGTH, 1000},  {"_m", LENGTH, 1},       {"_s", DURATION, 1},
    {"_deg", ANGLE, 1},     {"latitude", ANGLE, 1}, {"longitude", ANGLE, 1}, {"time", CLOCK, 1},
    {"start", CLOCK, 1},    {"end", CLOCK, 1}};

static bool spells(const char *heading, const char *end, const char *name) {
    for (;; name++, heading++) {
        while (*name && *name != '|' && !isalnum((unsigned char)*name)) {
            name++;
        }
        while (heading < end && !isalnum((unsigned char)*heading)) {
            heading++;
        }
        if (!*name || *name == '|') {
            return heading == end;
        }
        if (heading == end || tolower((unsigned char)*name) != tolower((unsigned char)*heading)) {
            return false;
        }
    }
}

bool slq_heading_spells(const char *heading, const char *name) {
    return spells(heading, heading + strlen(heading), name);
}

const char *slq_heading_unit(const char *heading) {
    if (slq_ends_with(heading, ")")) {
        return strrchr(heading, '(');
    }
    return slq_ends_with(heading, "]") ? strrchr(heading, '[') : NULL;
}

bool slq_heading_spells_before_unit(const char *heading, const char *name) {
    const char *unit = slq_heading_unit(heading);
    return unit && spells(heading, unit, name);
}

static const measure *measure_of(const char *name) {
    size_t length = strcspn(name, "|");
    for (size_t i = 0; i < SLQ_COUNT(ENDINGS); i++) {
        size_t ending = strlen(ENDINGS[i].text);
        if (length >= ending && memcmp(name + length - ending, ENDINGS[i].text, ending) == 0) {
            return &ENDINGS[i];
        }
    }
    return NULL;
}

bool slq_name_has_unit(const char *name) {
    return measure_of(name) != NULL;
}

typedef struct {
    char text[32];
} unit_text;

/* Drops brackets, spaces, points and the degree sign, and all from the first of `stops` on. */
static unit_text simplify_unit(const char *unit, const char *stops) {
    unit_text simple = {""};
    unit += strspn(unit, "([ ");
    for (size_t length = 0; !strchr(stops, *unit) && length + 1 < sizeof simple.text; unit++) {
        if (isalnum((unsigned char)*unit) || strchr("/+-%", *unit)) {
            simple.text[length++] = (char)tolower((unsigned char)*unit);
        }
    }
    return simple;
}

static double size_of(unit_text unit, dimension wanted) {
    for (size_t i = 0; i < SLQ_COUNT(UNITS); i++) {
        if (UNITS[i].dimension == wanted && slq_find_choice(UNITS[i].text, unit.text) >= 0) {
            return UNITS[i].size;
        }
    }
    return wanted == CLOCK && slq_starts_with(unit.text, "yyyy") ? 1 : NAN;
}

double slq_unit_factor(const char *unit, const char *name) {
    const measure *wanted = measure_of(name);
    unit_text whole = simplify_unit(unit, "");
    if (!wanted && (slq_find_choice("local|localtime|lt|jst|pst|pdt|nzst|nzdt", whole.text) >= 0 ||
                    slq_starts_with(whole.text, "utc+") || slq_starts_with(whole.text, "utc-"))) {
        return NAN;
    }
    if (!wanted) {
        return strcmp(whole.text, "%") == 0 ? 0.01 : 1;
    }
    double size = size_of(whole, wanted->dimension);
    if (isnan(size) && wanted->dimension == LENGTH) {
        /* As in "km below sea level". */
        size = size_of(simplify_unit(unit, " ,"), LENGTH);
    }
    return size / wanted->size;
}
