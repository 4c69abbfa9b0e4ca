/* Finds which events, and which families, are the same source, by the correlation of one's template
 * with the other's stacks. All stations shift by one common lag, which is what ties it to a place.
 */
#ifndef SLQ_FAMILY_GROUPING_H
#define SLQ_FAMILY_GROUPING_H

#include "family/family.h"

/* In order, each family joins the most similar of its earlier neighbours, if that is similar
 * enough, and is emptied. The one it joins takes its members, aligned, and with `update` adds its
 * waveforms to its own template. Pairs with too few channels in common are unknown, not unlike. */
bool slq_join_similar(slq_context *ctx, slq_family_list *families, double least_correlation,
                      double reach_km, bool update);

/* A family most of whose events keep a fixed lag from an earlier one's is the same source, seen on
 * other stations or by its P waves. Of the two, drops the one whose place explains fewer picks. */
bool slq_drop_coincident(slq_context *ctx, slq_family_list *families);

#endif
