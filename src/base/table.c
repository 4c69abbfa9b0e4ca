#include "base/table.h"

#include "base/csv.h"
#include "base/heading.h"
#include "base/lines.h"
#include "base/memory.h"
#include "base/text.h"

#include <ctype.h>
#include <stdarg.h>
#include <string.h>

enum {
    MAX_LINES_BEFORE_HEADER = 1000,
    MAX_BYTES_BEFORE_HEADER = 256 << 10,
    MAX_NUMBER_LENGTH = 64,
    HEADING_LINES = 3 /* names, units and a rule, at most, stand right above the numbers */
};

/* Commas come after the others that can stand beside decimal commas. */
static const char DELIMITERS[] = "|;\t, ";

typedef struct {
    int position, spelling; /* both -1 if the file lacks the column */
    double factor;          /* to the column's own unit; NaN from a unit that we do not know */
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
    bool row_pending;  /* there was no header, and `row` holds the first row */
    bool under_header; /* no row has been read yet */
};

static const binding ABSENT = {-1, -1, 1};

static const char *next_name(const char *names) {
    names += strcspn(names, "|");
    return *names ? names + 1 : names;
}

/* A spelling such as "depth_m" has a unit of its own. The others have that of the first. */
static const char *name_with_unit(const char *names, int spelling) {
    const char *name = names;
    for (int i = 0; i < spelling; i++) {
        name = next_name(name);
    }
    return slq_name_has_unit(name) ? name : names;
}

static binding bind_column(const char *names, const slq_fields *header) {
    int spelling = 0;
    for (const char *name = names; *name; name = next_name(name), spelling++) {
        for (size_t i = 0; i < header->count; i++) {
            if (slq_heading_spells(header->items[i], name)) {
                return (binding){(int)i, spelling, 1};
            }
        }
        for (size_t i = 0; i < header->count; i++) {
            if (slq_heading_spells_before_unit(header->items[i], name)) {
                const char *unit = slq_heading_unit(header->items[i]);
                return (binding){(int)i, spelling,
                                 slq_unit_factor(unit, name_with_unit(names, spelling))};
            }
        }
    }
    return ABSENT;
}

static bool is_bound(const slq_table *table, size_t position) {
    for (size_t i = 0; i < table->column_count; i++) {
        if (table->bindings[i].position == (int)position) {
            return true;
        }
    }
    return false;
}

/* Between spaces, "Depth (km)" is still one heading. */
static bool split_header(slq_table *table, const char *line, char delimiter) {
    slq_fields *header = &table->header;
    if (!slq_fields_split(table->ctx, header, line + strspn(line, "#% "), delimiter)) {
        return false;
    }
    size_t kept = 1;
    for (size_t i = 1; i < header->count; i++) {
        char *word = header->items[i];
        if (delimiter == ' ' && slq_heading_unit(word) == word) {
            char *before = header->items[kept - 1];
            memmove(before + strlen(before), word, strlen(word) + 1);
        } else {
            header->items[kept++] = word;
        }
    }
    header->count = kept;
    return true;
}

/* A spreadsheet writes #DIV/0!, #NAME?, #N/A or their translations where a formula failed. */
static bool is_comment(const char *line) {
    line += strspn(line, " \t");
    if (*line != '#') {
        return false;
    }
    char cell[16];
    size_t length = strcspn(line, DELIMITERS);
    snprintf(cell, sizeof cell, "%.*s", (int)length, line);
    bool in_capitals = length > 3 && !strpbrk(cell, "abcdefghijklmnopqrstuvwxyz");
    bool too_narrow =
        length > 3 && strspn(line, "#") == length && line[length] && line[length] != ' ';
    return !(in_capitals && strchr("!?", line[length - 1])) && !too_narrow &&
           slq_find_choice("#N/A|#NV|#N/D|#N/B", cell) < 0;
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

/* Whether `line` is enough numbers to be the first row of a table without a header. */
static bool is_row_of_numbers(slq_table *table, const char *line) {
    if (!slq_fields_split(table->ctx, &table->row, line, table->delimiter)) {
        return false;
    }
    for (size_t i = 0; i < table->column_count; i++) {
        double value;
        if (table->columns[i].required &&
            !(i < table->row.count && parse_with_either_mark(table->row.items[i], &value))) {
            return false;
        }
    }
    return true;
}

/* A title may stand above bare numbers. A line that is as wide as their first row, or that names
 * their columns, is no title: it is a heading that we do not understand, or a spoiled row. */
static bool may_be_heading(slq_table *table, const char *line) {
    bool comment = is_comment(line);
    for (const char *delimiter = DELIMITERS; *delimiter; delimiter++) {
        if (!split_header(table, line, *delimiter)) {
            return false;
        }
        bool has_number = false;
        for (size_t i = 0; i < table->header.count; i++) {
            double value;
            has_number = has_number || parse_with_either_mark(table->header.items[i], &value);
        }
        const slq_column *missing;
        size_t named = bind_columns(table, &missing);
        bool as_wide = table->header.count == table->row.count;
        if (comment ? !has_number && (as_wide || named > 1) : as_wide || named > 0) {
            return true;
        }
    }
    return false;
}

typedef struct {
    char *above[HEADING_LINES]; /* the last lines that were not empty, the nearest first */
    long numbers[HEADING_LINES];
    const slq_column *nearest_missing;
    size_t most_found;
} header_search;

static void remember_line(slq_table *table, header_search *search, const char *line) {
    if (!line[strspn(line, "#%-=|;\t, ")]) {
        return;
    }
    free(search->above[HEADING_LINES - 1]);
    for (size_t i = HEADING_LINES - 1; i > 0; i--) {
        search->above[i] = search->above[i - 1];
        search->numbers[i] = search->numbers[i - 1];
    }
    search->above[0] = slq_format(table->ctx, "%s", line);
    search->numbers[0] = slq_table_line(table);
}

static const char *missing_names(const slq_table *table, const header_search *search) {
    if (search->nearest_missing) {
        return search->nearest_missing->names;
    }
    size_t i = 0;
    while (!table->columns[i].required && i + 1 < table->column_count) {
        i++;
    }
    return table->columns[i].names;
}

static bool take_columns_in_order(slq_table *table, const header_search *search) {
    for (size_t i = 0; i < HEADING_LINES && search->above[i]; i++) {
        if (may_be_heading(table, search->above[i])) {
            return slq_fail(table->ctx,
                            "%s, line %ld: '%.80s' is neither a row of numbers nor a header with a "
                            "column named one of %s",
                            table->path, search->numbers[i], search->above[i],
                            missing_names(table, search));
        }
    }
    for (size_t i = 0; i < table->column_count; i++) {
        table->bindings[i] = i < table->row.count ? (binding){(int)i, 0, 1} : ABSENT;
    }
    table->header.count = 0;
    table->row_pending = true;
    return !slq_failed(table->ctx);
}

static bool take_header(slq_table *table) {
    for (size_t i = 0; i < table->column_count; i++) {
        size_t first = (size_t)table->bindings[i].position;
        for (size_t other = first + 1; table->columns[i].required && other < table->header.count;
             other++) {
            if (strcmp(table->header.items[first], table->header.items[other]) == 0) {
                return slq_fail(table->ctx, "%s, line %ld: two columns are named '%s'", table->path,
                                slq_table_line(table), table->header.items[first]);
            }
        }
    }
    table->under_header = true;
    return true;
}

static bool search_for_header(slq_table *table, bool allow_numbers, header_search *search) {
    for (size_t i = 0, bytes = 0; i < MAX_LINES_BEFORE_HEADER && bytes < MAX_BYTES_BEFORE_HEADER;
         i++) {
        const char *line = slq_lines_next(table->lines);
        if (!line) {
            break;
        }
        bytes += strlen(line);
        for (const char *delimiter = DELIMITERS; *delimiter; delimiter++) {
            table->delimiter = *delimiter;
            if (!split_header(table, line, *delimiter)) {
                return false;
            }
            const slq_column *missing;
            size_t found = bind_columns(table, &missing);
            /* A title or comment may well mention the columns among its words. */
            bool prose = *delimiter == ' ' && strpbrk(line, ",;|");
            if (found && !missing && !prose) {
                return take_header(table);
            }
            if (allow_numbers && is_row_of_numbers(table, line)) {
                return take_columns_in_order(table, search);
            }
            if (found > search->most_found && missing) {
                search->most_found = found;
                search->nearest_missing = missing;
            }
        }
        remember_line(table, search, line);
    }
    if (slq_lines_number(table->lines) == 0) {
        return slq_fail(table->ctx, "%s: the file is empty", table->path);
    }
    return slq_fail(table->ctx, "%s: found no header row with a column named one of %s",
                    table->path, missing_names(table, search));
}

static bool find_header(slq_table *table, bool allow_numbers) {
    header_search search = {0};
    bool found = search_for_header(table, allow_numbers, &search);
    for (size_t i = 0; i < HEADING_LINES; i++) {
        free(search.above[i]);
    }
    return found;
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

/* Whether the row holds units: no values, and a unit that suits some column. */
static bool is_row_of_units(const slq_table *table) {
    if (table->delimiter == ' ' && table->row.count != table->header.count) {
        return false;
    }
    bool has_unit = false;
    for (size_t i = 0; i < table->column_count; i++) {
        const char *name = name_with_unit(table->columns[i].names, table->bindings[i].spelling);
        const char *text = slq_table_text(table, i);
        if (!*text || !slq_name_has_unit(name)) {
            continue;
        }
        if (isdigit((unsigned char)text[strspn(text, "+-.")])) {
            return false;
        }
        has_unit = has_unit || !isnan(slq_unit_factor(text, name));
    }
    return has_unit;
}

static void take_units(slq_table *table) {
    for (size_t i = 0; i < table->column_count; i++) {
        binding *bound = &table->bindings[i];
        if (slq_table_has(table, i)) {
            bound->factor = slq_unit_factor(
                slq_table_text(table, i), name_with_unit(table->columns[i].names, bound->spelling));
        }
    }
}

/* Units may also be a comment, as in "# m, m/s, m/s", but prose is not units. */
static void take_units_in_comment(slq_table *table, const char *line) {
    if (slq_fields_split(table->ctx, &table->row, line + strspn(line, "# \t"), table->delimiter) &&
        table->row.count == table->header.count && is_row_of_units(table)) {
        take_units(table);
    }
}

/* Whether this heading and the next may be the words of one, such as "Top depth". */
static bool may_run_on(const slq_table *table, size_t position) {
    slq_fields first = {&table->header.items[position], 1};
    slq_fields second = {&table->header.items[position + 1], 1};
    for (size_t i = 0; i < table->column_count; i++) {
        const char *names = table->columns[i].names;
        if (bind_column(names, &first).position == 0 && bind_column(names, &second).position == 0) {
            return true;
        }
    }
    return !is_bound(table, position) && is_bound(table, position + 1);
}

/* Between spaces, a heading of two words would push every later one onto the wrong values. */
static bool check_alignment(slq_table *table) {
    if (table->delimiter != ' ' || table->row.count >= table->header.count) {
        return true;
    }
    for (size_t i = 0; i + 1 < table->header.count; i++) {
        if (may_run_on(table, i)) {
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
        if (is_comment(line)) {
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
        for (const char *stem = stems; *stem && !is_bound(table, i); stem = next_name(stem)) {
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
    return isdigit((unsigned char)text[*text == '-']) ||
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
    return !table->columns[column].required || slq_table_fail(table, column, "needs a value");
}

bool slq_table_check_unit(slq_table *table, size_t column) {
    return !isnan(table->bindings[column].factor) ||
           slq_table_fail(table, column,
                          "is in a unit or time zone that we do not know, under '%s'",
                          slq_table_heading(table, (size_t)table->bindings[column].position));
}

bool slq_table_number(slq_table *table, size_t column, double *value) {
    if (!slq_table_has(table, column)) {
        return accept_empty(table, column);
    }
    const char *text = slq_table_text(table, column);
    if (!parse_with_either_mark(text, value)) {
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
    return problem ? slq_table_fail(table, column, "%s", problem)
                   : slq_table_check_unit(table, column);
}
