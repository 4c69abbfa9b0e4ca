/* The probability that a detection is false, from the scores of the whole run. Reversed templates
 * give the density of false scores, and what the true-way ones have beyond that is real: Efron's
 * (2004) local false discovery rate. Detections in bursts are reckoned apart from the others. */
#ifndef SLQ_FAMILY_FALSE_DETECTIONS_H
#define SLQ_FAMILY_FALSE_DETECTIONS_H

#include "family/detection.h"
#include "family/match_options.h"

enum { SLQ_SCORE_BINS = 200 };

/* By bin of score. */
typedef struct {
    double found[SLQ_SCORE_BINS], reversed[SLQ_SCORE_BINS];
    double expected_false[SLQ_SCORE_BINS], expected_real[SLQ_SCORE_BINS];
} slq_score_tally;

typedef struct {
    slq_match_options options;
    slq_score_tally tallies[2]; /* outside bursts, and in them */
    size_t family_count;
    double (*found_by_family)[SLQ_SCORE_BINS / 4]; /* in wider bins */
    double *real_by_family;
    double real;
} slq_false_detections;

/* Free it even after a failure. */
bool slq_false_detections_init(slq_context *ctx, const slq_match_options *options,
                               size_t family_count, slq_false_detections *model);
void slq_false_detections_free(slq_false_detections *model);

void slq_tally_detection(slq_false_detections *model, const slq_detection *detection);

/* Once all have been tallied. */
void slq_fit_false_detections(slq_false_detections *model);

double slq_false_rate_of(const slq_false_detections *model, const slq_detection *detection);

/* That the family's epicentre is a wrong one. Its depth and origin time trade off, and move all its
 * events alike without making any less real; their own errors say by how much. */
double slq_chance_of_misplacement(const slq_family *family);

#endif
