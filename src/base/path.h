/* What a path names, and making room for it. */
#ifndef SLQ_BASE_PATH_H
#define SLQ_BASE_PATH_H

#include "base/context.h"

bool slq_is_folder(const char *path);
bool slq_is_file(const char *path);

/* Standard output by any name, a device or a pipe: something to write into, never to replace. */
bool slq_is_stream(const char *path);

/* Fails on a pipe, for a reader that has to go through its file twice. */
bool slq_check_rereadable(slq_context *ctx, const char *path);

/* Creates the folder and any missing parents. */
bool slq_make_folder(slq_context *ctx, const char *path);
bool slq_make_parents(slq_context *ctx, const char *path);

/* "FOLDER/.NAME.ENDING" for "FOLDER/NAME", for free(). Searches for input pass such files over. */
char *slq_hidden_path(slq_context *ctx, const char *path, const char *ending);

#endif
