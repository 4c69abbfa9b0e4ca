#include "analysis/clusters.h"
#include "base/files.h"
#include "base/text.h"
#include "command/catalogs.h"

#include <stdlib.h>
#include <string.h>

static const slq_option OPTIONS[] = {
    {"summary", SLQ_OPTION_TEXT, 0, "FILE",
     .help = "a row for each cluster; by default NAME.clusters.csv beside -o NAME.csv"},
    {0}};
static const slq_option_group GROUP = {"Output", OPTIONS, NULL};

static void summarise(slq_context *ctx, const slq_origin_list *list,
                      const slq_clustering *clustering) {
    enum { MOST_LISTED = 20 };
    size_t clustered = 0;
    size_t unplaced = 0;
    size_t without_tremor = 0;
    for (size_t i = 0; i < list->count; i++) {
        if (clustering->labels[i] >= 0) {
            clustered++;
        }
        if (!slq_is_placed(&list->items[i])) {
            unplaced++;
        }
    }
    slq_info(ctx, "%zu clusters, and %zu of %zu events in none", clustering->count,
             list->count - clustered, list->count);
    if (unplaced > 0) {
        slq_warn(ctx, "%zu events have no position; see --places", unplaced);
    }
    for (size_t i = 0; i < clustering->count; i++) {
        const slq_cluster *c = &clustering->items[i];
        if (c->tremor_count != 0) {
            continue;
        }
        without_tremor++;
        if (without_tremor <= MOST_LISTED) {
            slq_info(ctx, "  no tremor with cluster %zu: %zu events from %.10s at %.2f, %.2f", i,
                     c->count, slq_format_time(c->span.start).text, c->centroid.latitude,
                     c->centroid.longitude);
        }
    }
    if (without_tremor > MOST_LISTED) {
        slq_info(ctx, "  and %zu more, whose n_tremor is 0 in the summary",
                 without_tremor - MOST_LISTED);
    }
}

static void write_tables(slq_context *ctx, const slq_request *request,
                         const slq_named_catalog *catalog, const slq_clustering *clustering) {
    const char *path = slq_request_given(request, "output");
    const char *summary_path = slq_request_given(request, "summary");
    char *beside = NULL;
    if (!summary_path && path && slq_ends_with(path, ".csv")) {
        beside = slq_format(ctx, "%.*s.clusters.csv", (int)(strlen(path) - strlen(".csv")), path);
        summary_path = beside;
    }
    slq_output events = {0};
    slq_output summary = {0};
    if (slq_output_open_or(ctx, &events, path, request->stream)) {
        const slq_added_column added[] = {
            {"cluster", clustering->labels}, {"core", clustering->is_core}, {0}};
        slq_write_origins(ctx, catalog->path, &catalog->list, added, events.stream);
        if (summary_path && slq_output_open_or(ctx, &summary, summary_path, request->stream)) {
            slq_write_clusters(clustering, summary.stream);
        }
        summarise(ctx, &catalog->list, clustering);
    }
    slq_output_close(ctx, &events);
    slq_output_close(ctx, &summary);
    free(beside);
}

static bool run(slq_context *ctx, const slq_request *request) {
    slq_cluster_options options;
    slq_request_fill(request, &slq_cluster_option_group, &options);
    slq_named_catalog catalog = {0};
    slq_clustering clustering = {0};
    if (slq_open_catalog(ctx, request, request->inputs[0], &catalog)) {
        slq_origin_series series = slq_series_of(&catalog.list);
        if (slq_find_clusters(ctx, &options, &series, &clustering)) {
            write_tables(ctx, request, &catalog, &clustering);
        }
    }
    slq_clustering_free(&clustering);
    slq_named_catalog_free(&catalog);
    return !slq_failed(ctx);
}

const slq_command slq_cluster_command = {
    .name = "cluster",
    .topic = SLQ_STUDYING_CATALOGS,
    .rank = 2,
    .summary = "find episodes in a catalog, and how they migrate",
    .usage = "CATALOG -o clustered.csv",
    .description = "Runs DBSCAN in space and time, as Lin et al. do. Writes the catalog with a "
                   "cluster column, which is -1 for "
                   "none, and a summary of each cluster.",
    .min_inputs = 1,
    .max_inputs = 1,
    .groups = {&slq_output_file_option, &GROUP, &slq_cluster_option_group,
               SLQ_ORIGIN_OPTION_GROUPS},
    .run = run};
