/* A few stretches held in memory together, so that models can be learned from them. */
#ifndef SLQ_SUBTRACT_EXCERPT_H
#define SLQ_SUBTRACT_EXCERPT_H

#include "subtract/pursuit.h"

typedef struct {
    const slq_stretch_source *source;
    slq_pursuer *pursuers; /* one for each thread */
    int threads;
    slq_stretch *stretches;
    size_t count;
} slq_excerpt;

/* An event inside one of its stretches. Its gains are borrowed, and last until that changes. */
typedef struct {
    const slq_stretch *stretch;
    slq_fitted_event event;
} slq_member;

typedef struct {
    slq_member *items; /* the best first */
    size_t count, capacity;
} slq_member_list;

/* A stretch that might be held, and how much there is to learn from it. */
typedef struct {
    slq_time start;
    double interest;
} slq_stretch_choice;

/* Moves the most interesting stretches that fit in memory to the front, in order of time, and
 * returns how many they are. */
size_t slq_choose_excerpt(const slq_stretch_source *source, slq_stretch_choice *choices,
                          size_t count);

/* It starts with no stretches. Free it even after a failure. */
bool slq_excerpt_init(slq_context *ctx, const slq_stretch_source *source, slq_excerpt *excerpt);
void slq_excerpt_free(slq_excerpt *excerpt);

bool slq_read_excerpt(slq_context *ctx, const slq_stretch_choice *choices, size_t count,
                      slq_excerpt *excerpt);

bool slq_pursue_excerpt(slq_context *ctx, slq_excerpt *excerpt, const slq_pursuit *pursuit);

/* Both replace `members`: with the model's subtracted events, or with those that a model finds in
 * the residual. */
bool slq_list_members(slq_context *ctx, const slq_excerpt *excerpt, size_t model,
                      slq_member_list *members);
bool slq_scan_excerpt(slq_context *ctx, slq_excerpt *excerpt, const slq_source_model *model,
                      double threshold, slq_member_list *members);

/* The rms score of the best of a model's subtracted members with another model, over that with
 * their own. */
double slq_compare_scores(slq_context *ctx, slq_excerpt *excerpt, const slq_source_model *model,
                          const slq_source_model *other, const slq_member_list *members);

/* Does slq_replace_model() in every stretch, and then moves `replacement` into models[model]. */
bool slq_swap_model(slq_context *ctx, slq_excerpt *excerpt, slq_source_model *models, size_t model,
                    slq_source_model *replacement, double scale, int shift);

static inline int64_t slq_member_sample(const slq_member *member) {
    return member->stretch->first + llround(member->event.time);
}

#endif
