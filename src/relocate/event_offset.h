/* An event's offset from its family, by least squares on its lags against the template. */
#ifndef SLQ_RELOCATE_EVENT_OFFSET_H
#define SLQ_RELOCATE_EVENT_OFFSET_H

#include "family/family.h"

/* Call it first, once the templates are final. */
void slq_prepare_event_offsets(slq_family_list *families);

/* Sets the match's offset and its error. With too few lags, the offset that subtraction fitted
 * stands, if there is one. */
void slq_fit_event_offset(slq_match *match);

#endif
