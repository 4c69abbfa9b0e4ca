/* Locates a batch of events, and says how well. */
#ifndef SLQ_LOCATE_LOCATOR_H
#define SLQ_LOCATE_LOCATOR_H

#include "catalog/events.h"
#include "locate/box_tree.h"
#include "locate/posterior.h"

typedef struct {
    slq_likelihood likelihood;
    double grid_spacing_km;
    double pick_error_s[SLQ_PHASES];
    bool learn_errors;
    double model_error;
    double expected_depths_km[2];
    double max_rms_s;
} slq_locator_options;

extern const slq_option_group slq_locator_option_group;

typedef struct {
    const slq_geometry *geometry;
    slq_locator_options options;
    slq_error_model initial_errors;
    slq_box_tree grid; /* for the grid search only */
} slq_locator;

/* Free it even after a failure. */
bool slq_locator_init(slq_context *ctx, const slq_geometry *geometry,
                      const slq_locator_options *options, slq_locator *locator);
void slq_locator_free(slq_locator *locator);

/* Locates the events from `first` on; one that has a place starts from there. The size of pick
 * errors and the usual depth are learned from these events, unless the options forbid it. An event
 * that cannot be located gets a rejection. */
bool slq_locate_events(slq_context *ctx, const slq_locator *locator, slq_event_list *list,
                       size_t first);

#endif
