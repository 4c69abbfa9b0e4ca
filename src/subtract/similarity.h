/* Whether two models are of one source. */
#ifndef SLQ_SUBTRACT_SIMILARITY_H
#define SLQ_SUBTRACT_SIMILARITY_H

#include "subtract/source_model.h"

/* Their correlation over the sensors that they share, at the best common lag within `reach`
 * samples. Each sensor may slip a little further, as it would if their places differed by their
 * scatter. Zero if they share too few sensors to tell. */
double slq_model_similarity(slq_context *ctx, const slq_framing *framing,
                            const slq_source_model *first, const slq_source_model *second,
                            int reach);

#endif
