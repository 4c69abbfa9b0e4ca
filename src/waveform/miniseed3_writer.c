#include "waveform/miniseed3_writer.h"

#include "base/bytes.h"
#include "base/numeric.h"
#include "waveform/decode_kernels.h"

/* FDSN miniSEED 3 specification, "Record definition". */
enum {
    NANOSECOND = 4,
    YEAR = 8,
    DAY = 10,
    HOUR = 12,
    ENCODING = 15,
    RATE = 16,
    COUNT = 24,
    CHECKSUM = 28,
    PUBLICATION = 32,
    IDENTIFIER_LENGTH = 33,
    PAYLOAD_LENGTH = 36,
    IDENTIFIER = 40
};
enum { RECORD_SAMPLES = 1000, SAMPLE_BYTES = 4 };

/* FDSN:NET_STA_LOC_B_S_s, which cannot hold a code with an underscore of its own. */
static size_t write_identifier(const char *channel, char *text, size_t size) {
    if (strchr(channel, '_')) {
        return (size_t)snprintf(text, size, "NSLC:%s", channel);
    }
    const char *code = strrchr(channel, '.') + 1;
    int start = (int)(code - channel);
    int length = strlen(code) == 3 ? snprintf(text, size, "FDSN:%.*s%c_%c_%c", start, channel,
                                              code[0], code[1], code[2])
                                   : snprintf(text, size, "FDSN:%.*s__%s", start, channel, code);
    for (char *dot; (dot = strchr(text, '.'));) {
        *dot = '_';
    }
    return (size_t)length;
}

static void put_u32(uint8_t *bytes, size_t value) {
    memcpy(bytes, &(uint32_t){(uint32_t)value}, sizeof(uint32_t));
}

static void put_time(uint8_t *record, slq_time time) {
    slq_date date = slq_date_from_time(time);
    slq_time days = (time - slq_time_from_date((slq_date){date.year, 1, 1})) / SLQ_DAY;
    put_u32(record + NANOSECOND, (size_t)date.nanosecond);
    memcpy(record + YEAR, &(uint16_t){(uint16_t)date.year}, sizeof(uint16_t));
    memcpy(record + DAY, &(uint16_t){(uint16_t)(days + 1)}, sizeof(uint16_t));
    record[HOUR] = (uint8_t)date.hour;
    record[HOUR + 1] = (uint8_t)date.minute;
    record[HOUR + 2] = (uint8_t)date.second;
}

bool slq_write_miniseed3(slq_context *ctx, FILE *stream, const slq_record *whole,
                         const void *samples) {
    uint8_t record[IDENTIFIER + UINT8_MAX + 1 + RECORD_SAMPLES * SAMPLE_BYTES] = "MS\3";
    size_t named = write_identifier(whole->channel, (char *)record + IDENTIFIER, UINT8_MAX + 1);
    if (named > UINT8_MAX) {
        return slq_fail(ctx, "%s: the name is too long for miniSEED 3", whole->channel);
    }
    record[ENCODING] = (uint8_t)whole->encoding;
    memcpy(record + RATE, &whole->rate_hz, sizeof whole->rate_hz);
    record[PUBLICATION] = SLQ_QUALITY_UNSTATED;
    record[IDENTIFIER_LENGTH] = (uint8_t)named;
    slq_crc32c_function *crc32c = SLQ_SIMD_SELECT(ctx->simd, slq_crc32c);
    for (size_t first = 0; first < whole->sample_count; first += RECORD_SAMPLES) {
        size_t count = SLQ_MIN(whole->sample_count - first, RECORD_SAMPLES);
        size_t length = IDENTIFIER + named + count * SAMPLE_BYTES;
        const uint8_t *from = (const uint8_t *)samples + first * SAMPLE_BYTES;
        for (size_t i = 0; i < count; i++) {
            put_u32(record + IDENTIFIER + named + i * SAMPLE_BYTES,
                    slq_get_u32(from + i * SAMPLE_BYTES, whole->big_endian));
        }
        put_time(record, slq_sample_time(whole, first));
        put_u32(record + COUNT, count);
        put_u32(record + PAYLOAD_LENGTH, count * SAMPLE_BYTES);
        put_u32(record + CHECKSUM, 0);
        put_u32(record + CHECKSUM, ~crc32c(UINT32_MAX, record, length));
        fwrite(record, 1, length, stream);
    }
    return true;
}
