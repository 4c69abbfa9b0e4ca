/* How well a family's events agree in its stacks, and the template that follows from it. */
#ifndef SLQ_FAMILY_COHERENCE_H
#define SLQ_FAMILY_COHERENCE_H

#include "family/family.h"

/* A template's window starts this long before S. */
#define SLQ_TEMPLATE_LEAD_S 1.5

/* Replaces the traces by windows at S, from the stations that help: those where the events agree,
 * or the first `most_stations` if that cannot be measured. */
bool slq_cut_template(slq_context *ctx, double rate_hz, double length_s, size_t most_stations,
                      slq_family *family);

/* Adds the waveforms of a family that has a template: each stack, shrunk where it is noise. */
bool slq_cut_waveforms(slq_context *ctx, double rate_hz, slq_family *family);

/* Adds a trace for each of the stack's channels, from components `stride` apart in `samples`. */
bool slq_add_stack_traces(slq_context *ctx, const slq_station_stack *stack, int offset, int length,
                          float *samples, int stride, slq_trace_list *list);

/* In samples from the origin. */
typedef struct {
    int start, end;
} slq_signal_window;

/* From before P to the end of the coda. */
slq_signal_window slq_window_of_waves(const slq_station_stack *stack, double rate_hz);

/* A real source's events agree outside the template's windows too, in P and in the coda, so the
 * stack grows there faster than noise would. Noise chosen for matching a template agrees only
 * inside them. Returns that agreement, less that far from the event, in standard errors. */
double slq_measure_growth(const slq_family *family, double rate_hz);

#endif
