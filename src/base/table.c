#include "base/table.h"

#include "base/csv.h"
#include "base/lines.h"
#include "base/memory.h"
#include "base/text.h"

#include <ctype.h>
#include <stdarg.h>
#include <string.h>

enum {
    MAX_LINES_BEFORE_HEADER = 1000,
    MAX_BYTES_BEFORE_HEADER = 256 << 10,
    MAX_NUMBER_LENGTH = 64
};

/* Commas come after the others that can stand beside decimal commas. */
static const char DELIMITERS[] = "|;\t, ";

typedef struct {
    int position, spelling; /* both -1 if the file lacks the column */
} binding;

struct slq_table {
    slq_context *ctx;
    char *path;
    slq_lines *lines;
    const slq_column *columns;
    binding *bindings;
    size_t column_count;
    char delimiter;
    char decimal_mark; /* 0 until a number shows it */
    slq_fields header, row;
    bool row_pending; /* there was no header, and `row` holds the first row */
};

/* Compares letters and digits only, up to the end of `name` or a bar. */
static bool same_name(const char *name, const char *heading) {
    for (;; name++, heading++) {
        while (*name && *name != '|' && !isalnum((unsigned char)*name)) {
            name++;
        }
        while (*heading && !isalnum((unsigned char)*heading)) {
            heading++;
        }
        if (!*name || *name == '|') {
            return !*heading;
        }
        if (tolower((unsigned char)*name) != tolower((unsigned char)*heading)) {
            return false;
        }
    }
}

static binding bind_column(const char *names, const slq_fields *header) {
    for (int spelling = 0; *names; spelling++) {
        for (size_t i = 0; i < header->count; i++) {
            if (same_name(names, header->items[i])) {
                return (binding){(int)i, spelling};
            }
        }
        names += strcspn(names, "|");
        names += *names == '|';
    }
    return (binding){-1, -1};
}

/* Returns how many columns the header names, and the first required one it lacks, or NULL. */
static size_t bind_columns(slq_table *table, const slq_column **missing) {
    size_t found = 0;
    *missing = NULL;
    for (size_t i = 0; i < table->column_count; i++) {
        table->bindings[i] = bind_column(table->columns[i].names, &table->header);
        found += table->bindings[i].position >= 0;
        if (table->bindings[i].position < 0 && table->columns[i].required && !*missing) {
            *missing = &table->columns[i];
        }
    }
    return found;
}

static bool parse_with_either_mark(const char *text, double *value) {
    if (!strchr(text, ',')) {
        return slq_parse_number(text, value);
    }
    char copy[MAX_NUMBER_LENGTH];
    if (!slq_copy_text(copy, sizeof copy, text)) {
        return false;
    }
    copy[strcspn(copy, ",")] = '.';
    return slq_parse_number(copy, value);
}

/* Takes `line` as the first row of a table without a header, if it is enough numbers. */
static bool start_with_numbers(slq_table *table, const char *line) {
    if (!slq_fields_split(table->ctx, &table->row, line, table->delimiter)) {
        return false;
    }
    for (size_t i = 0; i < table->column_count; i++) {
        double value;
        bool present = i < table->row.count;
        if (table->columns[i].required &&
            !(present && parse_with_either_mark(table->row.items[i], &value))) {
            return false;
        }
        table->bindings[i] = present ? (binding){(int)i, 0} : (binding){-1, -1};
    }
    table->header.count = 0;
    table->row_pending = true;
    return true;
}

static bool find_header(slq_table *table, bool allow_numbers) {
    const slq_column *nearest_missing = NULL;
    size_t most_found = 0;
    for (size_t i = 0, bytes = 0; i < MAX_LINES_BEFORE_HEADER && bytes < MAX_BYTES_BEFORE_HEADER;
         i++) {
        const char *line = slq_lines_next(table->lines);
        if (!line) {
            break;
        }
        bytes += strlen(line);
        for (const char *delimiter = DELIMITERS; *delimiter; delimiter++) {
            table->delimiter = *delimiter;
            const char *names = line + strspn(line, "#% ");
            if (!slq_fields_split(table->ctx, &table->header, names, *delimiter)) {
                return false;
            }
            const slq_column *missing;
            size_t found = bind_columns(table, &missing);
            /* A title or comment may well mention the columns among its words. */
            bool prose = *delimiter == ' ' && strpbrk(line, ",;|");
            if ((found && !missing && !prose) ||
                (allow_numbers && start_with_numbers(table, line))) {
                return true;
            }
            if (found > most_found && missing) {
                most_found = found;
                nearest_missing = missing;
            }
        }
    }
    if (slq_lines_number(table->lines) == 0) {
        return slq_fail(table->ctx, "%s: the file is empty", table->path);
    }
    for (size_t i = 0; !nearest_missing; i++) {
        bool last = i + 1 == table->column_count;
        nearest_missing = table->columns[i].required || last ? &table->columns[i] : NULL;
    }
    return slq_fail(table->ctx, "%s: found no header row with a column named one of %s",
                    table->path, nearest_missing->names);
}

static slq_table *open_table(slq_context *ctx, const char *path, const slq_column *columns,
                             size_t count, bool allow_numbers) {
    slq_table *table = slq_alloc(ctx, 1, sizeof *table);
    if (!table) {
        return NULL;
    }
    *table = (slq_table){.ctx = ctx,
                         .path = slq_format(ctx, "%s", path),
                         .lines = slq_lines_open(ctx, path),
                         .columns = columns,
                         .bindings = slq_alloc(ctx, count, sizeof(binding)),
                         .column_count = count};
    if (table->path && table->lines && table->bindings && find_header(table, allow_numbers)) {
        return table;
    }
    slq_table_close(table);
    return NULL;
}

slq_table *slq_table_open(slq_context *ctx, const char *path, const slq_column *columns,
                          size_t count) {
    return open_table(ctx, path, columns, count, false);
}

slq_table *slq_table_open_numbers(slq_context *ctx, const char *path, const slq_column *columns,
                                  size_t count) {
    return open_table(ctx, path, columns, count, true);
}

void slq_table_close(slq_table *table) {
    if (table) {
        slq_lines_close(table->lines);
        slq_fields_free(&table->header);
        slq_fields_free(&table->row);
        free(table->bindings);
        free(table->path);
        free(table);
    }
}

/* Splits a row that may run over several lines inside quotes. */
static bool split_row(slq_table *table, const char *line) {
    enum { MAX_LINES_IN_ROW = 100 };
    slq_context *ctx = table->ctx;
    long first_line = slq_table_line(table);
    bool ok = slq_fields_split(ctx, &table->row, line, table->delimiter);
    char *joined = ok && table->row.quote_open ? slq_format(ctx, "%s", line) : NULL;
    for (int i = 0; joined && ok && table->row.quote_open; i++) {
        line = i < MAX_LINES_IN_ROW && strlen(joined) < SLQ_MAX_LINE_BYTES
                   ? slq_lines_next(table->lines)
                   : NULL;
        char *longer = line ? slq_format(ctx, "%s\n%s", joined, line) : NULL;
        free(joined);
        joined = longer;
        ok = joined && slq_fields_split(ctx, &table->row, joined, table->delimiter);
    }
    free(joined);
    return (ok && !table->row.quote_open) ||
           slq_fail(ctx, "%s, line %ld: a quotation mark is never closed", table->path, first_line);
}

/* Files joined with cat repeat their header. */
static bool repeats_header(const slq_table *table) {
    bool same = table->row.count == table->header.count;
    for (size_t i = 0; same && i < table->row.count; i++) {
        same = strcmp(table->row.items[i], table->header.items[i]) == 0;
    }
    return same;
}

bool slq_table_next(slq_table *table) {
    if (table->row_pending) {
        table->row_pending = false;
        return true;
    }
    for (const char *line; (line = slq_lines_next(table->lines));) {
        if (line[strspn(line, " \t")] == '#') {
            continue;
        }
        if (!split_row(table, line)) {
            return false;
        }
        size_t used = table->row.count;
        while (used > 0 && !*table->row.items[used - 1]) {
            used--;
        }
        if (table->header.count > 0 && used > table->header.count) {
            return slq_fail(table->ctx, "%s, line %ld: %zu fields, but the header has %zu",
                            table->path, slq_table_line(table), used, table->header.count);
        }
        if (used > 0 && !repeats_header(table)) {
            return true;
        }
    }
    return false;
}

long slq_table_line(const slq_table *table) {
    return slq_lines_number(table->lines);
}

int slq_table_spelling(const slq_table *table, size_t column) {
    return table->bindings[column].spelling;
}

int slq_table_position(const slq_table *table, size_t column) {
    return table->bindings[column].position;
}

size_t slq_table_width(const slq_table *table) {
    return table->header.count;
}

const char *slq_table_heading(const slq_table *table, size_t position) {
    return table->header.items[position];
}

const char *slq_table_field(const slq_table *table, size_t position) {
    return position < table->row.count ? table->row.items[position] : "";
}

const char *slq_table_text(const slq_table *table, size_t column) {
    int position = table->bindings[column].position;
    return position < 0 ? "" : slq_table_field(table, (size_t)position);
}

bool slq_table_has(const slq_table *table, size_t column) {
    const char *text = slq_table_text(table, column);
    return isdigit((unsigned char)text[*text == '-']) ||
           (*text && slq_find_choice("nan|na|n/a|#n/a|nat|null|none|-", text) < 0);
}

void slq_table_set_error(slq_table *table, size_t column, const char *format, ...) {
    char cause[SLQ_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    const char *names = table->columns[column].names;
    slq_fail(table->ctx, "%s, line %ld: %.*s '%.80s' %s", table->path, slq_table_line(table),
             (int)strcspn(names, "|"), names, slq_table_text(table, column), cause);
}

static bool accept_empty(slq_table *table, size_t column) {
    return !table->columns[column].required || slq_table_fail(table, column, "needs a value");
}

bool slq_table_number(slq_table *table, size_t column, double *value) {
    if (!slq_table_has(table, column)) {
        return accept_empty(table, column);
    }
    const char *text = slq_table_text(table, column);
    if (!parse_with_either_mark(text, value)) {
        return slq_table_fail(table, column, "is not a number");
    }
    const char *mark = strpbrk(text, ".,");
    if (!mark) {
        return true;
    }
    /* 1,234 among points, or 1.234 among commas, may be a thousand and more. */
    bool could_group = strlen(mark) == 4 && *text != '0';
    char expected = table->decimal_mark ? table->decimal_mark : *mark;
    if (!table->decimal_mark && table->delimiter == ',' && could_group) {
        expected = '.';
    }
    if (*mark != expected) {
        return slq_table_fail(table, column,
                              "is ambiguous; use one decimal mark throughout, and no separator of "
                              "thousands");
    }
    table->decimal_mark = *mark;
    return true;
}

bool slq_table_time(slq_table *table, size_t column, slq_time *value) {
    if (!slq_table_has(table, column)) {
        return accept_empty(table, column);
    }
    const char *problem = slq_parse_time(slq_table_text(table, column), value);
    return !problem || slq_table_fail(table, column, "%s", problem);
}
