/* How features are made. A table and a model each carry theirs, so that they cannot be mismatched.
 */
#ifndef SLQ_RATE_RECIPE_H
#define SLQ_RATE_RECIPE_H

#include "base/json.h"
#include "base/options.h"
#include "base/timestamp.h"

enum { SLQ_MOST_BANDS = 16 };

typedef enum { SLQ_BY_DEVIATION, SLQ_BY_MEDIAN } slq_scale_kind;

typedef struct {
    int interval_s;
    const char *bands, *relative_to;
    double max_missing_s;
    bool remove_response, scaling, normalise;
    int history_days;
    slq_scale_kind scale_by;

    /* From slq_complete_recipe(). */
    double bands_hz[SLQ_MOST_BANDS][2];
    size_t band_count, reference_band; /* equal if there is no reference */
} slq_recipe;

extern const slq_option_group slq_recipe_option_group;

bool slq_complete_recipe(slq_context *ctx, slq_recipe *recipe);

static inline slq_time slq_recipe_interval(const slq_recipe *recipe) {
    return recipe->interval_s * SLQ_SECOND;
}

/* An object of each option's name and its value as text. */
json_t *slq_recipe_json(const slq_recipe *recipe);

/* `json` must outlive the recipe. */
bool slq_recipe_from_json(slq_context *ctx, const json_t *json, slq_recipe *recipe);

/* The name of an option on which two such objects differ, or NULL. The limit on missing data does
 * not count. */
const char *slq_recipe_difference(const json_t *a, const json_t *b);

#endif
