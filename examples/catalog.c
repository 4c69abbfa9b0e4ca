/* Makes a catalog through the library, with its messages and progress in our own hands.
 *
 *     cc catalog.c $(pkg-config --cflags --libs slowquake) -o catalog
 *     ./catalog ARCHIVE STATIONS VELOCITY FOLDER
 */
#include <slowquake.h>

static void print_message(void *stream, slq_log_level level, const char *message) {
    fprintf(stream, "%s: %s\n", level == SLQ_LOG_WARNING ? "warning" : "note", message);
}

static void print_progress(void *stream, const char *stage, double fraction_done) {
    fprintf(stream, "%-20s %3.0f%%\r", stage, 100 * fraction_done);
}

int main(int argc, char **argv) {
    if (argc != 5) {
        fputs("usage: catalog ARCHIVE STATIONS VELOCITY FOLDER\n", stderr);
        return SLQ_WRONG_USAGE;
    }
    slq_job *job = slq_job_new("run");
    if (!job) {
        return SLQ_FAILED;
    }
    slq_job_on_log(job, print_message, stdout);
    slq_job_on_progress(job, print_progress, stderr);
    slq_job_add_input(job, argv[1]);
    slq_job_set(job, "stations", argv[2]);
    slq_job_set(job, "velocity", argv[3]);
    slq_job_set(job, "output", argv[4]);

    /* A mistake in any call above shows here too. */
    slq_status status = slq_job_run(job);
    if (status != SLQ_OK) {
        fprintf(stderr, "%s\n", slq_job_error(job));
    }
    slq_job_free(job);
    return (int)status;
}
