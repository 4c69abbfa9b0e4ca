/* Median spectra of LFEs, earthquakes and noise at each station: Münchmeyer et al. (2024),
 * figure 4. */
#ifndef SLQ_ANALYSIS_SPECTRA_H
#define SLQ_ANALYSIS_SPECTRA_H

#include "catalog/catalog_reader.h"
#include "catalog/origin_series.h"
#include "earth/response.h"
#include "waveform/sensors.h"

enum { SLQ_SPECTRUM_BINS = 34 };
enum { SLQ_LFE_SPECTRUM, SLQ_EARTHQUAKE_SPECTRUM, SLQ_NOISE_SPECTRUM, SLQ_SPECTRUM_CLASSES };

/* Five to an octave, from 0.5 Hz. */
double slq_spectrum_frequency(int bin);

typedef struct {
    const char *station;
    size_t counts[SLQ_SPECTRUM_CLASSES];
    double db[SLQ_SPECTRUM_CLASSES][SLQ_SPECTRUM_BINS]; /* power density; NaN where there is none */
} slq_station_spectra;

/* One for each site, for free(), or NULL on failure. Each is of the horizontals, in up to `most`
 * windows of 11 s from 1 s before S. With `responses` the power is of m/s, and otherwise of counts.

 * `origins` are all the events, if the catalog is only a sample of them; or NULL. */
slq_station_spectra *slq_measure_spectra(slq_context *ctx, const slq_recordings *recordings,
                                         const slq_catalog *catalog,
                                         const slq_origin_series *origins,
                                         const slq_response_list *responses, size_t most);

#endif
