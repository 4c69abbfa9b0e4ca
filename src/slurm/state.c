#include "slurm/state.h"

#include "base/csv.h"
#include "base/memory.h"
#include "base/path.h"
#include "base/text.h"
#include "slurm/program.h"
#include "slurm/scripts.h"

#include <string.h>
#include <unistd.h>

void slq_submission_free(slq_submission *s) {
    json_decref(s->record);
    free(s->states);
    free(s->folder);
}

static char *record_path(slq_context *ctx, const char *folder) {
    return slq_format(ctx, "%s/jobs.json", folder);
}

bool slq_save_submission(slq_context *ctx, const slq_submission *s) {
    char *path = record_path(ctx, s->folder);
    bool saved = path && slq_write_json(ctx, path, s->record);
    free(path);
    return saved;
}

static const char *noted(const slq_submission *s, const char *key) {
    return json_string_value(json_object_get(s->record, key));
}

static void note_queued(slq_submission *s, const slq_fields *words) {
    const json_t *arrays = json_object_get(s->record, "arrays");
    slq_task_state found =
        strcmp(words->items[2], "PENDING") == 0 ? SLQ_TASK_PENDING : SLQ_TASK_RUNNING;
    long task = strtol(words->items[1], NULL, 10);
    if (noted(s, "merge_job") && strcmp(words->items[0], noted(s, "merge_job")) == 0) {
        s->states[SLQ_MERGE] = found;
    } else if (json_object_get(arrays, words->items[0]) && task >= 1 && task <= s->tasks) {
        s->states[task] = found;
    }
}

static bool read_states(slq_context *ctx, slq_submission *s) {
    char user[32];
    snprintf(user, sizeof user, "--user=%ld", (long)getuid());
    char *const words[] = {"squeue", "--noheader", "--array", "--all", "--format=%F %K %T",
                           user,     NULL};
    bool any_job = json_object_size(json_object_get(s->record, "arrays")) > 0;
    char *queue = any_job ? slq_run_program(ctx, words) : NULL;
    slq_fields fields = {0};
    char *rest = NULL;
    for (char *line = queue; queue && (line = strtok_r(line, "\n", &rest)); line = NULL) {
        if (slq_fields_split(ctx, &fields, line, ' ') && fields.count == 3) {
            note_queued(s, &fields);
        }
    }
    /* The marks come second, so that a task that ends in between is not taken for failed. */
    for (int task = 0; task <= s->tasks; task++) {
        s->states[task] =
            slq_task_is_marked(ctx, s->folder, task) ? SLQ_TASK_DONE : s->states[task];
        s->counts[s->states[task]] += task != SLQ_MERGE;
    }
    slq_fields_free(&fields);
    free(queue);
    return !slq_failed(ctx);
}

bool slq_load_submission(slq_context *ctx, const char *folder, slq_submission *s) {
    char *path = record_path(ctx, folder);
    *s = (slq_submission){realpath(folder, NULL), path ? slq_read_json(ctx, path) : NULL};
    int format = 0;
    bool whole = s->folder && s->record &&
                 json_unpack(s->record, "{s:i, s:i, s:{}, s:{}}", "format", &format, "tasks",
                             &s->tasks, "options", "arrays") == 0 &&
                 s->tasks >= 1 && s->tasks <= 1000000;
    if (!whole || format != SLQ_SUBMISSION_FORMAT) {
        slq_fail(ctx, "%s/jobs.json: is damaged, or needs a later slowquake", folder);
    } else {
        s->states = slq_alloc(ctx, (size_t)s->tasks + 1, sizeof *s->states);
    }
    free(path);
    return s->states && read_states(ctx, s);
}

bool slq_check_idle(slq_context *ctx, const char *folder) {
    char *path = record_path(ctx, folder);
    slq_submission old = {0};
    if (path && slq_is_file(path) && slq_load_submission(ctx, folder, &old) &&
        (old.counts[SLQ_TASK_PENDING] + old.counts[SLQ_TASK_RUNNING] > 0 ||
         old.states[SLQ_MERGE] == SLQ_TASK_PENDING || old.states[SLQ_MERGE] == SLQ_TASK_RUNNING)) {
        slq_fail(ctx,
                 "%s: jobs from there are still queued or running; wait for them, or scancel them",
                 folder);
    }
    slq_submission_free(&old);
    free(path);
    return !slq_failed(ctx);
}

bool slq_write_submission_status(slq_context *ctx, const char *folder, FILE *stream) {
    static const char *const names[SLQ_TASK_STATES] = {"failed", "pending", "running", "done"};
    slq_submission s;
    if (slq_load_submission(ctx, folder, &s)) {
        fputs("task,state,log\n", stream);
        for (int i = 1; i <= s.tasks + 1; i++) {
            int task = i % (s.tasks + 1);
            char name[32] = "merge";
            if (task != SLQ_MERGE) {
                snprintf(name, sizeof name, "%d", task);
            }
            char *log =
                slq_format(ctx, "%s/%s%s.log", folder, task == SLQ_MERGE ? "" : "task-", name);
            fprintf(stream, "%s,%s,", name, names[s.states[task]]);
            slq_csv_text(stream, log && slq_is_file(log) ? log : "");
            fputc('\n', stream);
            free(log);
        }
        slq_info(ctx, "Tasks: %zu done, %zu running, %zu pending, %zu failed. The merge: %s.%s",
                 s.counts[SLQ_TASK_DONE], s.counts[SLQ_TASK_RUNNING], s.counts[SLQ_TASK_PENDING],
                 s.counts[SLQ_TASK_FAILED], names[s.states[SLQ_MERGE]],
                 s.counts[SLQ_TASK_FAILED] > 0 || s.states[SLQ_MERGE] == SLQ_TASK_FAILED
                     ? " 'submit retry' submits what failed."
                     : "");
    }
    slq_submission_free(&s);
    return !slq_failed(ctx);
}
