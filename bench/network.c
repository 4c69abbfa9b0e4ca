/* Times a network alone, and the processor's multiply-add peak in turns with it.
 *
 *     bench_network MODEL SIMD THREADS BATCHES INPUT OUTPUT
 *
 * INPUT and OUTPUT hold one batch of floats, as [channel][position][window]. Prints the seconds for
 * all batches, the multiply-adds that define one window, and the peak's multiply-adds a second. */
#include "base/files.h"
#include "base/numeric.h"
#include "base/text.h"
#include "nn/inference.h"
#include "nn/model_file.h"

#include <omp.h>
#include <stdlib.h>
#include <string.h>

enum { CHAINS = 12, STEPS = 20000000 };

#define DEFINE_PEAK(name, lanes)                                                                   \
    static float name(float factor) {                                                              \
        typedef float vector __attribute__((vector_size(4 * (lanes))));                            \
        vector sums[CHAINS] = {0};                                                                 \
        for (int i = 0; i < CHAINS; i++) {                                                         \
            sums[i] += (float)i;                                                                   \
        }                                                                                          \
        for (int step = 0; step < STEPS; step++) {                                                 \
            _Pragma("GCC unroll 12") for (int i = 0; i < CHAINS; i++) {                            \
                sums[i] = sums[i] * factor + factor;                                               \
            }                                                                                      \
        }                                                                                          \
        for (int i = 1; i < CHAINS; i++) {                                                         \
            sums[0] += sums[i];                                                                    \
        }                                                                                          \
        return sums[0][0];                                                                         \
    }

DEFINE_PEAK(spin_portable, 4)
#if defined(__x86_64__)
__attribute__((target("avx2,fma"))) DEFINE_PEAK(spin_avx2, 8) __attribute__((target("avx512f")))
DEFINE_PEAK(spin_avx512, 16)
#endif

    static double peak_per_second(const slq_context *ctx) {
    volatile float factor = 0.5F;
    float sum = 0;
    double start = omp_get_wtime();
#pragma omp parallel num_threads(ctx->threads) reduction(+ : sum)
    sum += (*SLQ_SIMD_SELECT(ctx->simd, spin))(factor);
    return sum > 0 ? (double)ctx->threads * STEPS * CHAINS * (4 << ctx->simd) /
                         (omp_get_wtime() - start)
                   : 0;
}

static double multiply_adds(const slq_graph *graph) {
    double sum = 0;
    for (const slq_layer *layer = graph->layers; layer < graph->layers + graph->layer_count;
         layer++) {
        double taps = layer->kind == SLQ_LAYER_TRANSPOSED ? (double)layer->kernel / layer->stride
                                                          : layer->kernel;
        sum += slq_has_weights(layer)
                   ? taps * slq_input_channels(graph, layer) * layer->channels * layer->length
                   : 0;
    }
    return sum;
}

static double run_batches(slq_context *ctx, const slq_network *network, long batches,
                          const char *input, size_t size, FILE *output) {
    double start = 0;
#pragma omp parallel num_threads(ctx->threads)
    {
        float *workspace = slq_network_workspace(ctx, network);
        slq_activation in = slq_network_input(network, workspace);
        size_t used = SLQ_MIN(size, slq_activation_size(in) * sizeof(float));
        memcpy(in.values, input, used);
        slq_activation out = slq_network_run(network, workspace);
#pragma omp barrier
#pragma omp single
        {
            fwrite(out.values, sizeof(float), slq_activation_size(out), output);
            start = omp_get_wtime();
        }
#pragma omp for schedule(dynamic)
        for (long i = 0; i < batches; i++) {
            memcpy(in.values, input, used);
            slq_network_run(network, workspace);
        }
        free(workspace);
    }
    return omp_get_wtime() - start;
}

int main(int argc, char **argv) {
    if (argc != 7) {
        fputs("usage: bench_network MODEL SIMD THREADS BATCHES INPUT OUTPUT\n", stderr);
        return 2;
    }
    int simd = slq_find_choice("portable|avx2|avx512", argv[2]);
    slq_context ctx = {(int)strtol(argv[3], NULL, 10), simd < 0 ? slq_best_simd() : (slq_simd)simd};
    size_t size = 0;
    char *input = slq_read_file(&ctx, argv[5], INT32_MAX, &size);
    slq_model *model = input ? slq_load_model(&ctx, argv[1]) : NULL;
    slq_network *network = model ? slq_network_new(&ctx, &model->graph, model->parameters) : NULL;
    slq_output output = {0};
    if (network && slq_output_open(&ctx, &output, argv[6])) {
        double seconds =
            run_batches(&ctx, network, strtol(argv[4], NULL, 10), input, size, output.stream);
        printf("%g %g %g\n", seconds, multiply_adds(&model->graph), peak_per_second(&ctx));
    }
    if (!slq_output_close(&ctx, &output)) {
        fprintf(stderr, "%s\n", ctx.error);
    }
    slq_network_free(network);
    slq_model_free(model);
    free(input);
    return (int)ctx.status;
}
