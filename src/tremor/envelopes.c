#include "tremor/envelopes.h"

#include "base/memory.h"
#include "base/numeric.h"

#include <omp.h>
#include <string.h>

bool slq_envelopes_init(slq_context *ctx, const slq_recordings *recordings,
                        const slq_envelope_plan *plan, slq_time overhang,
                        slq_envelopes *envelopes) {
    slq_envelopes *e = envelopes;
    *e = (slq_envelopes){*plan, recordings, .threads = ctx->threads,
                         .bin_count = (size_t)slq_ceil_div(SLQ_DAY + overhang, SLQ_BIN)};
    e->meters = slq_alloc(ctx, (size_t)e->threads, sizeof *e->meters);
    e->sensors = slq_alloc(ctx, recordings->site_count, sizeof(slq_sensor *));
    e->levels = slq_alloc(ctx, recordings->site_count * SLQ_ENVELOPE_BANDS * e->bin_count,
                          sizeof *e->levels);
    for (int i = 0; e->meters && i < e->threads; i++) {
        slq_envelope_meter_init(ctx, recordings, plan, &e->meters[i]);
    }
    return !slq_failed(ctx);
}

void slq_envelopes_free(slq_envelopes *envelopes) {
    for (int i = 0; envelopes->meters && i < envelopes->threads; i++) {
        slq_envelope_meter_free(&envelopes->meters[i]);
    }
    slq_drop_offered_blocks(envelopes, SLQ_TIME_MAX);
    free(envelopes->meters);
    free(envelopes->offered);
    free(envelopes->sensors);
    free(envelopes->levels);
}

void slq_offer_block(slq_context *ctx, slq_envelopes *envelopes, const slq_block_reading *reading) {
    slq_envelopes *e = envelopes;
    slq_envelope_block block = {0};
    bool kept = false;
    if (slq_measure_envelopes(ctx, &e->meters[omp_get_thread_num()], reading, &block)) {
#pragma omp critical(slq_offered_blocks)
        if (SLQ_RESERVE(ctx, e->offered, e->offered_capacity, e->offered_count + 1)) {
            e->offered[e->offered_count++] = block;
            kept = true;
        }
    }
    if (!kept) {
        free(block.levels);
    }
}

void slq_drop_offered_blocks(slq_envelopes *envelopes, slq_time time) {
    size_t kept = 0;
    for (size_t i = 0; i < envelopes->offered_count; i++) {
        if (envelopes->offered[i].span.end <= time) {
            free(envelopes->offered[i].levels);
        } else {
            envelopes->offered[kept++] = envelopes->offered[i];
        }
    }
    envelopes->offered_count = kept;
}

static slq_span day_from(const slq_envelopes *e, slq_time midnight) {
    return (slq_span){midnight, midnight + (slq_time)e->bin_count * SLQ_BIN};
}

slq_span slq_envelope_reach(const slq_envelopes *envelopes, slq_time midnight) {
    slq_span day = day_from(envelopes, midnight);
    return (slq_span){slq_envelope_block_reach(&envelopes->plan, day.start).start,
                      slq_envelope_block_reach(&envelopes->plan, day.end - 1).end};
}

static const slq_envelope_block *find_offered(const slq_envelopes *e, const slq_sensor *sensor,
                                              slq_time start) {
    for (size_t i = 0; i < e->offered_count; i++) {
        if (e->offered[i].sensor == sensor && e->offered[i].span.start == start) {
            return &e->offered[i];
        }
    }
    return NULL;
}

static void copy_block(const slq_envelopes *e, size_t site, const slq_envelope_block *block) {
    slq_span part = slq_span_overlap(block->span, e->span);
    int64_t block_bins = (block->span.end - block->span.start) / SLQ_BIN;
    for (int band = 0; band < SLQ_ENVELOPE_BANDS; band++) {
        memcpy(slq_levels_of(e, site, band) + (part.start - e->span.start) / SLQ_BIN,
               block->levels + band * block_bins + (part.start - block->span.start) / SLQ_BIN,
               (size_t)((part.end - part.start) / SLQ_BIN) * sizeof(slq_level));
    }
}

static void fill_block(slq_context *ctx, slq_envelopes *e, size_t site, slq_span span) {
    const slq_site own = {e->sensors[site], 1};
    if (!own.sensors || !slq_choose_sensor(&own, span) || slq_failed(ctx)) {
        return;
    }
    const slq_envelope_block *offered = find_offered(e, own.sensors, span.start);
    if (offered) {
        copy_block(e, site, offered);
#pragma omp atomic
        e->blocks_shared++;
        return;
    }
    slq_envelope_block block = {0};
    if (slq_read_envelope_block(ctx, &e->meters[omp_get_thread_num()], own.sensors, span.start,
                                &block)) {
        copy_block(e, site, &block);
    }
    free(block.levels);
#pragma omp atomic
    e->blocks_read++;
}

bool slq_read_envelopes(slq_context *ctx, slq_envelopes *envelopes, slq_time midnight,
                        const slq_tremor_network *network) {
    slq_envelopes *e = envelopes;
    size_t sites = e->recordings->site_count;
    e->span = day_from(e, midnight);
    for (size_t site = 0; site < sites; site++) {
        bool used = network->station_phases[site] >= 0;
        e->sensors[site] = used ? slq_choose_sensor(&e->recordings->sites[site], e->span) : NULL;
    }
    for (size_t i = 0; i < sites * SLQ_ENVELOPE_BANDS * e->bin_count; i++) {
        e->levels[i] = SLQ_NO_LEVEL;
    }
    slq_span first = slq_block_in_layout(&e->plan.layout, e->span.start);
    slq_time length = first.end - first.start;
    size_t blocks = (size_t)slq_ceil_div(e->span.end - first.start, length);
#pragma omp parallel for schedule(dynamic) num_threads(e->threads)
    for (size_t i = 0; i < sites * blocks; i++) {
        slq_time start = first.start + (slq_time)(i % blocks) * length;
        fill_block(ctx, e, i / blocks, (slq_span){start, start + length});
    }
    return !slq_failed(ctx);
}

float slq_mean_level(const slq_level *levels, size_t count) {
    int64_t sum = 0;
    size_t live = 0;
    for (size_t i = 0; i < count; i++) {
        if (levels[i] != SLQ_NO_LEVEL) {
            sum += levels[i];
            live++;
        }
    }
    return (float)sum / (float)live;
}
