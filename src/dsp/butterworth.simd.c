#include "dsp/butterworth.h"

#include "base/simd.h"

typedef double doubles __attribute__((vector_size(8 * SLQ_CASCADE)));

/* Transposed direct form II, with a section in each lane. A sample moves one lane on at each step,
 * so four sections cost the time of one, and come out DELAY steps late. */
enum { DELAY = SLQ_CASCADE - 1, STRIPS = 3 };

typedef struct {
    doubles b0, b1, b2, a1, a2;
} coefficients;

typedef struct {
    doubles y, s1, s2;
} state;

SLQ_INLINE state steady_state(const coefficients *c, double level) {
    doubles x = {0};
    doubles y = {0};
    for (int i = 0; i < SLQ_CASCADE; i++) {
        x[i] = level;
        level *= (c->b0[i] + c->b1[i] + c->b2[i]) / (1 + c->a1[i] + c->a2[i]);
        y[i] = level;
    }
    return (state){y, y - c->b0 * x, c->b2 * x - c->a2 * y};
}

SLQ_INLINE float advance(const coefficients *c, state *s, double sample) {
#if defined(__AVX2__)
    doubles x = _mm256_blend_pd(_mm256_permute4x64_pd(s->y, 0x90), _mm256_set1_pd(sample), 1);
#else
    doubles x = {sample, s->y[0], s->y[1], s->y[2]};
#endif
    s->y = c->b0 * x + s->s1;
    s->s1 = (c->b1 * x + s->s2) - c->a1 * s->y;
    s->s2 = c->b2 * x - c->a2 * s->y;
    return (float)s->y[DELAY];
}

/* Each step waits for the one before, so a long record goes as strips that fill each other's waits.
 * Returns how far it came, with `last` in the state for going on from there. */
SLQ_INLINE ptrdiff_t run_strips(const coefficients *c, float *first, ptrdiff_t count,
                                ptrdiff_t step, ptrdiff_t memory, state *last) {
    ptrdiff_t length = (count - DELAY) / STRIPS;
    state states[STRIPS];
    float heads[STRIPS][DELAY];
    SLQ_UNROLL
    for (ptrdiff_t strip = 0; strip < STRIPS; strip++) {
        ptrdiff_t from = strip ? strip * length - memory : 0;
        states[strip] = steady_state(c, first[from * step]);
        for (ptrdiff_t i = from; i < strip * length + DELAY; i++) {
            advance(c, &states[strip], first[i * step]);
        }
        for (ptrdiff_t i = 0; i < DELAY; i++) {
            heads[strip][i] = first[((strip + 1) * length + i) * step];
        }
    }
    for (ptrdiff_t i = 0; i < length - DELAY; i++) {
        SLQ_UNROLL
        for (ptrdiff_t strip = 0; strip < STRIPS; strip++) {
            float *at = first + (strip * length + i) * step;
            *at = advance(c, &states[strip], at[DELAY * step]);
        }
    }
    /* The inputs that end a strip have by now been overwritten by the next. */
    SLQ_UNROLL
    for (ptrdiff_t i = 0; i < (ptrdiff_t)STRIPS * DELAY; i++) {
        first[((i / DELAY + 1) * length - DELAY + i % DELAY) * step] =
            advance(c, &states[i / DELAY], heads[i / DELAY][i % DELAY]);
    }
    *last = states[STRIPS - 1];
    return STRIPS * length + DELAY;
}

void SLQ_SIMD(slq_run_cascade)(const slq_biquad sections[SLQ_CASCADE], float *first, size_t count,
                               ptrdiff_t step, size_t memory) {
    coefficients c = {0};
    for (int i = 0; i < SLQ_CASCADE; i++) {
        slq_biquad s = sections[i];
        c.b0[i] = s.b0, c.b1[i] = s.b1, c.b2[i] = s.b2, c.a1[i] = s.a1, c.a2[i] = s.a2;
    }
    state s = steady_state(&c, *first);
    ptrdiff_t i = count > memory * 4 * STRIPS
                      ? run_strips(&c, first, (ptrdiff_t)count, step, (ptrdiff_t)memory, &s)
                      : 0;
    for (; i < (ptrdiff_t)count + DELAY; i++) {
        float output = advance(&c, &s, i < (ptrdiff_t)count ? first[i * step] : 0);
        if (i >= DELAY) {
            first[(i - DELAY) * step] = output;
        }
    }
}
