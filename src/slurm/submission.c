#include "slurm/submission.h"

#include "base/csv.h"
#include "base/memory.h"
#include "base/path.h"
#include "base/text.h"
#include "slurm/program.h"
#include "slurm/state.h"

#include <ctype.h>
#include <string.h>

#define FIELD(name) offsetof(slq_slurm_options, name)
static const slq_option OPTIONS[] = {
    {"cpus", SLQ_OPTION_INTEGER, FIELD(cpus), "N", NULL, 1, 4096,
     .help = "for each task; the cluster's default is usually one"},
    {"time", SLQ_OPTION_TEXT, FIELD(time), "LIMIT", .help = "for each task, as sbatch takes it"},
    {"merge-cpus", SLQ_OPTION_INTEGER, FIELD(merge_cpus), "N", NULL, 1, 4096,
     .help = "for the merge job, which also associates; by default as for a task"},
    {"merge-time", SLQ_OPTION_TEXT, FIELD(merge_time), "LIMIT", .help = "likewise"},
    {"memory", SLQ_OPTION_TEXT, FIELD(memory), "SIZE", .help = "for each job, such as 2G"},
    {"partition", SLQ_OPTION_TEXT, FIELD(partition), "NAME", .help = "to submit to"},
    {"account", SLQ_OPTION_TEXT, FIELD(account), "NAME", .help = "to charge"},
    {"sbatch", SLQ_OPTION_TEXT, FIELD(more), "WORDS",
     .help = "more for sbatch, as in --sbatch='--qos=long --constraint=avx512'"},
    {"dry-run", SLQ_OPTION_FLAG, FIELD(dry_run),
     .help = "write the scripts and print the sbatch commands, but submit nothing"},
    {0}};
const slq_option_group slq_slurm_option_group = {"Slurm", OPTIONS, NULL};

static void note_options(slq_submission *s, const slq_slurm_options *options) {
    json_t *kept = json_object_get(s->record, "options");
    for (const slq_option *option = OPTIONS; option->name; option++) {
        const void *field = (const char *)options + option->offset;
        if (option->type == SLQ_OPTION_INTEGER && *(const int *)field > 0) {
            json_object_set_new(kept, option->name, json_sprintf("%d", *(const int *)field));
        } else if (option->type == SLQ_OPTION_TEXT && *(const char *const *)field) {
            json_object_set_new(kept, option->name, slq_json_text(*(const char *const *)field));
        }
    }
}

typedef struct {
    char **items;
    size_t count, capacity;
} word_list;

/* Does nothing if `value` is NULL. The list always ends with NULL. */
static void add_word(slq_context *ctx, word_list *words, const char *start, const char *value) {
    if (value && SLQ_RESERVE(ctx, words->items, words->capacity, words->count + 2)) {
        words->items[words->count] = slq_format(ctx, "%s%s", start, value);
        words->count += words->items[words->count] != NULL;
        words->items[words->count] = NULL;
    }
}

static void add_resources(slq_context *ctx, const slq_submission *s, bool merge, word_list *words) {
    static const char *const flags[][2] = {{"cpus", "--cpus-per-task="},
                                           {"time", "--time="},
                                           {"memory", "--mem="},
                                           {"partition", "--partition="},
                                           {"account", "--account="}};
    const json_t *options = json_object_get(s->record, "options");
    for (size_t i = 0; i < SLQ_COUNT(flags); i++) {
        char own[32];
        snprintf(own, sizeof own, "merge-%s", flags[i][0]);
        const char *name = merge && json_object_get(options, own) ? own : flags[i][0];
        add_word(ctx, words, flags[i][1], json_string_value(json_object_get(options, name)));
    }
    slq_fields more = {0};
    const char *text = json_string_value(json_object_get(options, "sbatch"));
    if (text) {
        slq_fields_split(ctx, &more, text, ' ');
    }
    for (size_t i = 0; i < more.count; i++) {
        add_word(ctx, words, "", more.items[i]);
    }
    slq_fields_free(&more);
}

/* Slurm expands % in a log's whole path, unless it is doubled. */
static char *log_pattern(slq_context *ctx, const char *folder, const char *name) {
    char *pattern = slq_alloc(ctx, 2 * strlen(folder) + strlen(name) + 2, 1);
    char *out = pattern;
    for (const char *c = folder; out && *c; c++) {
        *out++ = *c;
        *out = '%';
        out += *c == '%';
    }
    if (out) {
        snprintf(out, strlen(name) + 2, "/%s", name);
    }
    return pattern;
}

/* Returns the job's number, for free(). `when` is --array or --dependency, and may be NULL. */
static char *run_sbatch(slq_context *ctx, const slq_submission *s, bool merge, const char *when,
                        FILE *dry_run) {
    word_list words = {0};
    char *log = log_pattern(ctx, s->folder, merge ? "merge.log" : "task-%a.log");
    add_word(ctx, &words, "sbatch", "");
    add_word(ctx, &words, "--parsable", "");
    add_word(ctx, &words, "--job-name=", merge ? "slowquake-merge" : "slowquake");
    add_word(ctx, &words, "--output=", log);
    add_word(ctx, &words, merge ? "--dependency=afterany" : "--array=", when);
    add_resources(ctx, s, merge, &words);
    add_word(ctx, &words, s->folder, merge ? "/merge.sh" : "/task.sh");
    for (size_t i = 0; dry_run && i < words.count; i++) {
        slq_write_shell_word(dry_run, words.items[i]);
        fputc(i + 1 < words.count ? ' ' : '\n', dry_run);
    }
    char *printed = dry_run || slq_failed(ctx) ? NULL : slq_run_program(ctx, words.items);
    /* Warnings may come before the number, and a cluster's name after it. */
    const char *line =
        printed && strchr(slq_trim(printed), '\n') ? strrchr(printed, '\n') + 1 : printed;
    char *job = dry_run ? slq_format(ctx, "ARRAY_JOB")
                : line && isdigit((unsigned char)*line)
                    ? slq_format(ctx, "%.*s", (int)strspn(line, "0123456789"), line)
                    : NULL;
    if (line && !job) {
        slq_fail(ctx, "sbatch gave no job number: %s", printed);
    }
    for (size_t i = 0; i < words.count; i++) {
        free(words.items[i]);
    }
    free(words.items);
    free(printed);
    free(log);
    return job;
}

/* Such as "1-3,7". NULL if there is none. */
static char *list_failed_tasks(slq_context *ctx, const slq_submission *s) {
    char *list = NULL;
    for (int first = 1, last; first <= s->tasks; first = last + 1) {
        for (last = first; last < s->tasks && (s->states[last + 1] == SLQ_TASK_FAILED) ==
                                                  (s->states[first] == SLQ_TASK_FAILED);) {
            last++;
        }
        if (s->states[first] == SLQ_TASK_FAILED) {
            char *longer =
                slq_format(ctx, "%s%s%d-%d", list ? list : "", list ? "," : "", first, last);
            free(list);
            list = longer;
        }
    }
    return list;
}

static void submit_merge(slq_context *ctx, slq_submission *s, const char *new_array,
                         FILE *dry_run) {
    char *after = new_array ? slq_format(ctx, ":%s", new_array) : NULL;
    const char *array;
    json_t *tasks;
    json_object_foreach(json_object_get(s->record, "arrays"), array, tasks) {
        if (s->counts[SLQ_TASK_PENDING] + s->counts[SLQ_TASK_RUNNING] > 0 &&
            !(new_array && strcmp(array, new_array) == 0)) {
            char *longer = slq_format(ctx, "%s:%s", after ? after : "", array);
            free(after);
            after = longer;
        }
    }
    char *job = run_sbatch(ctx, s, true, after, dry_run);
    if (job && !dry_run) {
        json_object_set_new(s->record, "merge_job", json_string(job));
        slq_save_submission(ctx, s);
        slq_info(ctx, "Job %s will merge them", job);
    }
    free(job);
    free(after);
}

static void submit_what_is_left(slq_context *ctx, slq_submission *s, FILE *dry_run) {
    char *tasks = list_failed_tasks(ctx, s);
    bool merge_queued =
        s->states[SLQ_MERGE] == SLQ_TASK_PENDING || s->states[SLQ_MERGE] == SLQ_TASK_RUNNING;
    if (tasks && merge_queued && !dry_run) {
        free(slq_run_program(
            ctx, (char *const[]){"scancel",
                                 (char *)json_string_value(json_object_get(s->record, "merge_job")),
                                 NULL}));
    }
    char *array = tasks ? run_sbatch(ctx, s, false, tasks, dry_run) : NULL;
    if (array && !dry_run) {
        json_object_set_new(json_object_get(s->record, "arrays"), array, json_string(tasks));
        slq_save_submission(ctx, s);
        slq_info(ctx, "Job %s has %zu task(s) of %d, with their logs in %s", array,
                 s->counts[SLQ_TASK_FAILED], s->tasks, s->folder);
    }
    if (!slq_failed(ctx) && (tasks || s->states[SLQ_MERGE] == SLQ_TASK_FAILED)) {
        submit_merge(ctx, s, array, dry_run);
    } else if (!slq_failed(ctx)) {
        slq_info(ctx, "Nothing has failed");
    }
    free(array);
    free(tasks);
}

bool slq_submit(slq_context *ctx, const char *folder, const slq_batch_command *command,
                const slq_slurm_options *options, FILE *stream) {
    if (!slq_make_folder(ctx, folder) || !slq_check_idle(ctx, folder)) {
        return false;
    }
    slq_submission s = {realpath(folder, NULL),
                        json_pack("{s:i, s:i, s:{}, s:{}}", "format", SLQ_SUBMISSION_FORMAT,
                                  "tasks", command->tasks, "options", "arrays"),
                        command->tasks,
                        slq_alloc(ctx, (size_t)command->tasks + 1, sizeof(slq_task_state)),
                        .counts[SLQ_TASK_FAILED] = (size_t)command->tasks};
    note_options(&s, options);
    if (!s.folder || strpbrk(s.folder, "\\\n")) {
        slq_fail(
            ctx,
            "%s: Slurm cannot log to a path with a backslash or a line break; give another --work",
            folder);
    } else if (s.states && slq_write_batch_scripts(ctx, s.folder, command) &&
               slq_save_submission(ctx, &s)) {
        submit_what_is_left(ctx, &s, options->dry_run ? stream : NULL);
    }
    slq_submission_free(&s);
    return !slq_failed(ctx);
}

bool slq_resubmit(slq_context *ctx, const char *folder, const slq_slurm_options *options,
                  FILE *stream) {
    slq_submission s;
    if (slq_load_submission(ctx, folder, &s)) {
        note_options(&s, options);
        submit_what_is_left(ctx, &s, options->dry_run ? stream : NULL);
    }
    slq_submission_free(&s);
    return !slq_failed(ctx);
}
