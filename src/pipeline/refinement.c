#include "pipeline/refinement.h"

#include "relocate/event_offset.h"
#include "relocate/lag_files.h"
#include "relocate/relocation.h"
#include "size/family_sizes.h"

#include <stdlib.h>

static void relocate_families(slq_context *ctx, slq_refinement *r) {
    const slq_family_list *families = r->job.families;
    slq_family_link_list links = {0};
    if (slq_link_families(ctx, families, &links)) {
        r->relocations = slq_relocate_linked_families(ctx, families, &links);
        slq_write_family_lags(r->family_lags.stream, r->job.builder->recordings, families, &links);
    }
    free(links.items);
}

/* Restacking changes the families until the first detections come. */
static bool refine_families(slq_context *ctx, slq_refinement *r) {
    const slq_matching_job *job = &r->job;
    if (r->relocations) {
        return true;
    }
    /* The picker's catalog has warned of any that cannot be read. */
    slq_context reader = slq_context_branch(ctx);
    if (job->picked) {
        reader.log = NULL;
    }
    r->scale = slq_read_moment_scale(&reader, job->sizes);
    if (slq_size_families(ctx, &r->scale, job->builder, job->picked, job->folder, job->families)) {
        relocate_families(ctx, r);
        slq_prepare_event_offsets(job->families);
    }
    return !slq_failed(ctx);
}

static bool refine_detections(slq_context *ctx, void *refinement, slq_event_list *events) {
    slq_refinement *r = refinement;
    const slq_family_list *families = r->job.families;
    if (!refine_families(ctx, r) || !slq_size_detections(ctx, &r->scale, families, events)) {
        return false;
    }
    for (size_t i = 0; i < events->count; i++) {
        slq_event *event = &events->events[i];
        slq_fit_event_offset(&event->match);
        slq_relocate_detection(&r->relocations[slq_family_of(&event->match) - families->items],
                               event);
    }
    return r->receive(ctx, r->user, events);
}

static void write_lags(void *refinement, const char *id, const slq_event *event) {
    const slq_refinement *r = refinement;
    slq_write_lags(r->lags.stream, r->job.builder->recordings, id, event);
}

bool slq_match_and_refine(slq_context *ctx, slq_refinement *refinement, slq_catalog_writer *writer,
                          slq_detection_receiver *receive, void *user) {
    slq_refinement *r = refinement;
    const slq_matching_job *job = &r->job;
    if (!slq_output_open_in(ctx, &r->lags, job->folder, SLQ_LAG_FILE) ||
        !slq_output_open_in(ctx, &r->family_lags, job->folder, SLQ_FAMILY_LAG_FILE)) {
        return false;
    }
    fputs(SLQ_LAG_HEADER, r->lags.stream);
    r->receive = receive;
    r->user = user;
    writer->observe = write_lags;
    writer->observer = r;
    if (!slq_match_templates(ctx, job->options, job->builder, job->families, refine_detections,
                             r)) {
        return false;
    }
    return refine_families(ctx, r);
}

bool slq_close_refined_catalog(slq_context *ctx, slq_refinement *refinement,
                               slq_catalog_writer *writer) {
    slq_output_flush(ctx, &refinement->lags);
    slq_output_flush(ctx, &refinement->family_lags);
    slq_catalog_writer_close(ctx, writer);
    slq_output_close(ctx, &refinement->lags);
    slq_output_close(ctx, &refinement->family_lags);
    free(refinement->relocations);
    free(refinement->scale.responses.items);
    return !slq_failed(ctx);
}
