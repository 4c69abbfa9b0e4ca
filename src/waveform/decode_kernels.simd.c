#include "waveform/decode_kernels.h"

#include "base/bytes.h"
#include "base/simd.h"

typedef uint32_t words8 __attribute__((vector_size(32)));
typedef int32_t ints8 __attribute__((vector_size(32)));

/* How one word packs its differences (SEED manual 2.4, appendix B). Each is shifted to the top of
 * its own lane and back down with its sign, so no branch depends on the data. */
typedef struct {
    words8 up;
    int32_t down, count;
} packing;

#define UP(count, bits, i) ((i) < (count) ? 32 - (bits) * ((count) - (i)) : 0)
#define HIGH_FIRST(n, bits)                                                                        \
    {                                                                                              \
        {UP(n, bits, 0), UP(n, bits, 1), UP(n, bits, 2), UP(n, bits, 3),                           \
         UP(n, bits, 4), UP(n, bits, 5), UP(n, bits, 6)},                                          \
            32 - (bits), n                                                                         \
    }

enum { NONE, OF_32, OF_30, OF_16, OF_15, OF_10, OF_8, OF_6, OF_5, OF_4, LOW_16, LOW_8 };
static const packing PACKINGS[] = {
    [OF_32] = HIGH_FIRST(1, 32), [OF_30] = HIGH_FIRST(1, 30),      [OF_16] = HIGH_FIRST(2, 16),
    [OF_15] = HIGH_FIRST(2, 15), [OF_10] = HIGH_FIRST(3, 10),      [OF_8] = HIGH_FIRST(4, 8),
    [OF_6] = HIGH_FIRST(5, 6),   [OF_5] = HIGH_FIRST(6, 5),        [OF_4] = HIGH_FIRST(7, 4),
    [LOW_16] = {{16, 0}, 16, 2}, [LOW_8] = {{24, 16, 8, 0}, 24, 4}};

#define ALWAYS(kind)                                                                               \
    { kind, kind, kind, kind }

/* By Steim level, big-endianness, the word's two bits in its frame's first word, and its own top
 * two. Whole bytes and half-words stay in file order in a little-endian record. */
static const uint8_t KINDS[2][2][4][4] = {
    {{ALWAYS(NONE), ALWAYS(LOW_8), ALWAYS(LOW_16), ALWAYS(OF_32)},
     {ALWAYS(NONE), ALWAYS(OF_8), ALWAYS(OF_16), ALWAYS(OF_32)}},
    {{ALWAYS(NONE), ALWAYS(LOW_8), {NONE, OF_30, OF_15, OF_10}, {OF_6, OF_5, OF_4, NONE}},
     {ALWAYS(NONE), ALWAYS(OF_8), {NONE, OF_30, OF_15, OF_10}, {OF_6, OF_5, OF_4, NONE}}}};

SLQ_INLINE size_t unpack(const slq_record *record, const uint8_t *payload, bool big_endian,
                         int32_t *differences) {
    const uint8_t(*kinds)[4] = KINDS[record->encoding == SLQ_ENCODING_STEIM2][big_endian];
    size_t frames = (record->length - record->payload_offset) / SLQ_STEIM_FRAME_BYTES;
    size_t found = 0;
    for (size_t frame = 0; frame < frames && found < record->sample_count; frame++) {
        const uint8_t *words = payload + frame * SLQ_STEIM_FRAME_BYTES;
        /* The first frame gives two words to the first and last samples. */
        uint32_t codes = slq_get_u32(words, big_endian) & (frame ? UINT32_MAX : UINT32_MAX >> 6);
        SLQ_UNROLL
        for (int i = 1; i < 16; i++) {
            uint32_t word = slq_get_u32(words + 4 * i, big_endian);
            const packing *how = &PACKINGS[kinds[codes >> (30 - 2 * i) & 3][word >> 30]];
            ints8 values = (ints8)((word + (words8){0}) << how->up) >> how->down;
            memcpy(differences + found, &values, sizeof values);
            found += (size_t)how->count;
        }
    }
    return found;
}

const char *SLQ_SIMD(slq_decode_steim)(const slq_record *record, const uint8_t *payload,
                                       double *samples, int32_t *differences) {
    size_t count = record->sample_count;
    size_t found = record->big_endian ? unpack(record, payload, true, differences)
                                      : unpack(record, payload, false, differences);
    if (count == 0 || found < count) {
        return "it holds fewer samples than its header says";
    }
    uint32_t value = slq_get_u32(payload + 4, record->big_endian);
    differences[0] = 0;
#pragma omp simd reduction(inscan, + : value)
    for (size_t i = 0; i < count; i++) {
        value += (uint32_t)differences[i];
#pragma omp scan inclusive(value)
        samples[i] = (int32_t)value;
    }
    /* Some writers leave the check value at zero. */
    uint32_t last = slq_get_u32(payload + 8, record->big_endian);
    return last == value || last == 0 ? NULL : "its samples fail the Steim integrity check";
}

uint32_t SLQ_SIMD(slq_crc32c)(uint32_t crc, const uint8_t *bytes, size_t count) {
    size_t i = 0;
#if defined(__AVX2__)
    for (; i + 8 <= count; i += 8) {
        crc = (uint32_t)_mm_crc32_u64(crc, slq_get_u64(bytes + i, false));
    }
#endif
    for (; i < count; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) {
            crc = crc >> 1 ^ (0x82f63b78 & (0 - (crc & 1)));
        }
    }
    return crc;
}
