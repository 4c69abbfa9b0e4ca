#include "pipeline/template_stage.h"

#include "base/memory.h"
#include "base/text.h"
#include "catalog/catalog_reader.h"
#include "catalog/catalog_writer.h"
#include "family/template_files.h"
#include "locate/station_terms.h"
#include "pipeline/merger.h"

#include <string.h>

bool slq_family_network_init(slq_context *ctx, const slq_recordings *recordings,
                             const slq_geometry_options *geometry,
                             const slq_locator_options *locator, const char *terms,
                             slq_family_network *network) {
    *network = (slq_family_network){0};
    slq_station_picks *picks = slq_alloc(ctx, recordings->site_count, sizeof *picks);
    for (size_t i = 0; picks && i < recordings->site_count; i++) {
        picks[i] = (slq_station_picks){recordings->archive->span, {1, 1}};
        slq_names_add(ctx, &network->names, recordings->sites[i].sensors->station);
    }
    slq_context hushed = slq_context_branch(ctx);
    hushed.log = NULL;
    /* Its warnings speak of picks, and the picker's catalog has given them already. */
    if (picks &&
        !slq_make_geometry(&hushed, geometry, &network->names, picks, &network->geometry)) {
        slq_set_error(ctx, hushed.status, "%s", hushed.error);
    }
    free(picks);
    return !slq_failed(ctx) && (!terms || slq_read_terms(ctx, terms, &network->geometry)) &&
           slq_locator_init(ctx, &network->geometry, locator, &network->locator);
}

void slq_family_network_free(slq_family_network *network) {
    slq_locator_free(&network->locator);
    slq_geometry_free(&network->geometry);
    slq_names_free(&network->names);
}

typedef struct {
    const slq_family_builder *builder;
    slq_catalog picked;
    slq_merger merger; /* has no events unless merging */
    slq_catalog_writer writer;
    size_t finders[3];
} outlet;

static void write_events(outlet *m, const slq_event_list *events) {
    for (size_t i = 0; i < events->count; i++) {
        if (!events->events[i].rejection) {
            m->finders[events->events[i].found_by]++;
            slq_write_event(&m->writer, events, &events->events[i]);
        }
    }
}

static bool receive(slq_context *ctx, void *user, const slq_family_list *families,
                    slq_event_list *events) {
    outlet *m = user;
    if (m->merger.all) {
        slq_merge_detections(ctx, &m->merger, families, events);
    } else {
        write_events(m, events);
    }
    return !slq_failed(ctx);
}

static bool read_picked(slq_context *ctx, const char *folder, outlet *m) {
    return slq_read_catalog_folder(ctx, folder, &m->picked) &&
           slq_merger_init(ctx, m->builder->locator->geometry, &m->picked, &m->merger);
}

static void summarise(slq_context *ctx, const outlet *m, const slq_family_list *families,
                      const char *folder, slq_catalog_summary *summary) {
    summary->events = m->writer.written;
    summary->expected_false = m->writer.expected_false;
    memcpy(summary->kinds, m->writer.kinds, sizeof summary->kinds);
    if (summary->events == 0) {
        if (!m->merger.all) {
            snprintf(summary->why_empty, sizeof summary->why_empty, "%s",
                     families->count ? "no correlation reached --mad" : "no family is left");
        }
        slq_warn(ctx, "no events: %s", summary->why_empty);
        return;
    }
    slq_info(ctx, "%zu events of %zu families in %s/catalog.csv", summary->events, families->count,
             folder);
    if (m->merger.all) {
        slq_info(ctx, "  found by the picker alone: %zu, by templates alone: %zu, by both: %zu",
                 m->finders[SLQ_BY_PICKER], m->finders[SLQ_BY_TEMPLATES], m->finders[SLQ_BY_BOTH]);
    }
    if (!isnan(summary->expected_false)) {
        slq_info(ctx, "  about %.1f of them (%.1f%%) are false", summary->expected_false,
                 100 * summary->expected_false / (double)summary->events);
    }
}

bool slq_match_into_catalog(slq_context *ctx, const slq_match_options *options,
                            const slq_family_builder *builder, slq_family_list *families,
                            const char *picked, const char *folder, slq_catalog_summary *summary) {
    outlet m = {builder};
    char *templates = slq_format(ctx, "%s/templates", folder);
    if (templates && (!picked || read_picked(ctx, picked, &m)) &&
        slq_catalog_writer_open(ctx, &m.writer, folder, &m.picked.stations, false) &&
        slq_match_templates(ctx, options, builder, families, receive, &m)) {
        if (m.merger.all) {
            slq_sort_events(m.merger.all);
            write_events(&m, m.merger.all);
        }
        if (picked || options->restacks > 0) {
            slq_write_templates(ctx, templates, families);
        }
    }
    if (slq_catalog_writer_close(ctx, &m.writer)) {
        summarise(ctx, &m, families, folder, summary);
    }
    slq_catalog_free(&m.picked);
    slq_merger_free(&m.merger);
    free(templates);
    return !slq_failed(ctx);
}
