#include "base/files.h"

#include "base/memory.h"
#include "base/text.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool slq_is_folder(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

bool slq_is_file(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode);
}

/* Creates every folder that a slash in `path` ends. */
static bool make_parents(slq_context *ctx, char *path) {
    for (char *slash = strchr(path + (*path == '/'), '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        int cause = mkdir(path, 0777) == 0 ? 0 : errno;
        bool made = slq_is_folder(path) ||
                    slq_fail(ctx, "%s: cannot create the folder: %s", path, strerror(cause));
        *slash = '/';
        if (!made) {
            return false;
        }
    }
    return true;
}

bool slq_make_folder(slq_context *ctx, const char *path) {
    char *ended = slq_format(ctx, "%s/", path);
    bool made = ended && make_parents(ctx, ended);
    free(ended);
    return made;
}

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
    bool ok = true;
    *size = 0;
    do {
        ok = SLQ_RESERVE(ctx, bytes, capacity, *size + STEP + 1);
        *size += ok ? fread(bytes + *size, 1, STEP, stream) : 0;
        if (ferror(stream)) {
            ok = slq_fail(ctx, "%s: %s", path, strerror(errno));
        } else if (*size > limit) {
            ok = slq_fail(ctx, "%s: is larger than the limit of %zu MiB", path, limit >> 20);
        }
    } while (ok && !feof(stream));
    fclose(stream);
    if (!ok) {
        free(bytes);
        return NULL;
    }
    bytes[*size] = '\0';
    return bytes;
}

static void release(slq_output *output) {
    free(output->path);
    free(output->temporary_path);
    *output = (slq_output){0};
}

static bool open_stream(slq_context *ctx, slq_output *output) {
    /* Renaming over /dev/stdout or a named pipe would replace it. */
    bool special = access(output->path, F_OK) == 0 && !slq_is_file(output->path);
    if (special || slq_starts_with(output->path, "/dev/std")) {
        output->stream = fopen(output->path, "wb");
    } else {
        output->temporary_path = slq_format(ctx, "%s.%ld.partial", output->path, (long)getpid());
        output->stream = output->temporary_path ? fopen(output->temporary_path, "wb") : NULL;
    }
    return output->stream || slq_fail(ctx, "%s: cannot write: %s", output->path, strerror(errno));
}

bool slq_output_open(slq_context *ctx, slq_output *output, const char *path) {
    *output = (slq_output){.path = slq_format(ctx, "%s", path)};
    if (output->path && make_parents(ctx, output->path) && open_stream(ctx, output)) {
        return true;
    }
    release(output);
    return false;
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
    return !output->stream ||
           (fflush(output->stream) == 0 && !ferror(output->stream) &&
            (!output->temporary_path || fsync(fileno(output->stream)) == 0)) ||
           fail_to_write(ctx, output);
}

bool slq_output_close(slq_context *ctx, slq_output *output) {
    if (!output->stream) {
        return !slq_failed(ctx);
    }
    const char *aside = output->temporary_path;
    slq_output_flush(ctx, output);
    if ((output->path && fclose(output->stream) != 0) ||
        (aside && !slq_failed(ctx) && rename(aside, output->path) != 0)) {
        fail_to_write(ctx, output);
    }
    if (aside && slq_failed(ctx)) {
        unlink(aside);
    }
    release(output);
    return !slq_failed(ctx);
}
