#include "slurm/scripts.h"

#include "base/files.h"
#include "base/text.h"
#include "slurm/program.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

const slq_step slq_first_array = {"task", true}, slq_merge_step = {"merge"};

char *slq_task_path(slq_context *ctx, const char *folder, const slq_step *step, int task,
                    const char *ending) {
    return step->is_array ? slq_format(ctx, "%s/%s-%d.%s", folder, step->name, task, ending)
                          : slq_format(ctx, "%s/%s.%s", folder, step->name, ending);
}

bool slq_task_is_marked(slq_context *ctx, const char *folder, const slq_step *step, int task) {
    char *path = slq_task_path(ctx, folder, step, task, "done");
    bool marked = path && slq_is_file(path);
    free(path);
    return marked;
}

static void write_preamble(FILE *stream, const char *directory, const char *folder) {
    fputs("#!/bin/sh\n# Written by 'slowquake submit'.\nset -eu\ncd ", stream);
    slq_write_shell_word(stream, directory);
    fputs("\nmarks=", stream);
    slq_write_shell_word(stream, folder);
    fputs("\nexport OMP_NUM_THREADS=\"${SLURM_CPUS_PER_TASK:-1}\"\n", stream);
}

static void write_check(FILE *stream, const slq_step *before, int tasks) {
    fputs("# The command would do a failed job's share itself, which could take days.\n", stream);
    if (before->is_array) {
        fprintf(stream, "for job in $(seq -f '%s-%%.0f' %d); do\n", before->name, tasks);
    } else {
        fprintf(stream, "for job in %s; do\n", before->name);
    }
    fputs("    if [ ! -e \"$marks/$job.done\" ]; then\n"
          "        echo \"$job did not finish. See 'slowquake submit status'.\" >&2\n"
          "        exit 1\n"
          "    fi\n"
          "done\n",
          stream);
}

/* The step's own options go first, since the user's words may end in inputs after "--". */
static void write_command(FILE *stream, const slq_batch_command *command, const slq_step *step) {
    slq_write_shell_word(stream, command->program);
    fputc(' ', stream);
    slq_write_shell_word(stream, command->words[0]);
    if (step->stage) {
        fprintf(stream, " --stage %s", step->stage);
    }
    if (step->is_array) {
        fprintf(stream, " --shard \"$SLURM_ARRAY_TASK_ID/%d\"", command->tasks);
    }
    for (size_t i = 1; i < command->word_count; i++) {
        fputc(' ', stream);
        slq_write_shell_word(stream, command->words[i]);
    }
    fprintf(stream, "\n: >\"$marks/%s%s.done\"\n", step->name,
            step->is_array ? "-$SLURM_ARRAY_TASK_ID" : "");
}

static void clear_marks(slq_context *ctx, const char *folder, const slq_step *step, int tasks) {
    for (int task = 1; task <= slq_step_tasks(step, tasks); task++) {
        char *path = slq_task_path(ctx, folder, step, task, "done");
        if (path && unlink(path) != 0 && errno != ENOENT) {
            slq_fail(ctx, "%s: %s", path, strerror(errno));
        }
        free(path);
    }
}

bool slq_write_batch_scripts(slq_context *ctx, const char *folder,
                             const slq_batch_command *command) {
    char *directory = realpath(".", NULL);
    if (!directory) {
        return slq_fail(ctx, "the working directory: %s", strerror(errno));
    }
    for (size_t i = 0; i < command->step_count && !slq_failed(ctx); i++) {
        const slq_step *step = &command->steps[i];
        clear_marks(ctx, folder, step, command->tasks);
        char *path = slq_format(ctx, "%s/%s.sh", folder, step->name);
        slq_output output = {0};
        if (path && slq_output_open(ctx, &output, path)) {
            write_preamble(output.stream, directory, folder);
            if (i > 0) {
                write_check(output.stream, &command->steps[i - 1], command->tasks);
            }
            write_command(output.stream, command, step);
        }
        slq_output_close(ctx, &output);
        free(path);
    }
    free(directory);
    return !slq_failed(ctx);
}
