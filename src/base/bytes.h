/* Numbers in binary files, of either byte order and any alignment. */
#ifndef SLQ_BASE_BYTES_H
#define SLQ_BASE_BYTES_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "slowquake needs a little-endian processor"
#endif

static inline uint16_t slq_get_u16(const uint8_t *bytes, bool big_endian) {
    uint16_t value;
    memcpy(&value, bytes, sizeof value);
    return big_endian ? __builtin_bswap16(value) : value;
}

static inline uint32_t slq_get_u32(const uint8_t *bytes, bool big_endian) {
    uint32_t value;
    memcpy(&value, bytes, sizeof value);
    return big_endian ? __builtin_bswap32(value) : value;
}

static inline uint64_t slq_get_u64(const uint8_t *bytes, bool big_endian) {
    uint64_t value;
    memcpy(&value, bytes, sizeof value);
    return big_endian ? __builtin_bswap64(value) : value;
}

static inline float slq_get_f32(const uint8_t *bytes, bool big_endian) {
    uint32_t bits = slq_get_u32(bytes, big_endian);
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static inline double slq_get_f64(const uint8_t *bytes, bool big_endian) {
    uint64_t bits = slq_get_u64(bytes, big_endian);
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

#endif
