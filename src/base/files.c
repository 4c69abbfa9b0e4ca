#include "base/files.h"

#include "base/lock.h"
#include "base/memory.h"
#include "base/text.h"

#include <errno.h>
#include <string.h>

#include <sys/stat.h>
#include <unistd.h>

#if defined(__GLIBC__)
#include <stdio_ext.h>
#endif

FILE *slq_open_input(slq_context *ctx, const char *path) {
    if (slq_is_folder(path)) {
        slq_fail(ctx, "%s: is a folder, but a file is needed", path);
        return NULL;
    }
    FILE *stream = fopen(path, "rb");
    if (!stream) {
        slq_fail(ctx, "%s: %s", path, strerror(errno));
    }
    return stream;
}

char *slq_read_file(slq_context *ctx, const char *path, size_t limit, size_t *size) {
    enum { STEP = 65536 };
    FILE *stream = slq_open_input(ctx, path);
    if (!stream) {
        return NULL;
    }
    char *bytes = NULL;
    size_t capacity = 0;
    struct stat status;
    bool ok = true;
    *size = 0;
    if (fstat(fileno(stream), &status) == 0 && (size_t)status.st_size > limit) {
        *size = limit + 1; /* refused unread */
    }
    while (ok && *size <= limit && !feof(stream)) {
        ok = SLQ_RESERVE(ctx, bytes, capacity, *size + STEP + 1);
        if (ok) {
            *size += fread(bytes + *size, 1, STEP, stream);
        }
        if (ferror(stream)) {
            ok = slq_fail(ctx, "%s: %s", path, strerror(errno));
        }
    }
    if (ok && *size > limit) {
        ok = slq_fail(ctx, "%s: is larger than the limit of %zu MiB", path, limit >> 20);
    }
    fclose(stream);
    if (!ok || !bytes) {
        free(bytes);
        return NULL;
    }
    bytes[*size] = '\0';
    return bytes;
}

static void release(slq_output *output) {
    free(output->path);
    free(output->temporary_path);
    free(output->buffer);
    *output = (slq_output){0};
}

/* The first name is always the same, so what a killed run left there is used up by the next. Others
 * are for when a second writer has that one, or the file system has no locks. */
static FILE *open_aside(slq_context *ctx, slq_output *output) {
    enum { NAMES = 1000 };
    output->temporary_path = slq_hidden_path(ctx, output->path, "partial");
    int descriptor = output->temporary_path ? slq_open_locked(output->temporary_path) : -1;
    if (descriptor >= 0) {
        FILE *stream = ftruncate(descriptor, 0) == 0 ? fdopen(descriptor, "wb") : NULL;
        if (!stream) {
            close(descriptor);
        }
        return stream;
    }
    FILE *stream = NULL;
    for (int i = 0; !stream && i < NAMES && (i == 0 || errno == EEXIST); i++) {
        char ending[48];
        snprintf(ending, sizeof ending, "%ld-%d.partial", (long)getpid(), i);
        free(output->temporary_path);
        output->temporary_path = slq_hidden_path(ctx, output->path, ending);
        stream = output->temporary_path ? fopen(output->temporary_path, "wbx") : NULL;
    }
    return stream;
}

static bool open_stream(slq_context *ctx, slq_output *output) {
    bool in_place = slq_is_stream(output->path) || slq_is_folder(output->path);
    output->stream = in_place ? fopen(output->path, "wb") : open_aside(ctx, output);
#if defined(__GLIBC__)
    if (output->stream) {
        /* One thread writes at a time, and locking would take longer than a short field does. */
        __fsetlocking(output->stream, FSETLOCKING_BYCALLER);
    }
#endif
    if (!output->stream) {
        return slq_fail(ctx, "%s: cannot write: %s", output->path, strerror(errno));
    }
    /* The usual 4 kB would take a system call for every few events. */
    enum { BUFFER_BYTES = 1 << 16 };
    output->buffer = in_place ? NULL : malloc(BUFFER_BYTES);
    if (output->buffer) {
        setvbuf(output->stream, output->buffer, _IOFBF, BUFFER_BYTES);
    }
    return true;
}

bool slq_output_open(slq_context *ctx, slq_output *output, const char *path) {
    *output = (slq_output){.path = slq_format(ctx, "%s", path)};
    if (!output->path) {
        return false;
    }
    if (!slq_make_parents(ctx, output->path) || !open_stream(ctx, output)) {
        release(output);
        return false;
    }
    return true;
}

bool slq_output_open_in(slq_context *ctx, slq_output *output, const char *folder,
                        const char *name) {
    *output = (slq_output){0};
    char *path = slq_format(ctx, "%s/%s", folder, name);
    bool opened = path && slq_output_open(ctx, output, path);
    free(path);
    return opened;
}

bool slq_output_open_or(slq_context *ctx, slq_output *output, const char *path, FILE *stream) {
    if (path && strcmp(path, "-") != 0) {
        return slq_output_open(ctx, output, path);
    }
    *output = (slq_output){.stream = stream};
    return true;
}

static bool fail_to_write(slq_context *ctx, const slq_output *output) {
    return slq_fail(ctx, "%s: cannot write: %s", output->path ? output->path : "the output",
                    strerror(errno ? errno : EIO));
}

bool slq_output_flush(slq_context *ctx, slq_output *output) {
    errno = 0;
    if (!output->stream) {
        return true;
    }
    if (fflush(output->stream) != 0 || ferror(output->stream)) {
        return fail_to_write(ctx, output);
    }
    bool must_reach_disk = output->temporary_path && !output->dispensable;
    if (must_reach_disk && fsync(fileno(output->stream)) != 0) {
        return fail_to_write(ctx, output);
    }
    return true;
}

bool slq_output_close(slq_context *ctx, slq_output *output) {
    if (!output->stream) {
        return !slq_failed(ctx);
    }
    const char *aside = output->temporary_path;
    slq_output_flush(ctx, output);
    /* Closing lets go of the lock, so the name has to be given up first. */
    if (aside && !slq_failed(ctx) && rename(aside, output->path) == 0) {
        aside = NULL;
        if (ctx->on_written) {
            ctx->on_written(ctx->written_user, output->path);
        }
    }
    if (aside) {
        fail_to_write(ctx, output);
        unlink(aside);
    }
    if (output->path && fclose(output->stream) != 0) {
        fail_to_write(ctx, output);
    }
    release(output);
    return !slq_failed(ctx);
}
