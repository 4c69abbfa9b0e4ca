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
