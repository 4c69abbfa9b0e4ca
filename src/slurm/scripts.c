#include "slurm/scripts.h"

#include "base/files.h"
#include "base/text.h"
#include "slurm/program.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char *mark_path(slq_context *ctx, const char *folder, int task) {
    return task ? slq_format(ctx, "%s/task-%d.done", folder, task)
                : slq_format(ctx, "%s/merge.done", folder);
}

bool slq_task_is_marked(slq_context *ctx, const char *folder, int task) {
    char *path = mark_path(ctx, folder, task);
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

/* `added` goes first among the options, since the user's words may end in inputs after "--". */
static void write_command(FILE *stream, const slq_batch_command *command, const char *added) {
    slq_write_shell_word(stream, command->program);
    for (size_t i = 0; i < command->word_count; i++) {
        fputc(' ', stream);
        slq_write_shell_word(stream, command->words[i]);
        fputs(i == 0 ? added : "", stream);
    }
    fputc('\n', stream);
}

bool slq_write_batch_scripts(slq_context *ctx, const char *folder,
                             const slq_batch_command *command) {
    for (int task = 0; task <= command->tasks; task++) {
        char *path = mark_path(ctx, folder, task);
        if (path && unlink(path) != 0 && errno != ENOENT) {
            slq_fail(ctx, "%s: %s", path, strerror(errno));
        }
        free(path);
    }
    char *directory = realpath(".", NULL);
    slq_output output = {0};
    if (!directory) {
        return slq_fail(ctx, "the working directory: %s", strerror(errno));
    }
    if (slq_output_open_in(ctx, &output, folder, "task.sh")) {
        char shard[64];
        snprintf(shard, sizeof shard, " --shard \"$SLURM_ARRAY_TASK_ID/%d\"", command->tasks);
        write_preamble(output.stream, directory, folder);
        write_command(output.stream, command, shard);
        fputs(": >\"$marks/task-$SLURM_ARRAY_TASK_ID.done\"\n", output.stream);
    }
    if (slq_output_close(ctx, &output) && slq_output_open_in(ctx, &output, folder, "merge.sh")) {
        write_preamble(output.stream, directory, folder);
        fprintf(output.stream,
                "# The command would do a failed task's share itself, which could take days.\n"
                "for task in $(seq %d); do\n"
                "    if [ ! -e \"$marks/task-$task.done\" ]; then\n"
                "        echo \"Task $task did not finish. See 'slowquake submit status'.\" >&2\n"
                "        exit 1\n"
                "    fi\n"
                "done\n",
                command->tasks);
        write_command(output.stream, command, "");
        fputs(": >\"$marks/merge.done\"\n", output.stream);
    }
    free(directory);
    return slq_output_close(ctx, &output);
}
