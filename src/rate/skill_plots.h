/* The figures of Johnson and Johnson (2021). */
#ifndef SLQ_RATE_SKILL_PLOTS_H
#define SLQ_RATE_SKILL_PLOTS_H

#include "rate/counts.h"

enum { SLQ_PERIODS = 3 };

/* Their figure 3, as scatter.svg: estimate against count in the train, test and blind periods. */
bool slq_plot_scatter(slq_context *ctx, const slq_counted_features *data, const float *estimates,
                      const slq_span periods[SLQ_PERIODS], const char *folder);

/* Their figure 4, as series.svg and moving.csv: both in time, and their agreement over a moving
 * week. Only rows from `from` on are drawn. */
bool slq_plot_series(slq_context *ctx, const slq_counted_features *data, const float *estimates,
                     slq_time from, const char *folder);

#endif
