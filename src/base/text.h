/* Strings, and numbers in them. */
#ifndef SLQ_BASE_TEXT_H
#define SLQ_BASE_TEXT_H

#include "base/context.h"

#include <stddef.h>

/* A new string, for free(). */
char *slq_format(slq_context *ctx, const char *format, ...) SLQ_PRINTF(2);

/* Copies as much as fits, always terminated. False if it had to cut. */
bool slq_copy_text(char *to, size_t size, const char *text);

/* Strips white space from both ends, in place. */
char *slq_trim(char *text);

bool slq_starts_with(const char *text, const char *prefix);
bool slq_ends_with(const char *text, const char *suffix);

/* The place of `word` in a list such as "l1|l2|edt", in any letter case, or -1. */
int slq_find_choice(const char *choices, const char *word);

/* True if the whole of `text` is a finite decimal number. */
bool slq_parse_number(const char *text, double *value);

/* The same but quicker, and false for any but a few digits with perhaps a minus and a point. */
bool slq_parse_short_decimal(const char *text, double *value);

/* Reads up to `most` numbers separated by commas. Returns how many, or -1 for anything else. */
int slq_parse_numbers(const char *text, double *values, int most);

#endif
