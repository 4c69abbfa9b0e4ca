/* Numbers as text, several times as fast as printf(), which shows in a catalog of millions. */
#ifndef SLQ_BASE_PRINT_H
#define SLQ_BASE_PRINT_H

#include <stddef.h>
#include <stdio.h>

/* Enough for what any of these prints. None ends it with a zero; each returns where it ends. */
enum { SLQ_NUMBER_ROOM = 32 };

char *slq_print_count(char *text, size_t count);

/* As "%.*f", with up to 9 decimals, but zero never has a sign and a huge value has an exponent. */
char *slq_print_fixed(char *text, double value, int decimals);

/* As "%.*g", with up to 9 digits. */
char *slq_print_significant(char *text, double value, int digits);

static inline void slq_write_printed(FILE *stream, const char *text, const char *end) {
    fwrite(text, 1, (size_t)(end - text), stream);
}

#endif
