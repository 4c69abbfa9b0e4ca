/* Choosing among the compiled variants of a hot loop at run time. */
#ifndef SLQ_BASE_CPU_H
#define SLQ_BASE_CPU_H

#include <stdint.h>

/* In rising order: a processor that has one has all before it. */
typedef enum { SLQ_SIMD_PORTABLE, SLQ_SIMD_AVX2, SLQ_SIMD_AVX512 } slq_simd;

slq_simd slq_best_simd(void);
const char *slq_simd_name(slq_simd simd);

/* For a plain loop that rounds alike at any width: the loader picks the widest that runs here. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define SLQ_WIDEST __attribute__((target_clones("avx2", "default")))
#else
#define SLQ_WIDEST
#endif

/* For a symbol that a *.simd.c file defines as SLQ_SIMD(name): declares its variants, given a
 * function or object type, and gives the address of one. */
#if defined(__x86_64__)
#define SLQ_SIMD_DECLARE(type, name) extern type name##_portable, name##_avx2, name##_avx512
#define SLQ_SIMD_SELECT(simd, name)                                                                \
    ((simd) == SLQ_SIMD_AVX512 ? &name##_avx512                                                    \
     : (simd) == SLQ_SIMD_AVX2 ? &name##_avx2                                                      \
                               : &name##_portable)
#else
#define SLQ_SIMD_DECLARE(type, name) extern type name##_portable
#define SLQ_SIMD_SELECT(simd, name) ((void)(simd), &name##_portable)
#endif

#endif
