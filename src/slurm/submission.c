#include "slurm/submission.h"

#include "base/csv.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/path.h"
#include "base/text.h"
#include "slurm/program.h"

#include <ctype.h>
#include <string.h>
#include <unistd.h>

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

enum { SUBMISSION_FORMAT = 1, MERGE = 0 };

typedef enum { FAILED, PENDING, RUNNING, DONE, STATES } state;

typedef struct {
    char *folder; /* absolute */
    json_t *record;
    int tasks;
    state *states;         /* by task, the merge first */
    size_t counts[STATES]; /* of tasks */
} submission;

static void free_submission(submission *s) {
    json_decref(s->record);
    free(s->states);
    free(s->folder);
}

static char *record_path(slq_context *ctx, const char *folder) {
    return slq_format(ctx, "%s/jobs.json", folder);
}

static bool save(slq_context *ctx, const submission *s) {
    char *path = record_path(ctx, s->folder);
    bool saved = path && slq_write_json(ctx, path, s->record);
    free(path);
    return saved;
}

static const char *noted(const submission *s, const char *key) {
    return json_string_value(json_object_get(s->record, key));
}

static void note_queued(submission *s, const slq_fields *words) {
    const json_t *arrays = json_object_get(s->record, "arrays");
    state found = strcmp(words->items[2], "PENDING") == 0 ? PENDING : RUNNING;
    long task = strtol(words->items[1], NULL, 10);
    if (noted(s, "merge_job") && strcmp(words->items[0], noted(s, "merge_job")) == 0) {
        s->states[MERGE] = found;
    } else if (json_object_get(arrays, words->items[0]) && task >= 1 && task <= s->tasks) {
        s->states[task] = found;
    }
}

static bool read_states(slq_context *ctx, submission *s) {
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
        s->states[task] = slq_task_is_marked(ctx, s->folder, task) ? DONE : s->states[task];
        s->counts[s->states[task]] += task != MERGE;
    }
    slq_fields_free(&fields);
    free(queue);
    return !slq_failed(ctx);
}

/* Free it even after a failure. */
static bool load(slq_context *ctx, const char *folder, submission *s) {
    char *path = record_path(ctx, folder);
    *s = (submission){realpath(folder, NULL), path ? slq_read_json(ctx, path) : NULL};
    int format = 0;
    bool whole = s->folder && s->record &&
                 json_unpack(s->record, "{s:i, s:i, s:{}, s:{}}", "format", &format, "tasks",
                             &s->tasks, "options", "arrays") == 0 &&
                 s->tasks >= 1 && s->tasks <= 1000000;
    if (!whole || format != SUBMISSION_FORMAT) {
        slq_fail(ctx, "%s/jobs.json: is damaged, or needs a later slowquake", folder);
    } else {
        s->states = slq_alloc(ctx, (size_t)s->tasks + 1, sizeof *s->states);
    }
    free(path);
    return s->states && read_states(ctx, s);
}

static void note_options(submission *s, const slq_slurm_options *options) {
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

static void add_resources(slq_context *ctx, const submission *s, bool merge, word_list *words) {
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
static char *run_sbatch(slq_context *ctx, const submission *s, bool merge, const char *when,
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
static char *list_failed_tasks(slq_context *ctx, const submission *s) {
    char *list = NULL;
    for (int first = 1, last; first <= s->tasks; first = last + 1) {
        for (last = first;
             last < s->tasks && (s->states[last + 1] == FAILED) == (s->states[first] == FAILED);) {
            last++;
        }
        if (s->states[first] == FAILED) {
            char *longer =
                slq_format(ctx, "%s%s%d-%d", list ? list : "", list ? "," : "", first, last);
            free(list);
            list = longer;
        }
    }
    return list;
}

static void submit_merge(slq_context *ctx, submission *s, const char *new_array, FILE *dry_run) {
    char *after = new_array ? slq_format(ctx, ":%s", new_array) : NULL;
    const char *array;
    json_t *tasks;
    json_object_foreach(json_object_get(s->record, "arrays"), array, tasks) {
        if (s->counts[PENDING] + s->counts[RUNNING] > 0 &&
            !(new_array && strcmp(array, new_array) == 0)) {
            char *longer = slq_format(ctx, "%s:%s", after ? after : "", array);
            free(after);
            after = longer;
        }
    }
    char *job = run_sbatch(ctx, s, true, after, dry_run);
    if (job && !dry_run) {
        json_object_set_new(s->record, "merge_job", json_string(job));
        save(ctx, s);
        slq_info(ctx, "Job %s will merge them", job);
    }
    free(job);
    free(after);
}

static void submit_what_is_left(slq_context *ctx, submission *s, FILE *dry_run) {
    char *tasks = list_failed_tasks(ctx, s);
    bool merge_queued = s->states[MERGE] == PENDING || s->states[MERGE] == RUNNING;
    if (tasks && merge_queued && !dry_run) {
        free(slq_run_program(ctx, (char *const[]){"scancel", (char *)noted(s, "merge_job"), NULL}));
    }
    char *array = tasks ? run_sbatch(ctx, s, false, tasks, dry_run) : NULL;
    if (array && !dry_run) {
        json_object_set_new(json_object_get(s->record, "arrays"), array, json_string(tasks));
        save(ctx, s);
        slq_info(ctx, "Job %s has %zu task(s) of %d, with their logs in %s", array,
                 s->counts[FAILED], s->tasks, s->folder);
    }
    if (!slq_failed(ctx) && (tasks || s->states[MERGE] == FAILED)) {
        submit_merge(ctx, s, array, dry_run);
    } else if (!slq_failed(ctx)) {
        slq_info(ctx, "Nothing has failed");
    }
    free(array);
    free(tasks);
}

static bool check_idle(slq_context *ctx, const char *folder) {
    char *path = record_path(ctx, folder);
    submission old = {0};
    if (path && slq_is_file(path) && load(ctx, folder, &old) &&
        (old.counts[PENDING] + old.counts[RUNNING] > 0 || old.states[MERGE] == PENDING ||
         old.states[MERGE] == RUNNING)) {
        slq_fail(ctx,
                 "%s: jobs from there are still queued or running; wait for them, or scancel them",
                 folder);
    }
    free_submission(&old);
    free(path);
    return !slq_failed(ctx);
}

bool slq_submit(slq_context *ctx, const char *folder, const slq_batch_command *command,
                const slq_slurm_options *options, FILE *stream) {
    if (!slq_make_folder(ctx, folder) || !check_idle(ctx, folder)) {
        return false;
    }
    submission s = {realpath(folder, NULL),
                    json_pack("{s:i, s:i, s:{}, s:{}}", "format", SUBMISSION_FORMAT, "tasks",
                              command->tasks, "options", "arrays"),
                    command->tasks, slq_alloc(ctx, (size_t)command->tasks + 1, sizeof(state)),
                    .counts[FAILED] = (size_t)command->tasks};
    note_options(&s, options);
    if (!s.folder || strpbrk(s.folder, "\\\n")) {
        slq_fail(
            ctx,
            "%s: Slurm cannot log to a path with a backslash or a line break; give another --work",
            folder);
    } else if (s.states && slq_write_batch_scripts(ctx, s.folder, command) && save(ctx, &s)) {
        submit_what_is_left(ctx, &s, options->dry_run ? stream : NULL);
    }
    free_submission(&s);
    return !slq_failed(ctx);
}

bool slq_resubmit(slq_context *ctx, const char *folder, const slq_slurm_options *options,
                  FILE *stream) {
    submission s;
    if (load(ctx, folder, &s)) {
        note_options(&s, options);
        submit_what_is_left(ctx, &s, options->dry_run ? stream : NULL);
    }
    free_submission(&s);
    return !slq_failed(ctx);
}

bool slq_write_submission_status(slq_context *ctx, const char *folder, FILE *stream) {
    static const char *const names[STATES] = {"failed", "pending", "running", "done"};
    submission s;
    if (load(ctx, folder, &s)) {
        fputs("task,state,log\n", stream);
        for (int i = 1; i <= s.tasks + 1; i++) {
            int task = i % (s.tasks + 1);
            char name[32] = "merge";
            if (task != MERGE) {
                snprintf(name, sizeof name, "%d", task);
            }
            char *log = slq_format(ctx, "%s/%s%s.log", folder, task == MERGE ? "" : "task-", name);
            fprintf(stream, "%s,%s,", name, names[s.states[task]]);
            slq_csv_text(stream, log && slq_is_file(log) ? log : "");
            fputc('\n', stream);
            free(log);
        }
        slq_info(ctx, "Tasks: %zu done, %zu running, %zu pending, %zu failed. The merge: %s.%s",
                 s.counts[DONE], s.counts[RUNNING], s.counts[PENDING], s.counts[FAILED],
                 names[s.states[MERGE]],
                 s.counts[FAILED] > 0 || s.states[MERGE] == FAILED
                     ? " 'submit retry' submits what failed."
                     : "");
    }
    free_submission(&s);
    return !slq_failed(ctx);
}
