#include "base/table.h"

#include "base/memory.h"
#include "base/table_header.h"
#include "base/text.h"

#include <ctype.h>
#include <stdarg.h>
#include <string.h>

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
                         .bindings = slq_alloc(ctx, count, sizeof(slq_binding)),
                         .column_count = count};
    if (table->path && table->lines && table->bindings && slq_find_header(table, allow_numbers)) {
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

static bool split_line(slq_table *table, const char *line) {
    return slq_fields_split(table->ctx, &table->row, line, table->delimiter);
}

/* Adds lines to `first` until its quotation mark is closed. Returns whether it was. */
static bool split_joined_lines(slq_table *table, const char *first) {
    enum { MAX_LINES_IN_ROW = 100 };
    char *joined = slq_format(table->ctx, "%s", first);
    bool closed = false;
    for (int i = 0; joined && !closed; i++) {
        if (i == MAX_LINES_IN_ROW || strlen(joined) >= SLQ_MAX_LINE_BYTES) {
            break;
        }
        const char *line = slq_lines_next(table->lines);
        if (!line) {
            break;
        }
        char *longer = slq_format(table->ctx, "%s\n%s", joined, line);
        free(joined);
        joined = longer;
        if (!joined || !split_line(table, joined)) {
            break;
        }
        closed = !table->row.quote_open;
    }
    free(joined);
    return closed;
}

/* Splits a row that may run over several lines inside quotes. */
static bool split_row(slq_table *table, const char *line) {
    long first_line = slq_table_line(table);
    if (!split_line(table, line)) {
        return false;
    }
    if (table->row.quote_open && !split_joined_lines(table, line)) {
        return slq_fail(table->ctx, "%s, line %ld: a quotation mark is never closed", table->path,
                        first_line);
    }
    return true;
}

/* Files joined with cat repeat their header. */
static bool repeats_header(const slq_table *table) {
    bool same = table->row.count == table->header.count;
    for (size_t i = 0; same && i < table->row.count; i++) {
        same = strcmp(table->row.items[i], table->header.items[i]) == 0;
    }
    return same;
}

/* Whether the row holds units: no values, and a unit that suits some column. */
static bool is_row_of_units(const slq_table *table) {
    if (table->delimiter == ' ' && table->row.count != table->header.count) {
        return false;
    }
    bool has_unit = false;
    for (size_t i = 0; i < table->column_count; i++) {
        const char *name = slq_name_with_unit(table->columns[i].names, table->bindings[i].spelling);
        const char *text = slq_table_text(table, i);
        if (!*text || !slq_name_has_unit(name)) {
            continue;
        }
        if (isdigit((unsigned char)text[strspn(text, "+-.")])) {
            return false;
        }
        if (!isnan(slq_unit_factor(text, name))) {
            has_unit = true;
        }
    }
    return has_unit;
}

static void take_units(slq_table *table) {
    for (size_t i = 0; i < table->column_count; i++) {
        slq_binding *bound = &table->bindings[i];
        if (slq_table_has(table, i)) {
            bound->factor =
                slq_unit_factor(slq_table_text(table, i),
                                slq_name_with_unit(table->columns[i].names, bound->spelling));
        }
    }
}

/* Units may also be a comment, as in "# m, m/s, m/s", but prose is not units. */
static void take_units_in_comment(slq_table *table, const char *line) {
    if (!split_line(table, line + strspn(line, "# \t"))) {
        return;
    }
    if (table->row.count == table->header.count && is_row_of_units(table)) {
        take_units(table);
    }
}

/* Between spaces, a heading of two words would push every later one onto the wrong values. */
static bool check_alignment(slq_table *table) {
    if (table->delimiter != ' ' || table->row.count >= table->header.count) {
        return true;
    }
    for (size_t i = 0; i + 1 < table->header.count; i++) {
        if (slq_may_run_on(table, i)) {
            return slq_fail(
                table->ctx,
                "%s, line %ld: %zu values under %zu words of headings; give each column "
                "a name of one word, or put commas between them",
                table->path, slq_table_line(table), table->row.count, table->header.count);
        }
    }
    return true;
}

bool slq_table_next(slq_table *table) {
    if (table->row_pending) {
        table->row_pending = false;
        return true;
    }
    for (const char *line; (line = slq_lines_next(table->lines));) {
        if (slq_is_comment(line)) {
            if (table->under_header) {
                take_units_in_comment(table, line);
            }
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
        if (used == 0) {
            continue;
        }
        if (repeats_header(table)) {
            table->under_header = true;
        } else if (!table->under_header) {
            return true;
        } else if (is_row_of_units(table)) {
            take_units(table);
        } else {
            table->under_header = false;
            return check_alignment(table);
        }
    }
    return false;
}

void slq_table_warn_of_lookalike(const slq_table *table, size_t column, const char *stems) {
    const char *names = table->columns[column].names;
    for (size_t i = 0; table->bindings[column].position < 0 && i < table->header.count; i++) {
        char heading[64];
        slq_copy_text(heading, sizeof heading, table->header.items[i]);
        for (char *c = heading; *c; c++) {
            *c = (char)tolower((unsigned char)*c);
        }
        for (const char *stem = stems; *stem && !slq_is_bound(table, i);
             stem = slq_next_name(stem)) {
            char part[16];
            snprintf(part, sizeof part, "%.*s", (int)strcspn(stem, "|"), stem);
            if (strstr(heading, part)) {
                slq_warn(table->ctx, "%s: the column '%s' is not used; if it is %.*s, name it so",
                         table->path, table->header.items[i], (int)strcspn(names, "|"), names);
                return;
            }
        }
    }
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
    const char *after_sign = *text == '-' ? text + 1 : text;
    return isdigit((unsigned char)*after_sign) ||
           (*text && slq_find_choice("nan|na|n/a|#n/a|nat|<na>|null|none|-", text) < 0);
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
    if (table->columns[column].required) {
        return slq_table_fail(table, column, "needs a value");
    }
    return true;
}

bool slq_table_check_unit(slq_table *table, size_t column) {
    if (!isnan(table->bindings[column].factor)) {
        return true;
    }
    return slq_table_fail(table, column,
                          "is in a unit or time zone that we do not know, under '%s'",
                          slq_table_heading(table, (size_t)table->bindings[column].position));
}

bool slq_table_number(slq_table *table, size_t column, double *value) {
    const char *text = slq_table_text(table, column);
    if (table->decimal_mark == '.' && slq_parse_short_decimal(text, value)) {
        *value *= table->bindings[column].factor;
        return slq_table_check_unit(table, column);
    }
    if (!slq_table_has(table, column)) {
        return accept_empty(table, column);
    }
    if (!slq_parse_with_either_mark(text, value)) {
        return slq_table_fail(table, column, "is not a number");
    }
    if (!slq_table_check_unit(table, column)) {
        return false;
    }
    *value *= table->bindings[column].factor;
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
    if (problem) {
        return slq_table_fail(table, column, "%s", problem);
    }
    return slq_table_check_unit(table, column);
}
