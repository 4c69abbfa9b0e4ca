#include "base/cpu.h"

slq_simd slq_best_simd(void) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl")) {
        return SLQ_SIMD_AVX512;
    }
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        return SLQ_SIMD_AVX2;
    }
#endif
    return SLQ_SIMD_PORTABLE;
}

const char *slq_simd_name(slq_simd simd) {
    static const char *const names[] = {"portable", "avx2", "avx512"};
    return names[simd];
}
