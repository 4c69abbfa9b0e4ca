/* A repeating source: its events, their stack at each station, and the template cut from it. */
#ifndef SLQ_FAMILY_FAMILY_H
#define SLQ_FAMILY_FAMILY_H

#include "catalog/events.h"
#include "dsp/conditioning.h"
#include "waveform/sensors.h"

enum { SLQ_FAMILY_NAME_SIZE = 48, SLQ_MOST_ONSETS = 6 };

/* Offsets count samples from the origin time. */
typedef struct {
    char channel[SLQ_CHANNEL_SIZE];
    int site, component; /* among the recordings; the site is -1 if it has no data */
    int offset, length;
    float *samples;
    double slowness[3]; /* of S at the source, east, north and down, in s/km; NaN if unknown */
    const slq_sensor *sensor; /* that recorded it; NULL if the recordings have only others there */
    double dominant_rad_s; /* of its site's traces from this one on; only for relocating events */
} slq_template_trace;

typedef struct {
    slq_template_trace *items; /* a sensor's are together */
    size_t count, capacity;
} slq_trace_list;

typedef struct {
    int site;
    const slq_sensor *sensor; /* another at the same site has a stack of its own */
    double expected_s[SLQ_PHASES], picked_s[SLQ_PHASES]; /* travel times; NaN if unknown */
    double slowness[3];
    int offset, length, count;
    slq_time recorded;                /* when one of its events was */
    double onsets_s[SLQ_MOST_ONSETS]; /* all that the picker sees, expected or not */
    int onset_count;
    float *samples; /* vertical, north and east */
    float *shared,
        *squares; /* by sample: the products of different events, and of each with itself */
} slq_station_stack;

typedef struct {
    char name[SLQ_FAMILY_NAME_SIZE];
    slq_place place;
    double horizontal_error_km, depth_error_km, time_error_s;
    slq_kind kind;
    double growth;              /* in standard errors; see coherence.h */
    double scatter_km;          /* of its events about its place; NaN if unknown */
    size_t event_count;         /* that were stacked; 0 if unknown */
    slq_event_size size;        /* of an event as large as its template */
    slq_time recorded;          /* when its template was, if it was read from a folder */
    double corner_frequency_hz; /* NaN if unknown */

    slq_time *members; /* origin times on the grid, the best first */
    size_t member_count, member_capacity;
    slq_station_stack *stacks;
    size_t stack_count;
    slq_trace_list traces;    /* the template: short windows, for correlation */
    slq_trace_list waveforms; /* from P to the coda, for subtraction; there may be none */
} slq_family;

/* Start from a struct that is zero but for the conditioning. */
typedef struct {
    slq_conditioning conditioning;
    slq_family *items;
    size_t count, capacity;
    bool lasting; /* a later run of the same command has these in the same places, and perhaps more
                   */
} slq_family_list;

/* Zero-phase, at the lowest round rate that holds the band. */
static inline slq_conditioning slq_template_conditioning(double low_hz, double high_hz) {
    double rate_hz = high_hz <= 8 ? 20 : high_hz <= 16 ? 40 : 100;
    return (slq_conditioning){rate_hz, {low_hz, high_hz, 4, true}};
}

/* A new last family, or NULL on failure. */
slq_family *slq_add_family(slq_context *ctx, slq_family_list *list, const char *name,
                           slq_place place);
bool slq_add_member(slq_context *ctx, slq_family *family, slq_time origin);

/* Copies the samples. */
bool slq_add_trace(slq_context *ctx, slq_trace_list *list, slq_template_trace trace);

/* NULL if the site has none of that name. */
const slq_sensor *slq_sensor_named(const slq_site *site, const char *name);

/* The sensor whose traces to use for `sensor` at its site: itself, if the list has any of its own.
 */
const slq_sensor *slq_sensor_to_borrow(const slq_trace_list *list, int site,
                                       const slq_sensor *sensor);

/* Whether one of the list's traces is to be compared with a sensor at its site. Horizontals of
 * unknown direction cannot stand in for another sensor's. */
bool slq_is_trace_for(const slq_trace_list *list, const slq_template_trace *trace,
                      const slq_sensor *sensor);

/* For an origin that is `shift` samples later. */
void slq_shift_stack(slq_station_stack *stack, int shift, double rate_hz);

void slq_clear_stacks(slq_family *family);

/* Its waveforms too. */
void slq_clear_traces(slq_family *family);
void slq_family_free(slq_family *family);

/* Whether it is known to be stacked from few events. */
bool slq_is_thin(const slq_family *family);

/* The family whose name a detection's match points to. */
static inline const slq_family *slq_family_of(const slq_match *match) {
    return (const slq_family *)(const void *)(match->family - offsetof(slq_family, name));
}

/* Fails if no trace of any family is at a site that has data. */
bool slq_check_template_sites(slq_context *ctx, const slq_family_list *list);

/* Frees the families that have no traces, and closes up the list. */
void slq_drop_empty_families(slq_family_list *list);
void slq_family_list_free(slq_family_list *list);

#endif
