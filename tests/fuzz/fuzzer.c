/* libFuzzer's entry. The script beside this file sets both variables. */
#include "support/parsers.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    const char *name = getenv("SLQ_FUZZ_PARSERS");
    const char *folder = getenv("SLQ_FUZZ_FOLDER");
    if (!name || !folder || feed_parsers(name, folder, bytes, size) < 0) {
        abort();
    }
    return 0;
}
