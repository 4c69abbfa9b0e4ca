#include "base/text.h"

#include "base/memory.h"

#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>
#include <strings.h>

char *slq_format(slq_context *ctx, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);
    char *text = slq_alloc(ctx, size, 1);
    if (text) {
        va_start(arguments, format);
        vsnprintf(text, size, format, arguments);
        va_end(arguments);
    }
    return text;
}

bool slq_copy_text(char *to, size_t size, const char *text) {
    size_t length = strlen(text);
    size_t kept = length < size ? length : size - 1;
    memcpy(to, text, kept);
    to[kept] = '\0';
    return kept == length;
}

char *slq_trim(char *text) {
    while (isspace((unsigned char)*text)) {
        text++;
    }
    size_t length = strlen(text);
    while (length > 0 && isspace((unsigned char)text[length - 1])) {
        text[--length] = '\0';
    }
    return text;
}

bool slq_starts_with(const char *text, const char *prefix) {
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

bool slq_ends_with(const char *text, const char *suffix) {
    size_t length = strlen(text);
    size_t suffix_length = strlen(suffix);
    return length >= suffix_length && strcmp(text + length - suffix_length, suffix) == 0;
}

int slq_find_choice(const char *choices, const char *word) {
    size_t word_length = strlen(word);
    for (int index = 0; *choices; index++) {
        size_t length = strcspn(choices, "|");
        if (length == word_length && strncasecmp(choices, word, length) == 0) {
            return index;
        }
        choices += length;
        if (*choices == '|') {
            choices++;
        }
    }
    return -1;
}

/* Up to 15 digits and their power of ten are both exact, so one division rounds as strtod() does
 * (Clinger, 1990). */
bool slq_parse_short_decimal(const char *text, double *value) {
    enum { MOST_DIGITS = 15 };
    bool negative = *text == '-';
    bool after_point = false;
    int64_t digits = 0;
    int64_t scale = 1;
    int count = 0;
    for (text += negative; *text && count < MOST_DIGITS; text++) {
        if (*text >= '0' && *text <= '9') {
            digits = 10 * digits + (*text - '0');
            scale *= after_point ? 10 : 1;
            count++;
        } else if (*text == '.' && !after_point) {
            after_point = true;
        } else {
            return false;
        }
    }
    if (*text || count == 0) {
        return false;
    }
    double size = (double)digits / (double)scale;
    *value = negative ? -size : size;
    return true;
}

/* Returns the end of the number, or NULL. strtod() alone would take hexadecimal, inf and nan. */
static const char *read_number(const char *text, double *value) {
    text += strspn(text, " ");
    char *end;
    *value = strtod(text, &end);
    bool plain = end > text && (size_t)(end - text) <= strspn(text, "0123456789+-.eE");
    return plain && isfinite(*value) ? end + strspn(end, " ") : NULL;
}

bool slq_parse_number(const char *text, double *value) {
    return slq_parse_short_decimal(text, value) || slq_parse_numbers(text, value, 1) == 1;
}

int slq_parse_numbers(const char *text, double *values, int most) {
    for (int count = 0; count < most; text++) {
        text = read_number(text, &values[count++]);
        if (!text) {
            return -1;
        }
        if (*text != ',') {
            return *text ? -1 : count;
        }
    }
    return -1;
}
