#include "earth/upwind.h"

#include "base/numeric.h"
#include "base/simd.h"

enum { NODE_FLOATS = sizeof(slq_marched_node) / sizeof(float) };

/* Along each axis the time's upwind derivative is a ratio - b. Solves for the sum of their squares
 * to be the slowness squared, leaving out in turn the axis that is least upwind. */
SLQ_INLINE slq_floats solve_ratio(slq_floats a[SLQ_AXES], slq_floats b[SLQ_AXES], slq_floats level,
                                  slq_floats slowness) {
    const slq_floats zero = {0};
    slq_floats solution = slowness;
    for (int attempt = 0; attempt < SLQ_AXES; attempt++) {
        /* About the slowness, since single precision would lose the discriminant. */
        slq_floats square = level;
        slq_floats linear = level * slowness;
        slq_floats constant = (level - 1) * slowness * slowness;
        SLQ_UNROLL
        for (int axis = 0; axis < SLQ_AXES; axis++) {
            slq_floats slope = a[axis] * slowness - b[axis];
            square += a[axis] * a[axis];
            linear += a[axis] * slope;
            constant += slope * slope;
        }
        slq_floats step = (slq_sqrt(slq_max(linear * linear - square * constant, zero)) - linear) /
                          slq_max(square, slq_splat(1e-30F));
        solution = slq_select(square > 0, slowness + step, solution);
        slq_floats slopes[SLQ_AXES];
        slq_floats least = zero;
        SLQ_UNROLL
        for (int axis = 0; axis < SLQ_AXES; axis++) {
            slopes[axis] = a[axis] * solution - b[axis];
            least = slq_min(least, slopes[axis]);
        }
        SLQ_UNROLL
        for (int axis = 0; axis < SLQ_AXES; axis++) {
            slq_ints worst = (slopes[axis] == least) & (least < 0);
            a[axis] = slq_select(worst, zero, a[axis]);
            b[axis] = slq_select(worst, zero, b[axis]);
        }
    }
    return solution;
}

/* From the source. A quotient in single precision may be one out, which its remainder shows. */
SLQ_INLINE void find_offsets(const slq_marched_grid *grid, slq_ints rest,
                             slq_floats offsets[SLQ_AXES]) {
    SLQ_UNROLL
    for (int axis = 0; axis < SLQ_AXES; axis++) {
        int stride = grid->strides[axis];
        slq_ints place = __builtin_convertvector(
            __builtin_convertvector(rest, slq_floats) * (1 / (float)stride), slq_ints);
        place += (rest - place * stride < 0) - (rest - place * stride >= stride);
        rest -= place * stride;
        offsets[axis] =
            (__builtin_convertvector(place, slq_floats) - grid->source[axis]) * grid->spacing[axis];
    }
}

/* The ratio's derivative, away from the upwind neighbour, is (weight x ratio - known) / spacing.
 * The side is -1 or 1, or 0 if neither neighbour has a time. */
typedef struct {
    slq_floats side, weight, known;
} upwind;

SLQ_INLINE upwind look_upwind(const slq_marched_node *nodes, slq_ints places, int stride) {
    const slq_floats zero = {0};
    slq_floats before = slq_gather(&nodes->time, places - stride);
    slq_floats after = slq_gather(&nodes->time, places + stride);
    slq_ints behind = before < after;
    slq_ints step = stride - ((2 * stride) & behind);
    slq_floats near = slq_min(before, after);
    slq_floats far_share =
        slq_select(slq_gather(&nodes->time, places + 2 * step) <= near, zero + 0.5F, zero);
    return (upwind){slq_select(near < INFINITY, slq_select(behind, zero - 1, zero + 1), zero),
                    1 + far_share,
                    (1 + 2 * far_share) * slq_gather(&nodes->ratio, places + step) -
                        far_share * slq_gather(&nodes->ratio, places + 2 * step)};
}

void SLQ_SIMD(slq_solve_upwind)(const slq_marched_grid *grid, const int *indices, size_t count,
                                float *ratios, float *times) {
    for (size_t i = 0; i < count; i += SLQ_LANES) {
        slq_ints numbers = indices[i] + (slq_ints){0};
        if (i + SLQ_LANES <= count) {
            memcpy(&numbers, indices + i, sizeof numbers);
        } else {
            for (size_t lane = 0; i + lane < count; lane++) {
                numbers[lane] = indices[i + lane];
            }
        }
        slq_ints places = NODE_FLOATS * numbers;
        slq_floats offsets[SLQ_AXES];
        find_offsets(grid, numbers, offsets);
        slq_floats squared = slq_splat(1e-20F);
        SLQ_UNROLL
        for (int axis = 0; axis < SLQ_AXES; axis++) {
            squared += offsets[axis] * offsets[axis];
        }
        slq_floats distance = slq_sqrt(squared);
        slq_floats inverse = 1 / distance;
        slq_floats a[SLQ_AXES];
        slq_floats b[SLQ_AXES];
        slq_floats level = {0};
        SLQ_UNROLL
        for (int axis = 0; axis < SLQ_AXES; axis++) {
            slq_floats offset = offsets[axis];
            upwind from = look_upwind(grid->nodes, places, NODE_FLOATS * grid->strides[axis]);
            slq_floats side = from.side;
            slq_floats cosine = offset * inverse;
            slq_floats scale = distance * (1 / grid->spacing[axis]) * slq_abs(side);
            a[axis] = from.weight * scale - side * cosine;
            b[axis] = from.known * scale;
            /* Beside a source between nodes, the wave has a slope that no neighbour shows. */
            level += slq_select((side == 0) & (slq_abs(offset) <= grid->spacing[axis] / 2),
                                cosine * cosine, slq_splat(0));
        }
        slq_floats ratio = solve_ratio(a, b, level, slq_gather(&grid->nodes->slowness, places));
        slq_store(ratios + i, ratio);
        slq_store(times + i, ratio * distance);
    }
}
