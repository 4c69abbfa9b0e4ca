#include "command/reporting.h"

#include "base/files.h"
#include "base/text.h"
#include "catalog/digest.h"
#include "report/coasts.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *reference, *coasts, *outlines;
    double strike_deg;
} options;

static const slq_option OPTIONS[] = {
    {"reference", SLQ_OPTION_TEXT, offsetof(options, reference), "FILE",
     .help = "a catalog whose counts to draw beside this one's"},
    {"coasts", SLQ_OPTION_TEXT, offsetof(options, coasts), "DIR",
     .help = "of GSHHG's binned files, or none; by default where Debian installs them"},
    {"outlines", SLQ_OPTION_TEXT, offsetof(options, outlines), "FILE",
     .help = "faults or other lines for the map, as GeoJSON"},
    {"strike", SLQ_OPTION_NUMBER, offsetof(options, strike_deg), "DEGREES", NULL, -360, 360,
     .help = "of the sections; by default the epicentres' longest axis"},
    {0}};
const slq_option_group slq_report_option_group = {"Report", OPTIONS, NULL};

/* Activity is dense if this share of the events each end so many more within this time. */
enum { CROWD = 3 };
static const slq_time CROWD_DURATION = 60 * SLQ_SECOND;
static const double CROWDED_SHARE = 0.1;

bool slq_check_report_inputs(slq_context *ctx, const slq_request *request) {
    options own;
    slq_request_fill(request, &slq_report_option_group, &own);
    slq_named_catalog reference = {0};
    if (own.reference) {
        slq_open_catalog(ctx, NULL, own.reference, &reference);
    }
    json_decref(own.outlines ? slq_read_json(ctx, own.outlines) : NULL);
    slq_named_catalog_free(&reference);
    return !slq_failed(ctx) && slq_check_coasts(ctx, own.coasts);
}

static bool is_tremor_file(const char *path) {
    return strcmp(path, "tremor.csv") == 0 || slq_ends_with(path, "/tremor.csv");
}

/* The tremor.csv beside a run's catalog, for free(), or NULL. */
static char *find_tremor(slq_context *ctx, const char *folder) {
    char *path = slq_format(ctx, "%s/tremor.csv", folder);
    if (path && !slq_is_file(path)) {
        free(path);
        return NULL;
    }
    return path;
}

/* That between the request's --start and --end. */
static void read_tremor(slq_context *ctx, const slq_request *request, const char *path,
                        slq_origin_list *tremor) {
    slq_selection selection;
    slq_request_fill(request, &slq_selection_options, &selection);
    if (slq_read_origins(ctx, path, tremor) && tremor->count > 0) {
        size_t first = slq_first_origin_from(tremor, selection.span.start);
        size_t end = slq_first_origin_from(tremor, selection.span.end);
        tremor->count = end > first ? end - first : 0;
        memmove(tremor->items, tremor->items + first, tremor->count * sizeof *tremor->items);
    }
}

bool slq_report_on(slq_context *ctx, const slq_request *request, slq_report report,
                   const char *path) {
    options own;
    slq_cluster_options clustering;
    slq_request_fill(request, &slq_report_option_group, &own);
    slq_request_fill(request, &slq_cluster_option_group, &clustering);
    char *record_path = report.folder ? slq_format(ctx, "%s/run.json", report.folder) : NULL;
    json_t *record =
        record_path && slq_is_file(record_path) ? slq_read_json(ctx, record_path) : NULL;
    /* A report is passed around, and need not show where its author keeps things. */
    json_object_del(record, "options");
    json_object_del(record, "inputs");
    report.is_tremor = is_tremor_file(report.path);
    char *own_tremor = report.folder && !report.is_tremor ? find_tremor(ctx, report.folder) : NULL;
    if (!clustering.tremor) {
        clustering.tremor = own_tremor;
    }
    slq_origin_list tremor = {0};
    slq_origin_list reference = {0};
    if (clustering.tremor) {
        read_tremor(ctx, request, clustering.tremor, &tremor);
    }
    if (own.reference) {
        slq_read_origins(ctx, own.reference, &reference);
    }
    if (!slq_failed(ctx) && slq_check_coasts(ctx, own.coasts)) {
        report.clustering = &clustering;
        report.reference = own.reference ? &reference : NULL;
        report.tremor = tremor.count ? &tremor : NULL;
        report.coasts = own.coasts;
        report.outlines = own.outlines;
        report.strike_deg = isnan(own.strike_deg) ? NULL : &own.strike_deg;
        report.record = record;
        slq_write_report(ctx, &report, path);
    }
    slq_origin_list_free(&reference);
    slq_origin_list_free(&tremor);
    free(own_tremor);
    json_decref(record);
    free(record_path);
    return !slq_failed(ctx);
}

/* The picker resolves few of the events in tremor, but those few come close together. */
static void advise_on_tremor(const slq_context *ctx, const slq_origin_series *events) {
    slq_origin_reader reader = {events};
    slq_origin_reader behind = {events};
    size_t crowded = 0;
    for (size_t i = CROWD; i < events->count; i++) {
        const slq_origin *origin = slq_origin_at(&reader, i);
        if (origin->kind != SLQ_EARTHQUAKE &&
            origin->time - slq_origin_at(&behind, i - CROWD)->time < CROWD_DURATION) {
            crowded++;
        }
    }
    if (crowded >= CROWD && (double)crowded >= CROWDED_SHARE * (double)events->count) {
        slq_info(ctx, "Many events come in dense bursts, where the picker alone misses most of "
                      "them; --match will do far better");
    }
}

bool slq_finish_run(slq_context *ctx, const slq_request *request, bool matched, bool quakeml,
                    slq_report report) {
    char *page = slq_format(ctx, "%s/report.html", report.folder);
    char *catalog = slq_format(ctx, "%s/catalog.csv", report.folder);
    char *arrivals = slq_format(ctx, "%s/arrivals.csv", report.folder);
    FILE *spool = slq_open_scratch_file(ctx, request->store);
    slq_output output = {0};
    if (quakeml) {
        slq_output_open_in(ctx, &output, report.folder, "catalog.xml");
    }
    slq_digest digest = {0};
    if (!slq_failed(ctx)) {
        slq_digest_catalog(ctx, report.folder, spool, output.stream, &digest);
    }
    report.path = catalog;
    report.arrivals = arrivals;
    report.events = &digest.origins;
    report.details = &digest.sample;
    if (slq_output_close(ctx, &output) && slq_report_on(ctx, request, report, page)) {
        slq_info(ctx, "The report is %s", page);
        if (!matched) {
            advise_on_tremor(ctx, &digest.origins);
        }
    }
    slq_digest_free(&digest);
    if (spool) {
        fclose(spool);
    }
    free(arrivals);
    free(catalog);
    free(page);
    return !slq_failed(ctx);
}
