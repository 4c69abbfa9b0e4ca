/* A report, from whichever request asks for one. */
#ifndef SLQ_COMMAND_REPORTING_H
#define SLQ_COMMAND_REPORTING_H

#include "command/catalogs.h"
#include "report/report.h"

extern const slq_option_group slq_report_option_group;

/* Fills in the run's record and the options, and writes the report. */
bool slq_report_on(slq_context *ctx, const slq_request *request, slq_report report,
                   const char *path);

/* Fails if a file that the report will need is unfit. */
bool slq_check_report_inputs(slq_context *ctx, const slq_request *request);

/* Writes report.html in a finished run's folder, and with `quakeml`, catalog.xml. A run that has
 * not `matched` is told if it should have. */
bool slq_finish_run(slq_context *ctx, const slq_request *request, bool matched, bool quakeml,
                    slq_report report);

#endif
