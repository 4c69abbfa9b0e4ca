/* Which channels and times each file holds. A store remembers that for as long as the file's size
 * and times stay the same, so a rerun reads only what is new. */
#ifndef SLQ_WAVEFORM_SUMMARY_H
#define SLQ_WAVEFORM_SUMMARY_H

#include "waveform/file_index.h"
#include "work/store.h"

/* Time that a channel covers with no long gap. */
typedef struct {
    char channel[SLQ_CHANNEL_SIZE];
    slq_span span;
    double rate_hz;
    int quality;
} slq_stretch;

typedef struct {
    slq_key digest;                /* of the contents; only with a store */
    char damage[SLQ_MESSAGE_SIZE]; /* "" if the headers show none */
    bool unread;                   /* no waveform was found, and `damage` says why */
    slq_stretch *stretches;
    size_t count, capacity;
} slq_file_summary;

/* Called for one file at a time, in any order. `index` is NULL unless the file has just been read;
 * the receiver may take it over, and leave it zeroed. */
typedef void slq_summary_receiver(slq_context *ctx, void *user, size_t file,
                                  const slq_file_summary *summary, slq_file_index *index);

/* `paths` are sorted. A file that cannot be read is only damaged. */
bool slq_summarise_files(slq_context *ctx, const slq_store *store, char *const *paths, size_t count,
                         slq_summary_receiver *receive, void *user);

#endif
