/* A set of waveform files, known by their headers. Opening reads every header once and keeps only
 * which channels and times each file has. */
#ifndef SLQ_WAVEFORM_ARCHIVE_H
#define SLQ_WAVEFORM_ARCHIVE_H

#include "base/options.h"
#include "waveform/file_index.h"

typedef struct {
    slq_span span;
    const char *channels;
} slq_selection;

extern const slq_option_group slq_selection_options;

/* Time that one file covers with no long gap. */
typedef struct {
    slq_span span;
    size_t file;
} slq_holding;

typedef struct {
    char id[SLQ_CHANNEL_SIZE]; /* NET.STA.LOC.CHA */
    double rate_hz;            /* the highest it ever has */
    slq_holding *holdings;     /* by start */
    size_t holding_count, holding_capacity;
} slq_channel;

typedef struct {
    char *path;
    bool damaged;
    slq_file_index *index; /* kept for the files last used */
} slq_archive_file;

typedef struct {
    slq_archive_file *files; /* by path */
    size_t file_count;
    slq_channel *channels; /* by id; at least one */
    size_t channel_count, channel_capacity;
    slq_span span; /* of the data, within the selection */

    size_t cached_extents, next_to_evict;
} slq_archive;

/* `paths` are files or folders. Data outside the selected span stay readable, as context for its
 * ends. Fails, with the reason, if nothing is selected. */
slq_archive *slq_archive_open(slq_context *ctx, char *const *paths, size_t path_count,
                              const slq_selection *selection);
void slq_archive_close(slq_archive *archive);

/* The first time from `time` on at which the channel may have data, or SLQ_TIME_MAX. */
slq_time slq_channel_next_data(const slq_channel *channel, slq_time time);

/* How much of `span` the channel's files cover, not counting out short gaps. */
slq_time slq_channel_coverage(const slq_channel *channel, slq_span span);

/* The two that follow are safe from any thread. */

/* Copies from a file's index what holds `channel` in `span`. `part` is zeroed, or reused from an
 * earlier call; its channel names are left empty. */
bool slq_archive_find(slq_context *ctx, slq_archive *archive, size_t file, const char *channel,
                      slq_span span, slq_file_index *part);

/* Warns, the first time for each file. */
void slq_archive_report_damage(slq_context *ctx, slq_archive *archive, size_t file,
                               const char *message);

#endif
