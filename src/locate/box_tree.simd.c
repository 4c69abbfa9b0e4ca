#include "locate/box_tree.h"

#include "base/simd.h"

typedef struct {
    const slq_box_tree *tree;
    const int *rays;
    const float *times_s;
    int count;
    float least;
    int best;
} search;

/* The misfit times the count; for a box, a lower bound. A residual less the mean of all moves by
 * at most (1 - 2/n) of its own range and the mean of all ranges. */
SLQ_INLINE void misfits(const search *s, const slq_tree_level *level, int block, bool boxes,
                        float out[SLQ_FAN]) {
    float share = 1 / (float)s->count;
    for (int lane = 0; lane < SLQ_FAN; lane += SLQ_LANES) {
        slq_floats mean = {0};
        slq_floats mean_half = {0};
        slq_floats sum = {0};
        for (int i = 0; i < s->count; i++) {
            size_t at = slq_tree_row(s->tree, block, s->rays[i]) + (size_t)lane;
            mean += share * (s->times_s[i] - slq_load(level->centres + at));
            mean_half += boxes ? share * slq_load(level->halves + at) : slq_splat(0);
        }
        for (int i = 0; i < s->count; i++) {
            size_t at = slq_tree_row(s->tree, block, s->rays[i]) + (size_t)lane;
            slq_floats size = slq_abs(s->times_s[i] - slq_load(level->centres + at) - mean);
            sum += boxes
                       ? slq_max(slq_splat(0),
                                 size - (1 - 2 * share) * slq_load(level->halves + at) - mean_half)
                       : size;
        }
        slq_ints children;
        memcpy(&children, level->children + (ptrdiff_t)block * SLQ_FAN + lane, sizeof children);
        slq_store(out + lane, slq_select(children >= 0, sum, slq_splat(INFINITY)));
    }
}

static void visit(search *s, int number, int block) {
    const slq_tree_level *level = &s->tree->levels[number];
    const int *children = level->children + (ptrdiff_t)block * SLQ_FAN;
    float values[SLQ_FAN];
    misfits(s, level, block, number > 0, values);
    uint32_t open = slq_lanes_at_most(values, s->least);
    /* The lowest bound first: a good node found early prunes the rest. */
    while (open) {
        int lane = slq_lowest_lane(values, open);
        if (values[lane] > s->least) {
            return;
        }
        open &= ~(1U << lane);
        if (number > 0) {
            visit(s, number - 1, children[lane]);
        } else if (values[lane] < s->least || children[lane] < s->best) {
            s->least = values[lane];
            s->best = children[lane];
        }
    }
}

int SLQ_SIMD(slq_least_l1_node)(const slq_box_tree *tree, const int *rays, const float *times_s,
                                int count) {
    search s = {tree, rays, times_s, count, 1e30F, 0};
    visit(&s, tree->level_count - 1, 0);
    return s.best;
}
