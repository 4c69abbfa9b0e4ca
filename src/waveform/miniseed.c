#include "waveform/miniseed.h"

#include "base/bytes.h"
#include "waveform/decode.h"

enum { HEADER2_BYTES = 48, HEADER3_BYTES = 40, BLOCKETTE_BYTES = 8, TEXT_ENCODING = 0 };

/* Both versions store year, day of the year, hour, minute and second alike. */
static bool read_clock(const uint8_t *bytes, bool big_endian, slq_time *time) {
    slq_date date = {slq_get_u16(bytes, big_endian),
                     1,
                     slq_get_u16(bytes + 2, big_endian),
                     bytes[4],
                     bytes[5],
                     bytes[6],
                     0};
    *time = slq_time_from_date(date);
    return date.year > 1900 && date.year < 2100 && date.day >= 1 && date.day <= 366 &&
           date.hour < 24 && date.minute < 60 && date.second <= 60;
}

static slq_record_search finish(slq_record *record, size_t size) {
    if (record->encoding == TEXT_ENCODING || record->rate_hz == 0) {
        record->sample_count = 0;
    }
    if (record->length > SLQ_MAX_RECORD_BYTES ||
        (record->sample_count > 0 &&
         (record->payload_offset > record->length || !slq_record_is_plausible(record) ||
          record->sample_count > slq_record_capacity(record)))) {
        return SLQ_RECORD_ABSENT;
    }
    return record->length <= size ? SLQ_RECORD_FOUND : SLQ_RECORD_CUT_SHORT;
}

/* A negative factor or multiplier divides. */
static double nominal_rate(int16_t factor, int16_t multiplier) {
    double rate = factor < 0 ? -1.0 / factor : factor;
    return multiplier < 0 ? rate / -multiplier : rate * (multiplier ? multiplier : 1);
}

static slq_record_search read_blockettes(const uint8_t *bytes, size_t size, bool big_endian,
                                         slq_record *record) {
    size_t previous = HEADER2_BYTES - 1;
    for (size_t at = slq_get_u16(bytes + 46, big_endian);
         at > previous && (!record->length || at + BLOCKETTE_BYTES <= record->length);
         previous = at, at = slq_get_u16(bytes + at + 2, big_endian)) {
        if (at + BLOCKETTE_BYTES > size) {
            return SLQ_RECORD_CUT_SHORT;
        }
        int type = slq_get_u16(bytes + at, big_endian);
        if (type == 100 && slq_get_f32(bytes + at + 4, big_endian) > 0) {
            record->rate_hz = slq_get_f32(bytes + at + 4, big_endian);
        } else if (type == 1000 && bytes[at + 6] >= 6 && bytes[at + 6] <= 20) {
            record->encoding = bytes[at + 4];
            record->big_endian = bytes[at + 5] != 0;
            record->length = (size_t)1 << bytes[at + 6];
        } else if (type == 1001) {
            record->start += 1000 * (int8_t)bytes[at + 5];
        }
    }
    return record->length ? finish(record, size) : SLQ_RECORD_ABSENT;
}

/* SEED manual 2.4, chapter 8. */
static slq_record_search parse_version2(const uint8_t *bytes, size_t size, slq_record *record) {
    enum { TICK_NS = 100000, CORRECTION_APPLIED = 2 };
    if (size < HEADER2_BYTES) {
        return SLQ_RECORD_CUT_SHORT;
    }
    *record = (slq_record){.format = SLQ_FORMAT_MINISEED2};
    /* The header does not state its byte order; only the date shows it. */
    bool big_endian = read_clock(bytes + 20, true, &record->start);
    if (!big_endian && !read_clock(bytes + 20, false, &record->start)) {
        return SLQ_RECORD_ABSENT;
    }
    record->start += (slq_time)TICK_NS * slq_get_u16(bytes + 28, big_endian);
    if (!(bytes[36] & CORRECTION_APPLIED)) {
        record->start += (slq_time)TICK_NS * (int32_t)slq_get_u32(bytes + 40, big_endian);
    }
    slq_record_append_code(record, 0, bytes + 18, 2);
    slq_record_append_code(record, 1, bytes + 8, 5);
    slq_record_append_code(record, 2, bytes + 13, 2);
    slq_record_append_code(record, 3, bytes + 15, 3);
    record->sample_count = slq_get_u16(bytes + 30, big_endian);
    record->rate_hz = nominal_rate((int16_t)slq_get_u16(bytes + 32, big_endian),
                                   (int16_t)slq_get_u16(bytes + 34, big_endian));
    record->payload_offset = slq_get_u16(bytes + 44, big_endian);
    return read_blockettes(bytes, size, big_endian, record);
}

/* FDSN:NET_STA_LOC_B_S_s. The last three make up the channel code. */
static void read_source_identifier(const uint8_t *text, size_t size, slq_record *record) {
    const uint8_t *end = text + size;
    const uint8_t *colon = memchr(text, ':', size);
    text = colon ? colon + 1 : text;
    for (int index = 0; index < 3; index++) {
        const uint8_t *bar = memchr(text, '_', (size_t)(end - text));
        slq_record_append_code(record, index, text, (size_t)((bar ? bar : end) - text));
        text = bar ? bar + 1 : end;
    }
    uint8_t code[UINT8_MAX] = {0};
    size_t length = 0;
    for (; text < end; text++) {
        code[length] = *text;
        length += *text != '_';
    }
    slq_record_append_code(record, 3, code, length);
}

/* FDSN miniSEED 3 specification, "Record definition". */
static slq_record_search parse_version3(const uint8_t *bytes, size_t size, slq_record *record) {
    if (size < HEADER3_BYTES || size < HEADER3_BYTES + (size_t)bytes[33]) {
        return SLQ_RECORD_CUT_SHORT;
    }
    *record = (slq_record){.format = SLQ_FORMAT_MINISEED3, .encoding = bytes[15]};
    if (!read_clock(bytes + 8, false, &record->start)) {
        return SLQ_RECORD_ABSENT;
    }
    record->start += slq_get_u32(bytes + 4, false);
    double rate_or_period = slq_get_f64(bytes + 16, false);
    record->rate_hz = rate_or_period < 0 ? -1 / rate_or_period : rate_or_period;
    record->sample_count = slq_get_u32(bytes + 24, false);
    record->big_endian = record->encoding >= SLQ_ENCODING_STEIM1;
    record->payload_offset = HEADER3_BYTES + (size_t)bytes[33] + slq_get_u16(bytes + 34, false);
    record->length = record->payload_offset + slq_get_u32(bytes + 36, false);
    read_source_identifier(bytes + HEADER3_BYTES, bytes[33], record);
    return finish(record, size);
}

static bool starts_like_version2(const uint8_t *bytes) {
    bool quality = bytes[6] == 'D' || bytes[6] == 'R' || bytes[6] == 'Q' || bytes[6] == 'M';
    for (int i = 0; quality && i < 6; i++) {
        if ((bytes[i] < '0' || bytes[i] > '9') && bytes[i] != ' ' && bytes[i]) {
            return false;
        }
    }
    return quality && (bytes[7] == ' ' || !bytes[7]);
}

slq_record_search slq_parse_miniseed(const uint8_t *bytes, size_t size, slq_record *record) {
    if (size < 8) {
        return SLQ_RECORD_CUT_SHORT;
    }
    if (memcmp(bytes, "MS\3", 3) == 0) {
        return parse_version3(bytes, size, record);
    }
    return starts_like_version2(bytes) ? parse_version2(bytes, size, record) : SLQ_RECORD_ABSENT;
}
