#include "family/coherence.h"

#include "base/numeric.h"
#include "base/text.h"

#include <string.h>

/* Adds to the two sums whose ratio is the mean correlation between different events. */
static void add_agreement(const slq_station_stack *stack, int from, int to, double sums[2]) {
    for (int i = SLQ_MAX(from, 0); i < SLQ_MIN(to, stack->length); i++) {
        sums[0] += stack->shared[i] / (double)(stack->count - 1);
        sums[1] += stack->squares[i];
    }
}

static int window_start(const slq_station_stack *stack, double rate_hz, int length) {
    double s_s = isnan(stack->picked_s[SLQ_S]) ? stack->expected_s[SLQ_S] : stack->picked_s[SLQ_S];
    int start = (int)lround((s_s - SLQ_TEMPLATE_LEAD_S) * rate_hz) - stack->offset;
    return SLQ_CLAMP(start, 0, stack->length - length);
}

/* The correlation to expect between the stack and a new event. */
static double worth_of(const slq_station_stack *stack, double rate_hz, int length) {
    double sums[2] = {0};
    int start = window_start(stack, rate_hz, length);
    if (stack->count < 2 || !stack->shared) {
        return 0;
    }
    add_agreement(stack, start, start + length, sums);
    double agreement = fmax(sums[0] / sums[1], 0);
    return agreement / sqrt(agreement + (1 - agreement) / stack->count);
}

/* A mean of k stations has noise as 1 / sqrt(k), so the best k is where the sum of worth over
 * sqrt(k) peaks. Returns the least worth among those. */
static double least_worth(const slq_family *family, double rate_hz, int length,
                          size_t most_stations) {
    enum { FEWEST = 3 };
    double bar = INFINITY;
    double chosen = 0;
    double sum = 0;
    double best = 0;
    for (size_t k = 1; k <= most_stations; k++) {
        double next = 0;
        for (size_t i = 0; i < family->stack_count; i++) {
            double worth = worth_of(&family->stacks[i], rate_hz, length);
            next = worth < bar && worth > next ? worth : next;
        }
        bar = next;
        sum += next;
        if (k <= FEWEST || sum / sqrt((double)k) > best) {
            best = sum / sqrt((double)k);
            chosen = next;
        }
    }
    return chosen;
}

bool slq_cut_template(slq_context *ctx, double rate_hz, double length_s, size_t most_stations,
                      slq_family *family) {
    int length = (int)lround(length_s * rate_hz);
    double bar = least_worth(family, rate_hz, length, most_stations);
    slq_clear_traces(family);
    for (size_t i = 0, used = 0; i < family->stack_count && used < most_stations; i++) {
        const slq_station_stack *stack = &family->stacks[i];
        if (stack->count == 0 || worth_of(stack, rate_hz, length) < bar) {
            continue;
        }
        used++;
        int start = window_start(stack, rate_hz, length);
        for (int c = 0; c < SLQ_COMPONENTS; c++) {
            slq_template_trace trace = {"",     stack->site,
                                        c,      stack->offset + start,
                                        length, stack->samples + c * stack->length + start};
            memcpy(trace.slowness, stack->slowness, sizeof trace.slowness);
            if (stack->sensor->channels[c]) {
                slq_copy_text(trace.channel, sizeof trace.channel, stack->sensor->channels[c]->id);
                slq_add_trace(ctx, family, trace);
            }
        }
    }
    return !slq_failed(ctx);
}

double slq_measure_growth(const slq_family *family, double rate_hz) {
    const double independent_per_s = 6; /* samples of band-passed noise, on one component */
    int beside = (int)(6 * rate_hz);
    int clear = (int)(0.5 * rate_hz);
    double near[2] = {0, 1e-30};
    double far[2] = {0, 1e-30};
    double pairs = 0;
    for (size_t i = 0; i < family->trace_count; i++) {
        const slq_template_trace *trace = &family->traces[i];
        for (size_t j = 0; j < family->stack_count && (i == 0 || trace[-1].site != trace->site);
             j++) {
            const slq_station_stack *stack = &family->stacks[j];
            int start = trace->offset - stack->offset;
            if (stack->site == trace->site && stack->count > 1) {
                add_agreement(stack, start - beside, start - clear, near);
                add_agreement(stack, start + trace->length + clear, start + trace->length + beside,
                              near);
                add_agreement(stack, 0, 2 * beside, far);
                add_agreement(stack, stack->length - 2 * beside, stack->length, far);
                pairs += stack->count * (stack->count - 1) / 2.0;
            }
        }
    }
    double independent = pairs * 3 * independent_per_s * 2 * (beside - clear) / rate_hz;
    return (near[0] / near[1] - far[0] / far[1]) * sqrt(independent / 1.5);
}
