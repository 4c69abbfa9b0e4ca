#include "waveform/decode_kernels.h"

#include "base/bytes.h"
#include "base/simd.h"

typedef uint32_t words8 __attribute__((vector_size(32)));
typedef int32_t ints8 __attribute__((vector_size(32)));

/* How one word packs its differences (SEED manual 2.4, appendix B). Each is shifted to the top of
 * its own lane and back down with its sign, so no branch depends on the data. */
typedef struct {
    words8 up;
    ints8 down;
    size_t count;
} packing;

#define UP(count, bits, i) ((i) < (count) ? 32 - (bits) * ((count) - (i)) : 0)
#define DOWN(bits)                                                                                 \
    { 32 - (bits), 32 - (bits), 32 - (bits), 32 - (bits), 32 - (bits), 32 - (bits), 32 - (bits) }
#define HIGH_FIRST(n, bits)                                                                        \
    {                                                                                              \
        {UP(n, bits, 0), UP(n, bits, 1), UP(n, bits, 2), UP(n, bits, 3),                           \
         UP(n, bits, 4), UP(n, bits, 5), UP(n, bits, 6)},                                          \
            DOWN(bits), n                                                                          \
    }
#define NONE                                                                                       \
    { .count = 0 }
#define LOW_FIRST_8                                                                                \
    { {24, 16, 8, 0}, DOWN(8), 4 }
#define LOW_FIRST_16                                                                               \
    { {16, 0}, DOWN(16), 2 }
#define ALWAYS(how) how, how, how, how
#define STEIM2_ONLY                                                                                \
    NONE, HIGH_FIRST(1, 30), HIGH_FIRST(2, 15), HIGH_FIRST(3, 10), HIGH_FIRST(5, 6),               \
        HIGH_FIRST(6, 5), HIGH_FIRST(7, 4), NONE

/* By Steim level, big-endianness, and four bits: the word's two in its frame's first word, and its
 * own top two. Whole bytes and half-words stay in file order in a little-endian record. */
static const packing PACKINGS[2][2][16] = {
    {{ALWAYS(NONE), ALWAYS(LOW_FIRST_8), ALWAYS(LOW_FIRST_16), ALWAYS(HIGH_FIRST(1, 32))},
     {ALWAYS(NONE), ALWAYS(HIGH_FIRST(4, 8)), ALWAYS(HIGH_FIRST(2, 16)),
      ALWAYS(HIGH_FIRST(1, 32))}},
    {{ALWAYS(NONE), ALWAYS(LOW_FIRST_8), STEIM2_ONLY},
     {ALWAYS(NONE), ALWAYS(HIGH_FIRST(4, 8)), STEIM2_ONLY}}};

enum { FRAME_WORDS = SLQ_STEIM_FRAME_BYTES / 4 };

typedef struct {
    uint32_t words[FRAME_WORDS];
    uint32_t places[FRAME_WORDS]; /* of their packings in a row of the table, in bytes */
} frame;

SLQ_INLINE void read_frame(const uint8_t *bytes, bool big_endian, bool is_first, frame *read) {
    /* The first frame gives two words to the first and last samples. */
    uint32_t codes = slq_get_u32(bytes, big_endian) & (is_first ? UINT32_MAX >> 6 : UINT32_MAX);
    const words8 code_shifts = {30, 28, 26, 24, 22, 20, 18, 16};
    SLQ_UNROLL
    for (uint32_t first = 0; first < FRAME_WORDS; first += 8) {
        words8 words;
        memcpy(&words, bytes + 4 * first, sizeof words);
        if (big_endian) {
            words = words << 24 | (words & 0xff00) << 8 | (words >> 8 & 0xff00) | words >> 24;
        }
        words8 code = (codes + (words8){0}) >> (code_shifts - 2 * first) & 3;
        words8 places = (code << 2 | words >> 30) * (uint32_t)sizeof(packing);
        memcpy(read->words + first, &words, sizeof words);
        memcpy(read->places + first, &places, sizeof places);
    }
}

SLQ_INLINE size_t unpack(const slq_record *record, const uint8_t *payload, bool big_endian,
                         int32_t *differences) {
    const char *row = (const char *)PACKINGS[record->encoding == SLQ_ENCODING_STEIM2][big_endian];
    size_t frames = (record->length - record->payload_offset) / SLQ_STEIM_FRAME_BYTES;
    size_t wanted = record->sample_count;
    size_t found = 0;
    for (size_t number = 0; number < frames && found < wanted; number++) {
        frame read;
        read_frame(payload + number * SLQ_STEIM_FRAME_BYTES, big_endian, number == 0, &read);
        SLQ_UNROLL
        for (int i = 1; i < FRAME_WORDS; i++) {
            const packing *how = (const packing *)(row + read.places[i]);
            ints8 values = (ints8)((read.words[i] + (words8){0}) << how->up) >> how->down;
            memcpy(differences + found, &values, sizeof values);
            found += how->count;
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
