#include "base/csv.h"

#include "base/memory.h"
#include "base/numeric.h"
#include "base/print.h"
#include "base/text.h"

#include <limits.h>
#include <math.h>
#include <string.h>

/* Apostrophes already there are looked past, so that guarding can be undone exactly. */
static bool looks_like_formula(const char *text) {
    while (*text == '\'') {
        text++;
    }
    return *text && strchr("=+-@\t\r", *text);
}

/* Copies one field to `*out` and returns where it ended in the line. */
static const char *copy_field(const char *in, char delimiter, char **out, bool *quote_open) {
    in += strspn(in, delimiter == '\t' ? " " : " \t");
    *quote_open = *in == '"';
    if (*quote_open) {
        in++;
    }
    for (; *in; in++) {
        if (*quote_open && *in == '"') {
            *quote_open = in[1] == '"';
            if (!*quote_open) {
                continue;
            }
            in++;
        } else if (!*quote_open && (*in == delimiter || (delimiter == ' ' && *in == '\t'))) {
            break;
        }
        *(*out)++ = *in;
    }
    *(*out)++ = '\0';
    return in;
}

/* Whether the line has no quotation mark, apostrophe or white space, as in our own tables. */
static bool is_bare(const char *line, size_t length) {
    unsigned char least = UCHAR_MAX;
#pragma omp simd reduction(min : least)
    for (size_t i = 0; i < length; i++) {
        least = SLQ_MIN(least, (unsigned char)line[i]);
    }
    return least > '\'';
}

static bool split_bare(slq_context *ctx, slq_fields *fields, const char *line, size_t length,
                       char delimiter) {
    if (!SLQ_RESERVE(ctx, fields->items, fields->capacity, length + 1)) {
        return false;
    }
    char *text = memcpy(fields->text, line, length + 1);
    char **items = fields->items;
    size_t count = 1;
    items[0] = text;
    for (size_t i = 0; i < length; i++) {
        if (line[i] == delimiter) {
            text[i] = '\0';
            items[count++] = text + i + 1;
        }
    }
    fields->count = count;
    fields->quote_open = false;
    return true;
}

bool slq_fields_split(slq_context *ctx, slq_fields *fields, const char *line, char delimiter) {
    size_t length = strlen(line);
    fields->count = 0;
    if (!SLQ_RESERVE(ctx, fields->text, fields->text_capacity, length + 1)) {
        return false;
    }
    if (is_bare(line, length)) {
        return split_bare(ctx, fields, line, length, delimiter);
    }
    char *out = fields->text;
    do {
        if (!SLQ_RESERVE(ctx, fields->items, fields->capacity, fields->count + 1)) {
            return false;
        }
        char *field = out;
        line = copy_field(line, delimiter, &out, &fields->quote_open);
        field = slq_trim(field);
        if (*field == '\'' && looks_like_formula(field)) {
            field++; /* past the guard that slq_csv_text() puts there */
        }
        fields->items[fields->count++] = field;
    } while (*line++ && (delimiter != ' ' || line[strspn(line, " \t")]));
    return true;
}

void slq_fields_free(slq_fields *fields) {
    free(fields->items);
    free(fields->text);
    *fields = (slq_fields){0};
}

void slq_csv_text(FILE *stream, const char *text) {
    size_t length = strcspn(text, ",;\"\t\r\n");
    bool quoted = text[length] || *text == '#';
    if (quoted) {
        fputc('"', stream);
    }
    if (looks_like_formula(text)) {
        fputc('\'', stream);
    }
    fwrite(text, 1, length, stream);
    for (text += length; *text; text++) {
        if (*text == '"') {
            fputc('"', stream);
        }
        fputc(*text, stream);
    }
    if (quoted) {
        fputc('"', stream);
    }
}

void slq_csv_next_text(FILE *stream, const char *text) {
    fputc(',', stream);
    slq_csv_text(stream, text);
}

void slq_csv_next_time(FILE *stream, slq_time time) {
    fputc(',', stream);
    fputs(slq_format_time(time).text, stream);
}

void slq_csv_next_number(FILE *stream, double value, int decimals) {
    char text[1 + SLQ_NUMBER_ROOM] = ",";
    char *end = isfinite(value) ? slq_print_fixed(text + 1, value, decimals) : text + 1;
    slq_write_printed(stream, text, end);
}

void slq_csv_next_significant(FILE *stream, double value, int digits) {
    char text[1 + SLQ_NUMBER_ROOM] = ",";
    char *end = isfinite(value) ? slq_print_significant(text + 1, value, digits) : text + 1;
    slq_write_printed(stream, text, end);
}

void slq_csv_next_scientific(FILE *stream, double value) {
    fputc(',', stream);
    if (isfinite(value)) {
        fprintf(stream, "%.3e", value);
    }
}
