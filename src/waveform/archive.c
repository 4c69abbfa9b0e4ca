#include "waveform/archive.h"

#include "base/folder.h"
#include "base/memory.h"
#include "base/numeric.h"
#include "base/text.h"

#include <fnmatch.h>
#include <inttypes.h>
#include <string.h>

/* About 2 MB: the current day of a hundred stations. */
enum { MAX_CACHED_EXTENTS = 50000, EXTENTS_PER_INDEX = 16 };

#define FIELD(name) offsetof(slq_selection, name)
static const slq_option OPTIONS[] = {
    {"start", SLQ_OPTION_START, FIELD(span.start), "TIME", .help = "use data from this time (UTC)"},
    {"end", SLQ_OPTION_END, FIELD(span.end), "TIME", .help = "use data before this time"},
    {"channels", SLQ_OPTION_TEXT, FIELD(channels), "PATTERNS",
     .help = "use only these channel codes or NET.STA.LOC.CHA names, such as 'HH?,PB.*.EH?'"},
    {0}};
const slq_option_group slq_selection_options = {"Waveforms", OPTIONS, NULL};

static bool is_selected(const char *patterns, const char *id) {
    if (!patterns) {
        return true;
    }
    while (*patterns) {
        char pattern[2 * SLQ_CHANNEL_SIZE];
        size_t length = strcspn(patterns, ", ");
        snprintf(pattern, sizeof pattern, "%.*s", (int)length, patterns);
        char *blank = strstr(pattern, ".--.");
        if (blank) {
            memmove(blank + 1, blank + 3, strlen(blank + 3) + 1);
        }
        if (fnmatch(pattern, strchr(pattern, '.') ? id : strrchr(id, '.') + 1, 0) == 0) {
            return true;
        }
        patterns += length + (patterns[length] != '\0');
    }
    return false;
}

static void drop_index(slq_archive *archive, slq_archive_file *file) {
    if (file->index) {
        archive->cached_extents -= file->index->count + EXTENTS_PER_INDEX;
        slq_file_index_free(file->index);
        free(file->index);
        file->index = NULL;
    }
}

/* Takes over `index`, and drops others in turn to make room. */
static void keep_index(slq_context *ctx, slq_archive *archive, size_t file, slq_file_index *index) {
    drop_index(archive, &archive->files[file]);
    while (archive->cached_extents > MAX_CACHED_EXTENTS) {
        drop_index(archive, &archive->files[archive->next_to_evict++ % archive->file_count]);
    }
    slq_file_index *kept = slq_alloc(ctx, 1, sizeof *kept);
    if (kept) {
        *kept = *index;
        *index = (slq_file_index){0};
        archive->files[file].index = kept;
        archive->cached_extents += kept->count + EXTENTS_PER_INDEX;
    }
}

void slq_archive_report_damage(slq_context *ctx, slq_archive *archive, size_t file,
                               const char *message) {
    bool known;
#pragma omp critical(slq_damage)
    {
        known = archive->files[file].damaged;
        archive->files[file].damaged = true;
    }
    if (!known) {
        slq_warn(ctx, "%s", message);
    }
}

/* An unreadable file costs only its own data. */
static void index_or_report(slq_context *ctx, slq_archive *archive, size_t file,
                            slq_file_index *index) {
    const char *path = archive->files[file].path;
    slq_context attempt = slq_context_branch(ctx);
    if (slq_index_file(&attempt, path, index) && index->bad_places > 0 && index->count > 0) {
        if (index->cut_short && index->bad_places == 1) {
            slq_fail(&attempt, "%s: is cut short after byte %" PRId64, path,
                     index->first_bad_offset);
        } else {
            slq_fail(&attempt,
                     "%s: skipped %" PRId64 " bytes that are no miniSEED record, in %d place(s) "
                     "from byte %" PRId64,
                     path, index->bad_bytes, index->bad_places, index->first_bad_offset);
        }
    }
    if (slq_failed(&attempt)) {
        slq_archive_report_damage(ctx, archive, file, attempt.error);
    }
}

static slq_channel *channel_named(slq_context *ctx, slq_archive *archive, slq_names *ids,
                                  const char *id) {
    int number = slq_names_add(ctx, ids, id);
    if (number < 0 || !SLQ_RESERVE(ctx, archive->channels, archive->channel_capacity, ids->count)) {
        return NULL;
    }
    slq_channel *channel = &archive->channels[number];
    if ((size_t)number == archive->channel_count) {
        archive->channel_count++;
        *channel = (slq_channel){0};
        slq_copy_text(channel->id, sizeof channel->id, id);
    }
    return channel;
}

static bool add_holding(slq_context *ctx, slq_channel *channel, size_t file,
                        const slq_extent *extent) {
    channel->rate_hz = fmax(channel->rate_hz, extent->rate_hz);
    if (!SLQ_RESERVE(ctx, channel->holdings, channel->holding_capacity,
                     channel->holding_count + 1)) {
        return false;
    }
    slq_holding *last =
        channel->holding_count ? &channel->holdings[channel->holding_count - 1] : NULL;
    if (last && last->file == file && extent->span.start >= last->span.start &&
        extent->span.start < last->span.end + SLQ_MINUTE) {
        last->span.end = SLQ_MAX(last->span.end, extent->span.end);
    } else {
        channel->holdings[channel->holding_count++] = (slq_holding){extent->span, file};
    }
    return true;
}

static void add_file(slq_context *ctx, slq_archive *archive, slq_names *ids, size_t file,
                     const slq_file_index *index, const char *patterns) {
    for (size_t i = 0; i < index->count; i++) {
        const char *id = index->channels.names[index->extents[i].channel];
        if (is_selected(patterns, id)) {
            slq_channel *channel = channel_named(ctx, archive, ids, id);
            if (!channel || !add_holding(ctx, channel, file, &index->extents[i])) {
                return;
            }
        }
    }
}

/* Returns how many files hold waveforms. */
static size_t index_files(slq_context *ctx, slq_archive *archive, const char *patterns) {
    slq_names ids = {0};
    size_t done = 0;
    size_t recognised = 0;
#pragma omp parallel for schedule(dynamic) num_threads(ctx->threads)
    for (size_t file = 0; file < archive->file_count; file++) {
        slq_file_index index;
        index_or_report(ctx, archive, file, &index);
#pragma omp critical(slq_archive)
        {
            recognised += index.count > 0;
            if (!slq_failed(ctx)) {
                add_file(ctx, archive, &ids, file, &index, patterns);
                keep_index(ctx, archive, file, &index);
            }
            slq_progress(ctx, "indexing", (double)++done / (double)archive->file_count);
        }
        slq_file_index_free(&index);
    }
    slq_names_free(&ids);
    return recognised;
}

static int compare_channels(const void *a, const void *b) {
    return strcmp(((const slq_channel *)a)->id, ((const slq_channel *)b)->id);
}

static int compare_holdings(const void *a, const void *b) {
    const slq_holding *first = a;
    const slq_holding *second = b;
    int order = SLQ_COMPARE(first->span.start, second->span.start);
    return order ? order : SLQ_COMPARE(first->file, second->file);
}

static bool sort_and_limit(slq_context *ctx, slq_archive *archive, slq_span wanted) {
    slq_span all = {SLQ_TIME_MAX, SLQ_TIME_MIN};
    slq_time covered = 0;
    slq_sort(archive->channels, archive->channel_count, sizeof(slq_channel), compare_channels);
    for (size_t i = 0; i < archive->channel_count; i++) {
        slq_channel *channel = &archive->channels[i];
        slq_sort(channel->holdings, channel->holding_count, sizeof(slq_holding), compare_holdings);
        for (size_t j = 0; j < channel->holding_count; j++) {
            all.start = SLQ_MIN(all.start, channel->holdings[j].span.start);
            all.end = SLQ_MAX(all.end, channel->holdings[j].span.end);
        }
        covered = covered ? covered : slq_channel_coverage(channel, wanted);
    }
    archive->span = slq_span_overlap(all, wanted);
    return covered > 0 ||
           slq_fail(ctx, "no data lie between --start and --end; the files run from %s to %s",
                    slq_format_time(all.start).text, slq_format_time(all.end).text);
}

static bool fill_archive(slq_context *ctx, slq_archive *archive, char *const *paths,
                         size_t path_count, const slq_selection *selection) {
    slq_path_list found = {0};
    if (slq_list_files(ctx, paths, path_count, &found)) {
        archive->files = slq_alloc(ctx, found.count, sizeof *archive->files);
    }
    for (size_t i = 0; archive->files && i < found.count; i++) {
        archive->files[archive->file_count++].path = found.paths[i];
        found.paths[i] = NULL;
    }
    slq_path_list_free(&found);
    if (!archive->files) {
        return false;
    }
    if (index_files(ctx, archive, selection->channels) == 0) {
        return slq_fail(ctx, "%s%s: no miniSEED or SAC waveforms in the %zu file(s) there",
                        paths[0], path_count > 1 ? " and the other inputs" : "",
                        archive->file_count);
    }
    if (archive->channel_count == 0 && selection->channels) {
        return slq_fail(ctx, "--channels '%s' matches no channel; 'slowquake scan' lists them",
                        selection->channels);
    }
    return !slq_failed(ctx) && sort_and_limit(ctx, archive, selection->span);
}

slq_archive *slq_archive_open(slq_context *ctx, char *const *paths, size_t path_count,
                              const slq_selection *selection) {
    if (selection->span.start >= selection->span.end) {
        slq_fail_usage(ctx, "--start must come before --end");
        return NULL;
    }
    slq_archive *archive = slq_alloc(ctx, 1, sizeof *archive);
    if (archive && !fill_archive(ctx, archive, paths, path_count, selection)) {
        slq_archive_close(archive);
        return NULL;
    }
    return archive;
}

void slq_archive_close(slq_archive *archive) {
    if (!archive) {
        return;
    }
    for (size_t i = 0; i < archive->file_count; i++) {
        drop_index(archive, &archive->files[i]);
        free(archive->files[i].path);
    }
    for (size_t i = 0; i < archive->channel_count; i++) {
        free(archive->channels[i].holdings);
    }
    free(archive->files);
    free(archive->channels);
    free(archive);
}

slq_time slq_channel_next_data(const slq_channel *channel, slq_time time) {
    for (size_t i = 0; i < channel->holding_count; i++) {
        if (channel->holdings[i].span.end > time) {
            return SLQ_MAX(time, channel->holdings[i].span.start);
        }
    }
    return SLQ_TIME_MAX;
}

slq_time slq_channel_coverage(const slq_channel *channel, slq_span span) {
    slq_time covered = 0;
    for (size_t i = 0; i < channel->holding_count && channel->holdings[i].span.start < span.end;
         i++) {
        slq_span shared = slq_span_overlap(channel->holdings[i].span, span);
        if (shared.start < shared.end) {
            covered += shared.end - shared.start;
            span.start = shared.end;
        }
    }
    return covered;
}

static void copy_part(slq_context *ctx, const slq_file_index *index, const char *channel,
                      slq_span span, slq_file_index *part) {
    int number = slq_names_find(&index->channels, channel);
    part->is_sac = index->is_sac;
    part->is_text = index->is_text;
    part->sac = index->sac;
    part->count = 0;
    for (size_t i = 0; i < index->count; i++) {
        const slq_extent *extent = &index->extents[i];
        if (extent->channel == number && slq_spans_meet(extent->span, span) &&
            SLQ_RESERVE(ctx, part->extents, part->capacity, part->count + 1)) {
            part->extents[part->count++] = *extent;
        }
    }
}

bool slq_archive_find(slq_context *ctx, slq_archive *archive, size_t file, const char *channel,
                      slq_span span, slq_file_index *part) {
    bool cached;
#pragma omp critical(slq_archive)
    {
        cached = archive->files[file].index != NULL;
        if (cached) {
            copy_part(ctx, archive->files[file].index, channel, span, part);
        }
    }
    if (!cached) {
        slq_file_index index;
        index_or_report(ctx, archive, file, &index);
        copy_part(ctx, &index, channel, span, part);
#pragma omp critical(slq_archive)
        keep_index(ctx, archive, file, &index);
        slq_file_index_free(&index);
    }
    return !slq_failed(ctx);
}
