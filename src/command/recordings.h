/* The waveform inputs of a request, opened and grouped into sensors. */
#ifndef SLQ_COMMAND_RECORDINGS_H
#define SLQ_COMMAND_RECORDINGS_H

#include "command/request.h"
#include "waveform/sensors.h"

#define SLQ_RECORDING_OPTION_GROUPS &slq_selection_options, &slq_sensor_option_group

/* Free it even after a failure. */
bool slq_open_recordings(slq_context *ctx, const slq_request *request, slq_recordings *recordings);

#endif
