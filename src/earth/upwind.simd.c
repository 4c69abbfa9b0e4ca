#include "earth/upwind.h"

#include "base/simd.h"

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
SLQ_INLINE void find_offsets(const slq_upwind_batch *batch, int first,
                             slq_floats offsets[SLQ_AXES]) {
    slq_ints rest;
    memcpy(&rest, batch->indices + first, sizeof rest);
    SLQ_UNROLL
    for (int axis = 0; axis < SLQ_AXES; axis++) {
        int stride = batch->strides[axis];
        slq_ints place = __builtin_convertvector(
            __builtin_convertvector(rest, slq_floats) * (1 / (float)stride), slq_ints);
        place += (rest - place * stride < 0) - (rest - place * stride >= stride);
        rest -= place * stride;
        offsets[axis] = (__builtin_convertvector(place, slq_floats) - batch->source[axis]) *
                        batch->spacing[axis];
    }
}

void SLQ_SIMD(slq_solve_upwind)(const slq_upwind_batch *batch, int count, float *ratios,
                                float *times) {
    for (int i = 0; i < count; i += SLQ_LANES) {
        slq_floats offsets[SLQ_AXES];
        find_offsets(batch, i, offsets);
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
            slq_floats side = slq_load(batch->sides[axis] + i);
            slq_floats cosine = offset * inverse;
            slq_floats scale = distance * (1 / batch->spacing[axis]) * slq_abs(side);
            a[axis] = slq_load(batch->weights[axis] + i) * scale - side * cosine;
            b[axis] = slq_load(batch->known[axis] + i) * scale;
            /* Beside a source between nodes, the wave has a slope that no neighbour shows. */
            level += slq_select((side == 0) & (slq_abs(offset) <= batch->spacing[axis] / 2),
                                cosine * cosine, slq_splat(0));
        }
        slq_floats ratio = solve_ratio(a, b, level, slq_load(batch->slowness + i));
        slq_store(ratios + i, ratio);
        slq_store(times + i, ratio * distance);
    }
}
