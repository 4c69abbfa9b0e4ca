/* Reading whole files, and writing files that appear whole or not at all. */
#ifndef SLQ_BASE_FILES_H
#define SLQ_BASE_FILES_H

#include "base/path.h"

#include <stddef.h>

/* fopen() for reading, with the failure recorded. */
FILE *slq_open_input(slq_context *ctx, const char *path);

/* The file's bytes with a NUL after them, for free(). Refuses one larger than `limit`. */
char *slq_read_file(slq_context *ctx, const char *path, size_t limit, size_t *size);

/* A file being written beside its final name. Write errors stick to the stream and are caught on
 * closing, so single writes need no check. */
typedef struct {
    FILE *stream;
    char *path;
    char *temporary_path; /* NULL when the stream is borrowed, a device or a pipe */
    char *buffer;         /* the stream's, or NULL */
    bool dispensable;     /* set it to skip waiting for the disk */
} slq_output;

/* Missing parent folders are created. */
bool slq_output_open(slq_context *ctx, slq_output *output, const char *path);
bool slq_output_open_in(slq_context *ctx, slq_output *output, const char *folder, const char *name);

/* Borrows `stream` if `path` is NULL or "-". */
bool slq_output_open_or(slq_context *ctx, slq_output *output, const char *path, FILE *stream);

/* Makes sure that all written so far is on the disk. */
bool slq_output_flush(slq_context *ctx, slq_output *output);

/* Puts the file in place, unless `ctx` has failed: then it is discarded and an older file stays.
 * Returns whether all is well. Harmless on a zeroed or closed output. */
bool slq_output_close(slq_context *ctx, slq_output *output);

#endif
