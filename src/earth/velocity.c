#include "earth/velocity.h"

#include "base/memory.h"
#include "earth/scattered.h"

void slq_velocity_model_free(slq_velocity_model *model) {
    free(model->profiles);
    free(model->nodes);
    *model = (slq_velocity_model){0};
}

double slq_mean_slowness(const slq_profile *profile, slq_phase phase, double top_km,
                         double bottom_km) {
    const slq_velocity_node *nodes = profile->nodes;
    double time_s = 0;
    for (size_t i = 0; i <= profile->count && (i == 0 || nodes[i - 1].depth_km < bottom_km); i++) {
        const slq_velocity_node *above = &nodes[i ? i - 1 : 0];
        const slq_velocity_node *below = &nodes[SLQ_MIN(i, profile->count - 1)];
        double from = i ? SLQ_MAX(above->depth_km, top_km) : top_km;
        double to = i < profile->count ? SLQ_MIN(below->depth_km, bottom_km) : bottom_km;
        if (from < to) {
            double share = above == below ? 0
                                          : ((from + to) / 2 - above->depth_km) /
                                                (below->depth_km - above->depth_km);
            time_s += (to - from) / (above->speeds[phase] +
                                     share * (below->speeds[phase] - above->speeds[phase]));
        }
    }
    return time_s / (bottom_km - top_km);
}

static slq_blend *blend_profiles(slq_context *ctx, const slq_velocity_model *model,
                                 const slq_frame *frame, const slq_lattice *lattice) {
    slq_point *points = slq_alloc(ctx, model->count, sizeof *points);
    for (size_t i = 0; points && model->count > 1 && i < model->count; i++) {
        points[i] = slq_to_point(frame, model->profiles[i].place);
    }
    slq_blend *blends = points ? slq_blend_columns(ctx, points, model->count, lattice) : NULL;
    free(points);
    return blends;
}

float *slq_sample_slowness(slq_context *ctx, const slq_velocity_model *model, slq_phase phase,
                           const slq_frame *frame, const slq_lattice *lattice) {
    size_t depths = (size_t)lattice->counts[SLQ_Z];
    size_t columns = slq_node_count(lattice) / depths;
    double half = lattice->spacing[SLQ_Z] / 2;
    slq_blend *blends = blend_profiles(ctx, model, frame, lattice);
    size_t inside = 0;
    for (size_t i = 0; blends && i < columns; i++) {
        inside += blends[i].inside;
    }
    if (blends && model->count > 1 && inside == 0) {
        slq_fail(
            ctx,
            "the 3D model lies outside the search volume; are its longitude and latitude swapped?");
    }
    float *slowness =
        blends && !slq_failed(ctx) ? slq_alloc(ctx, columns * depths, sizeof *slowness) : NULL;
#pragma omp parallel for num_threads(ctx->threads)
    for (size_t node = 0; node < (slowness ? columns * depths : 0); node++) {
        const slq_blend *blend = &blends[node / depths];
        double depth_km = lattice->origin.at[SLQ_Z] + 2 * half * (double)(node % depths);
        double speed = 0;
        for (int i = 0; i < 3; i++) {
            speed += blend->weights[i] / slq_mean_slowness(&model->profiles[blend->points[i]],
                                                           phase, depth_km - half, depth_km + half);
        }
        slowness[node] = (float)(1 / speed);
    }
    free(blends);
    return slowness;
}
