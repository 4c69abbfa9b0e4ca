#include "waveform/foreign.h"

#include "base/memory.h"
#include "base/numeric.h"
#include "base/text.h"

#include <string.h>

#define CONVERT "; convert it to miniSEED or SAC"

static const struct {
    const char *start, *verdict;
} SIGNATURES[] = {{"\x89PNG"},
                  {"\xff\xd8\xff"},
                  {"GIF8"},
                  {"%PDF"},
                  {"\177ELF"},
                  {"\xff\xfe"},
                  {"\xfe\xff"},
                  {"slowquake work"},
                  {"\3757zXZ", "is compressed with xz; unpack it"},
                  {"\x28\xb5\x2f\xfd", "is compressed with zstd; unpack it"},
                  {"\x1f\x9d", "is compressed with compress; unpack it"},
                  {"7z\xbc\xaf", "is compressed with 7-Zip; unpack it"},
                  {"\x89HDF", "is HDF5" CONVERT},
                  {"TIMESERIES", "is SLIST or TSPAIR text" CONVERT},
                  {"Origin Time", "is K-NET text" CONVERT},
                  {"DELTA:", "is Seismic Handler text" CONVERT},
                  {"# dataset: GeoCSV", "is GeoCSV" CONVERT}};

static bool is_text(const uint8_t *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) {
        if (bytes[i] < ' ' && !(bytes[i] && strchr("\t\n\f\r\x1a\x1b", bytes[i]))) {
            return false;
        }
    }
    return true;
}

const char *slq_why_unread(const uint8_t *bytes, size_t size) {
    /* A table of bare numbers that is longer than this may well be samples. */
    enum { LONG_TABLE_BYTES = 64 << 10 };
    if (size == 0) {
        return "is empty";
    }
    char start[2048] = "";
    size_t length = SLQ_MIN(size, sizeof start - 1);
    memcpy(start, bytes, length);
    for (size_t i = 0; i < SLQ_COUNT(SIGNATURES); i++) {
        if (slq_starts_with(start, SIGNATURES[i].start)) {
            return SIGNATURES[i].verdict;
        }
    }
    if (!is_text(bytes, length)) {
        return "is neither miniSEED nor SAC";
    }
    if (slq_starts_with(start, "WID2 ") || strstr(start, "\nWID2 ")) {
        return "is GSE2" CONVERT;
    }
    bool only_numbers = !start[strspn(start, "0123456789+-.eE, \t\r\n")];
    return only_numbers && size > LONG_TABLE_BYTES ? "is bare numbers" CONVERT : NULL;
}
