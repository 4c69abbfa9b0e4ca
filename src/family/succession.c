#include "family/succession.h"

#include "base/memory.h"
#include "dsp/series.h"

void slq_begin_succession(slq_family *family, slq_succession *succession) {
    *succession = (slq_succession){true, *family, 0, 1};
    family->members = NULL;
    family->stacks = NULL;
    family->member_count = family->member_capacity = family->stack_count = 0;
    family->traces = family->waveforms = (slq_trace_list){0};
}

void slq_cancel_succession(slq_succession *succession, slq_family *family) {
    if (succession->begun) {
        slq_family_free(family);
        *family = succession->earlier;
        succession->begun = false;
    }
}

static bool has_stack(const slq_family *family, const slq_sensor *sensor) {
    for (size_t i = 0; i < family->stack_count; i++) {
        if (family->stacks[i].sensor == sensor && family->stacks[i].count > 0) {
            return true;
        }
    }
    return false;
}

static void inherit_traces(slq_context *ctx, const slq_succession *succession,
                           const slq_family *family, const slq_trace_list *from,
                           slq_trace_list *to) {
    for (size_t i = 0; i < from->count; i++) {
        slq_template_trace trace = from->items[i];
        if (!has_stack(family, trace.sensor)) {
            trace.offset -= succession->shift;
            slq_scale(trace.samples, (size_t)trace.length, (float)succession->scale);
            slq_add_trace(ctx, to, trace);
        }
    }
}

static void inherit_stacks(slq_context *ctx, double rate_hz, slq_succession *succession,
                           slq_family *family) {
    const slq_family *earlier = &succession->earlier;
    size_t capacity = family->stack_count;
    for (size_t i = 0; i < earlier->stack_count; i++) {
        slq_station_stack *stack = &earlier->stacks[i];
        if (stack->count > 0 && !has_stack(family, stack->sensor) &&
            SLQ_RESERVE(ctx, family->stacks, capacity, family->stack_count + 1)) {
            slq_shift_stack(stack, succession->shift, rate_hz);
            slq_scale(stack->samples, SLQ_COMPONENTS * (size_t)stack->length,
                      (float)succession->scale);
            family->stacks[family->stack_count++] = *stack;
            *stack = (slq_station_stack){0};
        }
    }
}

bool slq_complete_succession(slq_context *ctx, double rate_hz, slq_succession *succession,
                             slq_family *family) {
    if (!succession->begun) {
        return true;
    }
    inherit_traces(ctx, succession, family, &succession->earlier.traces, &family->traces);
    inherit_traces(ctx, succession, family, &succession->earlier.waveforms, &family->waveforms);
    inherit_stacks(ctx, rate_hz, succession, family);
    slq_family_free(&succession->earlier);
    succession->begun = false;
    return !slq_failed(ctx);
}
