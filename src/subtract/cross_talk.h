/* What lowers an event's score once its neighbours are known. Scores assume that all else in the
 * record is unrelated noise, and near another event it is not. */
#ifndef SLQ_SUBTRACT_CROSS_TALK_H
#define SLQ_SUBTRACT_CROSS_TALK_H

#include "subtract/source_model.h"
#include "subtract/stretch.h"

/* The share of its score that an event keeps beside larger subtracted ones of its own family, whose
 * misfit it may be. With `jointly`, their amplitudes were fitted with this one subtracted. */
double slq_share_beside_own(const slq_framing *framing, const slq_stretch *stretch,
                            const slq_source_model *model, const slq_fitted_event *event,
                            bool jointly);

/* The share that it keeps beside waves that come and go with its own and that no model explains: a
 * source that has no family, or an earthquake. The weights must be those of the residual. */
double slq_share_beside_unknown(const slq_framing *framing, const slq_stretch *stretch,
                                const slq_source_model *model, const slq_fitted_event *event);

/* Whether it is so small beside a near event of its family that it may be a piece of that one's
 * coda, or of whatever else the model lacks. */
bool slq_is_in_trail(const slq_framing *framing, const slq_stretch *stretch,
                     const slq_fitted_event *event);

#endif
