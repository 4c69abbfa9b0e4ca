#include "nn/built_in.h"

#include "base/files.h"
#include "base/memory.h"

#include <string.h>

/* The build defines SLQ_BUILT_IN_MODELS as a MODEL(...) for each. */
#define MODEL(symbol, name, path, sha256)                                                          \
    __asm__(".pushsection .rodata\n" #symbol ":\n.incbin \"" path "\"\n" #symbol                   \
            "_end:\n.popsection\n");                                                               \
    __attribute__((visibility("hidden"))) extern const uint8_t(symbol)[], symbol##_end[];
SLQ_BUILT_IN_MODELS
#undef MODEL

#define MODEL(symbol, name, path, sha256) {name, sha256, symbol, symbol##_end},
static const slq_built_in_model MODELS[] = {SLQ_BUILT_IN_MODELS};

const slq_built_in_model *slq_find_built_in_model(const char *name) {
    if (strcmp(name, SLQ_BUILT_IN_MODEL) != 0 && slq_is_file(name)) {
        return NULL;
    }
    for (size_t i = 0; i < SLQ_COUNT(MODELS); i++) {
        if (strcmp(name, MODELS[i].name) == 0) {
            return &MODELS[i];
        }
    }
    return NULL;
}
