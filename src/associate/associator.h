/* Groups a stream of picks into events, a day at a time. Picks that one day's events use are gone
 * for the next, so no event is split or counted twice at midnight. */
#ifndef SLQ_ASSOCIATE_ASSOCIATOR_H
#define SLQ_ASSOCIATE_ASSOCIATOR_H

#include "catalog/kept_events.h"
#include "locate/fit.h"

typedef struct {
    double max_false_rate;
    int min_picks, min_stations;
    double window_s;
    int seed;
} slq_association_options;

extern const slq_option_group slq_association_option_group;

/* What became of the picks, for saying why a catalog is small. */
typedef struct {
    size_t picks;
    slq_work_counts days;
} slq_association_counts;

typedef struct slq_associator slq_associator;

/* Without `coverage`, a station is live while it picks. Refuses minimums that cannot be met. */
slq_associator *slq_associator_new(slq_context *ctx, const slq_association_options *options,
                                   const slq_geometry *geometry, const slq_error_model *errors,
                                   bool learn_errors, slq_pick_file *picks,
                                   const slq_coverage *coverage);
void slq_associator_free(slq_associator *associator);

/* From now on each day's events are kept in `store` under `label`, and taken from there if they
 * can be. `setup` must stand for the geometry and the errors. */
void slq_keep_associations(slq_associator *associator, const slq_store *store, const char *label,
                           slq_key setup);

/* Before the first day: does only these whole days, and the one before them. That one is not kept,
 * and serves to guess which picks it leaves to the next. */
void slq_limit_associations(slq_associator *associator, slq_span days);

/* The midnight that starts the day last associated. */
slq_time slq_associated_day(const slq_associator *associator);

/* Appends the next day's events, roughly located and not yet judged. Returns a time before which no
 * later day will have any: SLQ_TIME_MAX after the last day, and on failure. */
slq_time slq_associate_next_day(slq_context *ctx, slq_associator *associator,
                                slq_event_list *events);

slq_association_counts slq_associator_counts(const slq_associator *associator);

#endif
