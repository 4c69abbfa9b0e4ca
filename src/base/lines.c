#include "base/lines.h"

#include "base/files.h"
#include "base/memory.h"
#include "base/text.h"

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <string.h>

struct slq_lines {
    slq_context *ctx;
    char *path;
    FILE *stream;
    const char *wide_encoding; /* NULL for one byte a unit */
    bool big_endian, after_return;
    long number;

    unsigned char block[65536];
    size_t next, filled;

    char *raw, *decoded;
    size_t raw_capacity, decoded_capacity;
};

static int next_byte(slq_lines *lines) {
    if (lines->next == lines->filled) {
        lines->next = 0;
        lines->filled = fread(lines->block, 1, sizeof lines->block, lines->stream);
    }
    return lines->filled ? lines->block[lines->next++] : EOF;
}

static void detect_encoding(slq_lines *lines) {
    lines->filled = fread(lines->block, 1, sizeof lines->block, lines->stream);
    const unsigned char *start = lines->block;
    bool marked = memcmp(start, "\xff\xfe", 2) == 0 || memcmp(start, "\xfe\xff", 2) == 0;
    bool little = start[0] && !start[1] && start[2] && !start[3];
    bool big = !start[0] && start[1] && !start[2] && start[3];
    if (marked || (lines->filled >= 4 && (little || big))) {
        lines->big_endian = marked ? start[0] == 0xfe : big;
        lines->wide_encoding = lines->big_endian ? "UTF-16BE" : "UTF-16LE";
    }
}

slq_lines *slq_lines_open(slq_context *ctx, const char *path) {
    slq_lines *lines = slq_alloc(ctx, 1, sizeof *lines);
    if (!lines) {
        return NULL;
    }
    lines->ctx = ctx;
    lines->path = slq_format(ctx, "%s", path);
    lines->stream = lines->path ? slq_open_input(ctx, path) : NULL;
    if (!lines->stream) {
        slq_lines_close(lines);
        return NULL;
    }
    detect_encoding(lines);
    return lines;
}

void slq_lines_close(slq_lines *lines) {
    if (!lines) {
        return;
    }
    if (lines->stream) {
        fclose(lines->stream);
    }
    free(lines->path);
    free(lines->raw);
    free(lines->decoded);
    free(lines);
}

long slq_lines_number(const slq_lines *lines) {
    return lines->number;
}

static bool fail_here(slq_lines *lines, const char *cause) {
    return slq_fail(lines->ctx, "%s, line %ld: %s", lines->path, lines->number, cause);
}

/* Reads one line's bytes into `raw`. */
static bool read_raw(slq_lines *lines, size_t *length) {
    size_t width = lines->wide_encoding ? 2 : 1;
    *length = 0;
    while (SLQ_RESERVE(lines->ctx, lines->raw, lines->raw_capacity, *length + 3)) {
        int first = next_byte(lines);
        int second = width == 2 ? next_byte(lines) : 0;
        if (first == EOF || second == EOF) {
            if (ferror(lines->stream)) {
                return fail_here(lines, strerror(errno));
            }
            return *length > 0;
        }
        int unit = lines->big_endian ? first << 8 | second : second << 8 | first;
        bool rest_of_ending = lines->after_return && unit == '\n';
        lines->after_return = unit == '\r';
        if (rest_of_ending) {
            continue;
        }
        if (unit == '\n' || unit == '\r') {
            return true;
        }
        if (unit == 0) {
            return fail_here(lines,
                             "this is not a text file; unpack it, or save a spreadsheet as CSV");
        }
        if (*length >= SLQ_MAX_LINE_BYTES) {
            return fail_here(lines, "the line is longer than the limit of 1 MiB");
        }
        lines->raw[*length] = (char)first;
        lines->raw[*length + 1] = (char)second;
        *length += width;
    }
    return false;
}

static bool decode(slq_lines *lines, size_t length, const char *encoding) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1) {
        return false;
    }
    char *in = lines->raw;
    char *out = lines->decoded;
    size_t room = lines->decoded_capacity - 1;
    bool whole = iconv(converter, &in, &length, &out, &room) != (size_t)-1;
    *out = '\0';
    iconv_close(converter);
    return whole;
}

static bool decode_line(slq_lines *lines, size_t length) {
    if (lines->wide_encoding) {
        return decode(lines, length, lines->wide_encoding);
    }
    return decode(lines, length, "UTF-8") || decode(lines, length, "CP1252");
}

/* Word processors and web pages leave these where a plain character was meant. */
static void simplify(char *text) {
    static const struct {
        const char *fancy, *plain;
    } replacements[] = {{"\xef\xbb\xbf", ""},  /* byte-order mark */
                        {"\xe2\x80\x8b", ""},  /* zero-width space */
                        {"\xc2\xa0", " "},     /* no-break space */
                        {"\xe2\x88\x92", "-"}, /* minus sign */
                        {"\x1a", ""}};         /* DOS end of file */
    char *out = text;
    while (*text) {
        size_t i = 0;
        while (i < SLQ_COUNT(replacements) && !slq_starts_with(text, replacements[i].fancy)) {
            i++;
        }
        if (i == SLQ_COUNT(replacements)) {
            *out++ = *text++;
            continue;
        }
        text += strlen(replacements[i].fancy);
        if (*replacements[i].plain) {
            *out++ = *replacements[i].plain;
        }
    }
    *out = '\0';
}

/* Whether all are ASCII, and none is a control character other than a tab. */
static bool is_plain(const unsigned char *bytes, size_t count) {
    unsigned char any_other = 0;
#pragma omp simd reduction(| : any_other)
    for (size_t i = 0; i < count; i++) {
        any_other |= (bytes[i] < ' ' && bytes[i] != '\t') | (bytes[i] > '~');
    }
    return !any_other;
}

/* The usual line needs no copy: it is plain, and ends within the block. NULL for any other. */
static char *take_line_in_place(slq_lines *lines) {
    if (lines->wide_encoding) {
        return NULL;
    }
    if (lines->after_return) {
        if (lines->next == lines->filled || lines->block[lines->next] != '\n') {
            return NULL;
        }
        lines->next++;
        lines->after_return = false;
    }
    unsigned char *first = lines->block + lines->next;
    unsigned char *feed = memchr(first, '\n', lines->filled - lines->next);
    if (!feed) {
        return NULL;
    }
    unsigned char *end = feed > first && feed[-1] == '\r' ? feed - 1 : feed;
    if (!is_plain(first, (size_t)(end - first))) {
        return NULL;
    }
    *end = '\0';
    lines->next += (size_t)(feed + 1 - first);
    return (char *)first;
}

char *slq_lines_next(slq_lines *lines) {
    lines->number++;
    char *in_place = take_line_in_place(lines);
    if (in_place) {
        return in_place;
    }
    size_t length;
    if (!read_raw(lines, &length)) {
        lines->number--;
        return NULL;
    }
    lines->raw[length] = '\0';
    if (!lines->wide_encoding && is_plain((const unsigned char *)lines->raw, length)) {
        return lines->raw;
    }
    if (!SLQ_RESERVE(lines->ctx, lines->decoded, lines->decoded_capacity, 3 * length + 1)) {
        return NULL;
    }
    if (!decode_line(lines, length)) {
        fail_here(lines, "the text is not in UTF-8, UTF-16 or Windows-1252");
        return NULL;
    }
    simplify(lines->decoded);
    return lines->decoded;
}
