/* The picks of one sensor in about an hour. Blocks lie fixed in absolute time. */
#ifndef SLQ_PICK_BLOCK_H
#define SLQ_PICK_BLOCK_H

#include "pick/peaks.h"

typedef struct {
    slq_annotator_setup setup;
    slq_peak_search searches[SLQ_PHASES];
    slq_time period;
    int64_t length, margin; /* in samples */
} slq_block_plan;

/* Start from a struct that is zero but for the first two. */
typedef struct {
    const slq_sensor *sensor;
    slq_time start;
    struct {
        slq_peak *items;
        size_t count, capacity;
    } peaks[SLQ_PHASES];
    slq_span *scanned;
    size_t scanned_count, scanned_capacity;
    bool is_recalled;
} slq_block;

/* The block that holds `time`. */
slq_span slq_block_at(const slq_block_plan *plan, slq_time time);

slq_block_layout slq_layout_of(const slq_block_plan *plan);

/* `annotator` is the thread's own, made when first needed. */
bool slq_pick_block(slq_context *ctx, const slq_block_plan *plan, slq_annotator **annotator,
                    slq_block *block);
void slq_block_free(slq_block *block);

/* A site's blocks that start in one day are kept together. Those whose data are the same are
 * recalled, so that a new day costs only the last hour of the day before. Returns how many. */
size_t slq_recall_blocks(slq_context *ctx, const slq_block_plan *plan, slq_block *blocks,
                         size_t count);
bool slq_keep_blocks(slq_context *ctx, const slq_block_plan *plan, const slq_block *blocks,
                     size_t count);

#endif
