/* Between a family as it is stored, in counts, and the whitened model that subtraction uses. */
#ifndef SLQ_FAMILY_MODELS_H
#define SLQ_FAMILY_MODELS_H

#include "family/family.h"
#include "subtract/restack.h"

/* Wide enough for the families' models, and for those that slq_lay_out_restack() may give. */
slq_framing slq_framing_for(const slq_family_list *families, slq_simd simd);

/* Sets up a source for the UTC day from `midnight`. With `families`, it reads only their sites. Its
 * whiteners are for free(), even after a failure. */
bool slq_open_stretch_source(slq_context *ctx, const slq_recordings *recordings,
                             const slq_framing *framing, slq_time midnight,
                             const slq_family_list *families, slq_stretch_source *source);

/* A prepared model for each family, from its waveforms or else its template. A sensor for which it
 * has neither borrows the shape of another at its site. */
bool slq_make_models(slq_context *ctx, const slq_excerpt *excerpt, const slq_family_list *families,
                     slq_source_model *models);

/* Stacks that can hold the model's waves, and those that its short template may lack. */
bool slq_lay_out_restack(slq_context *ctx, const slq_framing *framing, const slq_family *family,
                         const slq_source_model *model, slq_stack_list *stacks);

/* Sets the waveforms and the scatter of a family that has stacks at the model's sensors. */
bool slq_adopt_model(slq_context *ctx, const slq_stretch_source *source,
                     const slq_source_model *model, slq_family *family);

#endif
