/* What the waveforms say of an event, beyond its picks' times: whether power rises at its S
 * arrivals and falls again, whether that power is horizontal, and whether its waveforms and its
 * amplitudes across the network are like those of its neighbours. Stations that did not pick have
 * their say too. */
#ifndef SLQ_PIPELINE_WAVE_EVIDENCE_H
#define SLQ_PIPELINE_WAVE_EVIDENCE_H

#include "catalog/events.h"
#include "locate/geometry.h"
#include "waveform/sensors.h"

/* Fills in that evidence for the located events from `first` on. It reads within half a minute of
 * their predicted S arrivals. */
bool slq_weigh_wave_evidence(slq_context *ctx, const slq_recordings *recordings,
                             const slq_geometry *geometry, slq_event_list *events, size_t first);

#endif
