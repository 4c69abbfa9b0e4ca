/* Every parser of ours, as something to feed arbitrary bytes to. */
#ifndef TESTS_PARSERS_H
#define TESTS_PARSERS_H

#include "base/context.h"

#include <stddef.h>
#include <stdint.h>

/* For a format of several files, the bytes are cut at each of these. */
#define NEXT_FILE "\n--next file--\n"

/* Writes the bytes into `folder`, and gives them to the readers of that name. Returns how many took
 * them without an error, or -1 if there is no such name. */
int feed_parsers(const char *name, const char *folder, const uint8_t *bytes, size_t size);

#endif
