/* The headings of users' tables: which column one names, and in what unit. */
#ifndef SLQ_BASE_HEADING_H
#define SLQ_BASE_HEADING_H

#include <stdbool.h>

typedef struct {
    /* Spellings between bars, best first. Only letters and digits count, in either case, so
     * "depth_km" also matches "Depth (km)". */
    const char *names;
    bool required;
} slq_column;

/* Whether `heading` spells `name`, which ends at a bar or with the string. Only letters and digits
 * count, in either case. */
bool slq_heading_spells(const char *heading, const char *name);

/* The same for the part before a unit in brackets. False if the heading has no such unit. */
bool slq_heading_spells_before_unit(const char *heading, const char *name);

/* The brackets that end the heading, with what they hold, or NULL. */
const char *slq_heading_unit(const char *heading);

/* Whether the name says what it measures, as "depth_km", "latitude" and "origin_time" do. */
bool slq_name_has_unit(const char *name);

/* The factor that takes values in `unit` to the unit of `name`. NaN if they cannot be taken there,
 * as from a time zone or from degrees west. A name without a unit takes any but a time zone. */
double slq_unit_factor(const char *unit, const char *name);

#endif
