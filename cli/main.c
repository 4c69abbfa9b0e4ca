#include "console.h"
#include "slowquake.h"

#include <string.h>

int main(int argc, char **argv) {
    const char *command = argc > 1 ? argv[1] : "help";
    if (strcmp(command, "--version") == 0) {
        printf("slowquake %s\n", slq_version());
        return SLQ_OK;
    }
    if (strcmp(command, "--help") == 0 || strcmp(command, "-h") == 0) {
        command = "help";
    }
    slq_job *job = slq_job_new(command);
    if (!job) {
        fputs("slowquake: out of memory\n", stderr);
        return SLQ_FAILED;
    }
    bool known = !*slq_job_error(job);
    console terminal;
    console_attach(&terminal, job);
    slq_job_set_stream(job, argc > 1 ? stdout : stderr);
    if (argc > 2) {
        slq_job_parse(job, argc - 2, (const char *const *)argv + 2);
    }
    slq_status status = slq_job_run(job);
    console_clear_bar(&terminal);
    if (status != SLQ_OK) {
        fprintf(stderr, "slowquake: %s\n", slq_job_error(job));
    }
    if (status == SLQ_WRONG_USAGE) {
        fprintf(stderr, "See 'slowquake %s%s--help'.\n", known ? command : "", known ? " " : "");
    }
    slq_job_free(job);
    return argc > 1 ? (int)status : SLQ_WRONG_USAGE;
}
