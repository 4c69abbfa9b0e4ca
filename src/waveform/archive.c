#include "waveform/archive.h"

#include "base/folder.h"
#include "base/memory.h"
#include "base/numeric.h"
#include "base/path.h"
#include "base/text.h"
#include "waveform/summary.h"
#include "waveform/waveform_file.h"

#include <inttypes.h>
#include <string.h>

/* About 2 MB: the current day of a hundred stations. */
enum { MAX_CACHED_EXTENTS = 50000, EXTENTS_PER_INDEX = 16 };

/* Of unpacked files, so that a day's are not unpacked again for each hour. */
enum { MAX_CACHED_BYTES = 512 << 20 };

enum { MOST_NAMED = 10 };

#define FIELD(name) offsetof(slq_selection, name)
static const slq_option OPTIONS[] = {
    {"start", SLQ_OPTION_START, FIELD(span.start), "TIME", .help = "use data from this time (UTC)"},
    {"end", SLQ_OPTION_END, FIELD(span.end), "TIME", .help = "use data before this time"},
    {"channels", SLQ_OPTION_TEXT, FIELD(channels), "PATTERNS",
     .help = "use only these channel codes or NET.STA.LOC.CHA names, such as 'HH?,PB.*.EH?'"},
    {0}};
const slq_option_group slq_selection_options = {"Waveforms", OPTIONS, NULL};

static void drop_index(slq_archive *archive, slq_archive_file *file) {
    if (file->index) {
        archive->cached_extents -= file->index->count + EXTENTS_PER_INDEX;
        archive->cached_bytes -= file->index->unpacked_size;
        slq_file_index_free(file->index);
        free(file->index);
        file->index = NULL;
    }
}

/* Takes over `index`, and drops others in turn to make room. */
static void keep_index(slq_context *ctx, slq_archive *archive, size_t file, slq_file_index *index) {
    drop_index(archive, &archive->files[file]);
    while (archive->cached_extents > MAX_CACHED_EXTENTS ||
           (index->unpacked && archive->cached_bytes > MAX_CACHED_BYTES)) {
        drop_index(archive, &archive->files[archive->next_to_evict++ % archive->file_count]);
    }
    slq_file_index *kept = slq_alloc(ctx, 1, sizeof *kept);
    if (kept) {
        *kept = *index;
        *index = (slq_file_index){0};
        archive->files[file].index = kept;
        archive->cached_extents += kept->count + EXTENTS_PER_INDEX;
        archive->cached_bytes += kept->unpacked_size;
    }
}

/* Returns whether it is news. */
static bool mark_damaged(const slq_context *ctx, slq_archive_file *file, const char *message) {
    bool known;
#pragma omp critical(slq_damage)
    {
        known = file->damaged;
        file->damaged = true;
    }
    if (!known) {
        slq_warn(ctx, "%s", message);
    }
    return !known;
}

static slq_entry damage_entry(const slq_archive_file *file) {
    slq_key key = {0};
    char label[20];
    slq_key_add_text(&key, file->path);
    snprintf(label, sizeof label, "%016" PRIx64, key.halves[0]);
    SLQ_KEY_ADD(&key, file->digest);
    return (slq_entry){slq_entry_name("damage", label), key};
}

void slq_archive_report_damage(slq_context *ctx, slq_archive *archive, size_t file, slq_damage kind,
                               const char *message) {
    bool news = mark_damaged(ctx, &archive->files[file], message);
    if (kind == SLQ_BAD_READ) {
#pragma omp atomic seq_cst
        archive->bad_reads++;
    } else if (news) {
        slq_entry entry = damage_entry(&archive->files[file]);
        slq_entry_put(ctx, &entry, message, strlen(message) + 1);
        slq_keep(ctx, archive->file_store, &entry);
        free(entry.bytes);
    }
}

static void recall_damage(slq_context *ctx, slq_archive *archive) {
    char *folder = slq_store_keeps(archive->store)
                       ? slq_format(ctx, "%s/damage", archive->store->folder)
                       : NULL;
    size_t count = folder && slq_is_folder(folder) ? archive->file_count : 0;
    for (size_t i = 0; i < count; i++) {
        slq_entry entry = damage_entry(&archive->files[i]);
        if (slq_recall(ctx, archive->store, &entry)) {
            mark_damaged(ctx, &archive->files[i], (const char *)entry.bytes);
        }
        free(entry.bytes);
    }
    free(folder);
}

typedef struct {
    size_t count;
    char text[SLQ_MESSAGE_SIZE];
} name_list;

static void add_name(name_list *list, const char *name) {
    size_t used = strlen(list->text);
    if (list->count++ <= MOST_NAMED) {
        snprintf(list->text + used, sizeof list->text - used, "\n  %s",
                 list->count <= MOST_NAMED ? name : "...");
    }
}

static void warn_of_unread(const slq_context *ctx, const slq_archive *archive) {
    name_list unread = {0};
    for (size_t i = 0; i < archive->file_count; i++) {
        if (archive->files[i].unread) {
            add_name(&unread, archive->files[i].unread);
        }
    }
    if (unread.count > 0) {
        slq_warn(ctx, "%zu of %zu file(s) were not read:%s", unread.count, archive->file_count,
                 unread.text);
    }
}

void slq_archive_list_damage(const slq_context *ctx, const slq_archive *archive) {
    name_list damaged = {0};
    for (size_t i = 0; i < archive->file_count; i++) {
        if (archive->files[i].damaged) {
            add_name(&damaged, archive->files[i].path);
        }
    }
    if (damaged.count > 0) {
        slq_info(ctx, "%zu of %zu file(s) were damaged, and their bad parts left out:%s",
                 damaged.count, archive->file_count, damaged.text);
    }
}

size_t slq_bad_reads(const slq_archive *archive) {
    size_t count;
#pragma omp atomic read seq_cst
    count = archive->bad_reads;
    return count;
}

void slq_key_add_channel(slq_key *key, const slq_archive *archive, const slq_channel *channel,
                         slq_span span) {
    slq_span reach = slq_version_reach(span);
    for (size_t i = slq_first_holding_after(channel, reach.start);
         i < channel->holding_count && channel->holdings[i].span.start < reach.end; i++) {
        const slq_holding *holding = &channel->holdings[i];
        if (slq_spans_meet(holding->span, span)) {
            slq_key_add_text(key, channel->id);
            SLQ_KEY_ADD(key, archive->files[holding->file].digest);
        }
        if (holding->supersedes && slq_spans_meet(holding->span, reach)) {
            SLQ_KEY_ADD(key, holding->span);
            SLQ_KEY_ADD(key, holding->quality);
        }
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

typedef struct {
    slq_archive *archive;
    const char *patterns;
    slq_names ids;
    size_t recognised; /* files that hold waveforms */
} intake;

static void add_file(slq_context *ctx, void *user, size_t file, const slq_file_summary *summary,
                     slq_file_index *index) {
    intake *in = user;
    in->recognised += summary->count > 0;
    in->archive->files[file].digest = summary->digest;
    if (summary->unread) {
        in->archive->files[file].unread = slq_format(ctx, "%s", summary->damage);
    } else if (*summary->damage) {
        mark_damaged(ctx, &in->archive->files[file], summary->damage);
    }
    for (size_t i = 0; i < summary->count; i++) {
        const slq_stretch *stretch = &summary->stretches[i];
        slq_channel *channel = slq_channel_matches(in->patterns, stretch->channel)
                                   ? channel_named(ctx, in->archive, &in->ids, stretch->channel)
                                   : NULL;
        if (channel && SLQ_RESERVE(ctx, channel->holdings, channel->holding_capacity,
                                   channel->holding_count + 1)) {
            channel->holdings[channel->holding_count++] =
                (slq_holding){stretch->span, file, stretch->quality};
            channel->rate_hz = fmax(channel->rate_hz, stretch->rate_hz);
        }
    }
    if (index) {
        keep_index(ctx, in->archive, file, index);
    }
}

static int compare_channels(const void *a, const void *b) {
    return strcmp(((const slq_channel *)a)->id, ((const slq_channel *)b)->id);
}

static bool sort_and_limit(slq_context *ctx, slq_archive *archive, slq_span wanted) {
    slq_span all = {SLQ_TIME_MAX, SLQ_TIME_MIN};
    slq_time covered = 0;
    name_list twice = {0};
    slq_sort(archive->channels, archive->channel_count, sizeof(slq_channel), compare_channels);
    for (size_t i = 0; i < archive->channel_count; i++) {
        slq_channel *channel = &archive->channels[i];
        if (slq_order_holdings(channel)) {
            add_name(&twice, channel->id);
        }
        all.start = SLQ_MIN(all.start, channel->holdings->span.start);
        all.end = SLQ_MAX(all.end, channel->holdings[channel->holding_count - 1].latest_end);
        covered = covered ? covered : slq_channel_coverage(channel, wanted);
    }
    if (twice.count > 0) {
        slq_warn(ctx,
                 "%zu channel(s) have two versions of the same time, of which only that with the "
                 "better quality code is used:%s",
                 twice.count, twice.text);
    }
    archive->span = slq_span_overlap(all, wanted);
    return covered > 0 ||
           slq_fail(ctx, "no data lie between --start and --end; the files run from %s to %s",
                    slq_format_time(all.start).text, slq_format_time(all.end).text);
}

static bool fill_archive(slq_context *ctx, slq_archive *archive, char *const *paths,
                         size_t path_count, const slq_selection *selection) {
    slq_path_list found = {0};
    intake in = {archive, selection->channels};
    archive->store = archive->file_store = selection->store;
    if (slq_list_files_avoiding(ctx, paths, path_count, selection->avoided, &found)) {
        archive->files = slq_alloc(ctx, found.count, sizeof *archive->files);
    }
    if (!archive->files) {
        slq_path_list_free(&found);
        return false;
    }
    for (; archive->file_count < found.count; archive->file_count++) {
        archive->files[archive->file_count].path = found.paths[archive->file_count];
    }
    slq_summarise_files(ctx, archive->store, found.paths, found.count, add_file, &in);
    recall_damage(ctx, archive);
    slq_names_free(&in.ids);
    free(found.paths);
    warn_of_unread(ctx, archive);
    if (in.recognised == 0) {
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
        free(archive->files[i].unread);
    }
    for (size_t i = 0; i < archive->channel_count; i++) {
        free(archive->channels[i].holdings);
    }
    free(archive->files);
    free(archive->channels);
    free(archive);
}

static void copy_part(slq_context *ctx, const slq_file_index *index, const char *channel,
                      slq_span span, slq_file_index *part) {
    int number = slq_names_find(&index->channels, channel);
    part->is_sac = index->is_sac;
    part->sac = index->sac;
    part->count = 0;
    int64_t end = 0;
    for (size_t i = 0; i < index->count; i++) {
        const slq_extent *extent = &index->extents[i];
        if (extent->channel == number && slq_spans_meet(extent->span, span) &&
            SLQ_RESERVE(ctx, part->extents, part->capacity, part->count + 1)) {
            part->extents[part->count++] = *extent;
            end = SLQ_MAX(end, extent->offset + extent->size);
        }
    }
    part->unpacked_size = 0;
    if (index->unpacked && part->count > 0) {
        part->unpacked_offset = part->extents->offset;
        size_t size = (size_t)(end - part->unpacked_offset);
        if (SLQ_RESERVE(ctx, part->unpacked, part->unpacked_capacity, size)) {
            memcpy(part->unpacked, index->unpacked + part->unpacked_offset, size);
            part->unpacked_size = size;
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
        slq_context attempt = slq_context_branch(ctx);
        if (!slq_index_file(&attempt, archive->files[file].path, &index)) {
            slq_archive_report_damage(ctx, archive, file, SLQ_BAD_READ, attempt.error);
        }
        copy_part(ctx, &index, channel, span, part);
#pragma omp critical(slq_archive)
        keep_index(ctx, archive, file, &index);
        slq_file_index_free(&index);
    }
    return !slq_failed(ctx);
}
