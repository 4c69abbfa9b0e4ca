#include "waveform/record.h"

#include <string.h>

bool slq_record_is_plausible(const slq_record *record) {
    return record->rate_hz > 1e-7 && record->rate_hz < 1e7 && record->start > SLQ_TIME_MIN &&
           (double)record->sample_count / record->rate_hz <
               slq_seconds(SLQ_TIME_MAX - record->start);
}

void slq_record_append_code(slq_record *record, int index, const uint8_t *field, size_t size) {
    enum { LONGEST_CODE = SLQ_CHANNEL_SIZE / 4 - 1 };
    char *out = record->channel + (index ? strlen(record->channel) : 0);
    if (index) {
        *out++ = '.';
    }
    char *code = out;
    for (size_t i = 0; i < size && field[i] && out - code < LONGEST_CODE; i++) {
        bool printable = field[i] > ' ' && field[i] < 0x7f && field[i] != '.';
        if (field[i] != ' ') {
            *out++ = printable ? (char)field[i] : '_';
        }
    }
    *out = '\0';
    if (strcmp(code, "--") == 0) {
        *code = '\0';
    }
}

void slq_record_name_station(slq_record *record, const uint8_t *network, size_t network_size,
                             const uint8_t *station, size_t station_size) {
    slq_record_append_code(record, 0, network, network_size);
    const uint8_t *dot = memchr(station, '.', strnlen((const char *)station, station_size));
    size_t prefix = dot ? (size_t)(dot - station) : 0;
    bool repeats =
        prefix == strlen(record->channel) && memcmp(record->channel, station, prefix) == 0;
    if (prefix > 0 && (!*record->channel || repeats)) {
        slq_record_append_code(record, 0, station, prefix);
        station += prefix + 1;
        station_size -= prefix + 1;
    }
    slq_record_append_code(record, 1, station, station_size);
}
