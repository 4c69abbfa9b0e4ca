/* Two catalogs side by side. */
#ifndef SLQ_ANALYSIS_COMPARISON_H
#define SLQ_ANALYSIS_COMPARISON_H

#include "catalog/origins.h"

typedef struct {
    double seconds, km;
} slq_tolerance;

/* Cuts both to the days that both span. */
slq_span slq_keep_common_days(slq_origin_list *first, slq_origin_list *second);

/* The share of `own` that have one of `other` within the tolerance; `matched` gets which. */
double slq_match_catalogs(const slq_origin_list *own, const slq_origin_list *other,
                          slq_tolerance tolerance, bool *matched);

/* The same with `own` shifted by a few times the tolerance, which keeps bursts on bursts. */
double slq_chance_share(const slq_origin_list *own, const slq_origin_list *other,
                        slq_tolerance tolerance);

/* Pearson's r of the daily counts. Given a folder, writes daily.csv and daily.svg there. */
double slq_compare_daily_counts(slq_context *ctx, const slq_origin_list *const lists[2],
                                slq_span days, const char *folder);

#endif
