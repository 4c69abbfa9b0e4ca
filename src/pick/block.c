#include "pick/block.h"

#include "base/memory.h"
#include "base/numeric.h"

#include <string.h>

/* Blocks begin half a step after a window does, so that the margins need no further windows. */
slq_span slq_block_at(const slq_block_plan *plan, slq_time time) {
    slq_block_layout layout = {plan->setup.model->description.conditioning, plan->length,
                               plan->setup.step / 2};
    return slq_block_in_layout(&layout, time);
}

static void note_scanned(slq_context *ctx, const slq_block_plan *plan, const uint8_t *live,
                         slq_block *block) {
    for (int64_t first = 0; first < plan->length; first++) {
        const uint8_t *dead = memchr(live + first, 0, (size_t)(plan->length - first));
        int64_t end = dead ? dead - live : plan->length;
        if (first < end &&
            SLQ_RESERVE(ctx, block->scanned, block->scanned_capacity, block->scanned_count + 1)) {
            block->scanned[block->scanned_count++] =
                (slq_span){block->start + first * plan->period, block->start + end * plan->period};
        }
        first = end;
    }
}

static slq_annotation annotation_of(const slq_block_plan *plan, slq_time start) {
    return (slq_annotation){.first = start / plan->period - plan->margin,
                            .count = (size_t)(plan->length + 2 * plan->margin)};
}

slq_block_layout slq_layout_of(const slq_block_plan *plan) {
    slq_time start = slq_block_at(plan, 0).end;
    slq_annotation annotation = annotation_of(plan, start);
    slq_grid_trace input = slq_annotation_input(&plan->setup, &annotation);
    int64_t shift = start / plan->period;
    return (slq_block_layout){plan->setup.model->description.conditioning, plan->length, shift,
                              shift - input.first, (int64_t)input.count};
}

bool slq_pick_block(slq_context *ctx, const slq_block_plan *plan, slq_annotator **annotator,
                    slq_block *block) {
    slq_annotation annotation = annotation_of(plan, block->start);
    if (!*annotator) {
        *annotator = slq_annotator_new(ctx, &plan->setup, annotation.count);
    }
    if (!*annotator || !slq_annotate(ctx, *annotator, block->sensor, &annotation)) {
        return false;
    }
    size_t end = (size_t)(plan->margin + plan->length);
    for (int phase = 0; phase < SLQ_PHASES; phase++) {
        const slq_peak_search *search = &plan->searches[phase];
        for (size_t at = slq_next_peak(&annotation, phase, search, (size_t)plan->margin);
             at < end && SLQ_RESERVE(ctx, block->peaks[phase].items, block->peaks[phase].capacity,
                                     block->peaks[phase].count + 1);
             at = slq_next_peak(&annotation, phase, search, at + 1)) {
            block->peaks[phase].items[block->peaks[phase].count++] =
                slq_measure_peak(&annotation, phase, search, at);
        }
    }
    note_scanned(ctx, plan, annotation.live_components + plan->margin, block);
    return !slq_failed(ctx);
}

void slq_block_free(slq_block *block) {
    free(block->peaks[SLQ_P].items);
    free(block->peaks[SLQ_S].items);
    free(block->scanned);
}

static slq_entry entry_of(const slq_block_plan *plan, const slq_block *blocks) {
    const slq_model *model = plan->setup.model;
    slq_entry entry = {slq_day_entry_name("picks", blocks->start, blocks->sensor->station)};
    slq_key_add_model(&entry.key, model);
    SLQ_KEY_ADD(&entry.key, plan->setup.step);
    for (int phase = 0; phase < SLQ_PHASES; phase++) {
        const slq_peak_search *search = &plan->searches[phase];
        const double settings[] = {search->rule, search->threshold, (double)search->separation,
                                   (double)search->window};
        SLQ_KEY_ADD(&entry.key, settings);
    }
    return entry;
}

/* Of the data that decide its picks. */
static slq_key key_of(const slq_block_plan *plan, const slq_block *block) {
    const slq_model_description *model = &plan->setup.model->description;
    slq_time reach = (plan->margin + model->samples + model->context) * plan->period +
                     slq_conditioning_margin(&model->conditioning);
    slq_key key = {0};
    SLQ_KEY_ADD(&key, block->start);
    slq_key_add_site(
        &key, plan->setup.recordings, &(slq_site){block->sensor, 1},
        (slq_span){block->start - reach, block->start + plan->length * plan->period + reach});
    return key;
}

static void take_block(slq_context *ctx, slq_entry *entry, slq_block *block) {
    for (int phase = 0; phase < SLQ_PHASES; phase++) {
        block->peaks[phase].items =
            slq_entry_take_array(ctx, entry, &block->peaks[phase].count, sizeof(slq_peak));
    }
    block->scanned = slq_entry_take_array(ctx, entry, &block->scanned_count, sizeof(slq_span));
}

size_t slq_recall_blocks(slq_context *ctx, const slq_block_plan *plan, slq_block *blocks,
                         size_t count) {
    slq_entry entry = entry_of(plan, blocks);
    bool found = slq_recall(ctx, plan->setup.recordings->waveforms->store, &entry);
    size_t recalled = 0;
    for (slq_time start; found && SLQ_ENTRY_TAKE(&entry, start);) {
        slq_key key;
        SLQ_ENTRY_TAKE(&entry, key);
        size_t i = SLQ_FIRST_FROM(blocks, count, start, start);
        if (i < count && slq_same_key(key, key_of(plan, &blocks[i]))) {
            take_block(ctx, &entry, &blocks[i]);
            blocks[i].is_recalled = true;
            recalled++;
        } else {
            slq_block outdated = {0};
            take_block(ctx, &entry, &outdated);
            slq_block_free(&outdated);
        }
    }
    free(entry.bytes);
    return recalled;
}

bool slq_keep_blocks(slq_context *ctx, const slq_block_plan *plan, const slq_block *blocks,
                     size_t count) {
    slq_entry entry = entry_of(plan, blocks);
    for (const slq_block *block = blocks; block < blocks + count; block++) {
        slq_key key = key_of(plan, block);
        SLQ_ENTRY_PUT(ctx, &entry, block->start);
        SLQ_ENTRY_PUT(ctx, &entry, key);
        for (int phase = 0; phase < SLQ_PHASES; phase++) {
            slq_entry_put_array(ctx, &entry, block->peaks[phase].items, block->peaks[phase].count,
                                sizeof(slq_peak));
        }
        slq_entry_put_array(ctx, &entry, block->scanned, block->scanned_count, sizeof(slq_span));
    }
    bool kept = slq_keep(ctx, plan->setup.recordings->waveforms->store, &entry);
    free(entry.bytes);
    return kept;
}
