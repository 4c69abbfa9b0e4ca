/* The two seismic phases. */
#ifndef SLQ_BASE_PHASE_H
#define SLQ_BASE_PHASE_H

typedef enum { SLQ_P, SLQ_S } slq_phase;
enum { SLQ_PHASES = 2 };

static inline const char *slq_phase_name(slq_phase phase) {
    return phase == SLQ_P ? "P" : "S";
}

static inline char slq_phase_letter(slq_phase phase) {
    return *slq_phase_name(phase);
}

#endif
