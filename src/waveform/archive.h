/* A set of waveform files, known by their headers. Opening keeps only which channels and times each
 * file has. */
#ifndef SLQ_WAVEFORM_ARCHIVE_H
#define SLQ_WAVEFORM_ARCHIVE_H

#include "waveform/channel.h"
#include "waveform/file_index.h"
#include "work/store.h"

typedef struct {
    slq_span span;
    const char *channels;

    /* No options fill these two, and either may be NULL. */
    const slq_store *store; /* for work on this archive; it must outlive it */
    const char *avoided;    /* a folder of results, which is not searched for input */
} slq_selection;

extern const slq_option_group slq_selection_options;

typedef struct {
    char *path;
    slq_key digest; /* of the contents, if there is a store */
    bool damaged;
    char *unread;          /* "PATH: why", if it may hold waveforms and none was read */
    slq_file_index *index; /* kept for the files last used */
} slq_archive_file;

typedef struct {
    slq_archive_file *files; /* by path */
    size_t file_count;
    slq_channel *channels; /* by id; at least one */
    size_t channel_count, channel_capacity;
    slq_span span;               /* of the data, within the selection */
    const slq_store *store;      /* a caller may change it, to keep a second job's work apart */
    const slq_store *file_store; /* as at opening */
    size_t bad_reads;

    size_t cached_extents, cached_bytes, next_to_evict;
} slq_archive;

/* `paths` are files or folders. Data outside the selected span stay readable, as context for its
 * ends. Fails, with the reason, if nothing is selected. */
slq_archive *slq_archive_open(slq_context *ctx, char *const *paths, size_t path_count,
                              const slq_selection *selection);
void slq_archive_close(slq_archive *archive);

/* Names the damaged files again, for the end of a long job. */
void slq_archive_list_damage(const slq_context *ctx, const slq_archive *archive);

/* All that follow are safe from any thread. */

/* Copies from a file's index what holds `channel` in `span`, with its bytes if they are unpacked.
 * `part` is zeroed, or reused from an
 * earlier call; its channel names are left empty. */
bool slq_archive_find(slq_context *ctx, slq_archive *archive, size_t file, const char *channel,
                      slq_span span, slq_file_index *part);

/* Warns, the first time for each file. Damage in the contents is remembered for later runs, which
 * may not read them again. A failure to read may pass, so it is counted instead. */
typedef enum { SLQ_BAD_CONTENTS, SLQ_BAD_READ } slq_damage;
void slq_archive_report_damage(slq_context *ctx, slq_archive *archive, size_t file, slq_damage kind,
                               const char *message);

/* Work during which this count grew may lack data, and must not be kept. */
size_t slq_bad_reads(const slq_archive *archive);

/* Adds the files that hold the channel in `span`; nothing if none does. */
void slq_key_add_channel(slq_key *key, const slq_archive *archive, const slq_channel *channel,
                         slq_span span);

#endif
