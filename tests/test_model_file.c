#include "support/support.h"

#include "nn/model_file.h"
#include "nn/pickle.h"
#include "nn/tied_dense.h"

#include <zip.h>

static slq_model *load(const char *path) {
    slq_context ctx = test_context();
    slq_model *model = slq_load_model(&ctx, path);
    require_ok(&ctx, model);
    return model;
}

static void assert_same_model(const char *first, const char *second) {
    slq_model *a = load(first);
    slq_model *b = load(second);
    assert_int_equal(a->graph.parameter_count, b->graph.parameter_count);
    assert_memory_equal(a->parameters, b->parameters, a->graph.parameter_count * sizeof(float));
    slq_model_free(a);
    slq_model_free(b);
    const char *described = slowquake_ok("model", first).output;
    assert_contains(slowquake_ok("model", second).output,
                    text_of("%.*s", (int)(strstr(described, "sha256") - described), described));
}

TEST(a_model_of_format_1_opens) {
    const char *text = slowquake_ok("model", data_path("format1/model.safetensors")).output;
    assert_contains(text, "architecture             lfedetect\nsamples                  1200\nsize "
                          "                    0.125\n");
    assert_contains(text, "trainable_values         4");
}

TEST(a_model_of_format_2_opens_with_its_dense_layer_whole) {
    const char *path = data_path("format2/model.safetensors");
    slq_model *model = load(path);
    const slq_layer *dense = slq_dense_layer(&model->graph);
    require(dense);
    float(*weights)[16][188] = (void *)(model->parameters + dense->weight);
    assert_true(weights[0][3][5] != 0 && weights[0][3][5] != weights[0][3][6]);
    assert_true(weights[0][3][5] == weights[100][3][105] &&
                weights[50][15][0] == weights[187][15][137]);
    slq_model_free(model);
    slowquake_ok("model", path, "-o", scratch_path("tied.safetensors"));
    assert_same_file(path, scratch_path("tied.safetensors"));
}

TEST(built_in_models_go_by_name) {
    /* As release 0.2.0 printed it. */
    assert_contains(slowquake_ok("model", "0.2").output,
                    "85e27a80e75298e305ba13a3b80c152b84d9d2400ac1d32659c47bd1699e6d41");
    assert_contains(slowquake("model", "0.1").error, "0.1");
}

TEST(models_survive_both_formats) {
    slowquake_ok("model", "-o", scratch_path("exported.pt"));
    slowquake_ok("model", scratch_path("exported.pt"), "-o", scratch_path("back.safetensors"));
    assert_same_model("default", scratch_path("back.safetensors"));
    assert_contains(read_whole(scratch_path("exported.json"), NULL),
                    "\"output_activation\": \"sigmoid\"");
}

TEST(published_weights_bring_their_own_conditioning) {
    const char *path = shared_path("seisbench/volpick.pt.v1");
    slq_model *model = load(path);
    assert_int_equal(model->description.architecture, SLQ_PHASENET);
    assert_string_equal(model->description.phases, "PSN");
    assert_true(model->description.scaling == SLQ_SCALE_PEAK &&
                model->description.scale_by_component);
    assert_near(model->description.thresholds[1], 0.34, 1e-9);
    slq_model_free(model);
    slowquake_ok("model", path, "-o", scratch_path("volpick.safetensors"));
    assert_same_model(path, scratch_path("volpick.safetensors"));
}

TEST(a_pickle_executes_nothing) {
    const char *marker = scratch_path("executed");
    const char *command = text_of("touch %s", marker);
    char pickle[512];
    int size = snprintf(pickle, sizeof pickle, "\200\2cos\nsystem\nX%c%c%c%c%s\205R.",
                        (int)strlen(command), 0, 0, 0, command);
    zip_t *zip = zip_open(scratch_path("hostile.pt"), ZIP_CREATE, NULL);
    require(zip &&
            zip_file_add(zip, "a/data.pkl", zip_source_buffer(zip, pickle, (size_t)size, 0), 0) >=
                0 &&
            zip_close(zip) == 0);
    assert_contains(slowquake("model", scratch_path("hostile.pt")).error,
                    "hostile.json: is missing");
    write_scratch("hostile.json", "{}");
    assert_contains(slowquake("model", scratch_path("hostile.pt")).error,
                    "there is no float32 tensor inc.weight");
    assert_null(fopen(marker, "r"));
}

TEST(random_pickles_are_refused_or_read_safely) {
    static const char opcodes[] = "().GJKMNQRX]abcehjqrstu}\205\206\207\212\0\1\n";
    slq_random random = slq_random_stream(1, 0);
    int accepted = 0;
    for (int trial = 0; trial < 20000; trial++) {
        uint8_t bytes[12];
        for (size_t i = 0; i < sizeof bytes; i++) {
            bytes[i] = (uint8_t)opcodes[slq_random_below(&random, sizeof opcodes - 1)];
        }
        slq_context ctx = {0};
        slq_pickle pickle;
        bool read = slq_parse_pickle(&ctx, bytes, sizeof bytes, &pickle);
        assert_true(read ? pickle.root < pickle.count : *ctx.error != '\0');
        accepted += read;
        slq_pickle_free(&pickle);
    }
    assert_between(accepted, 1, 2000);
}

TEST(damaged_models_are_refused_by_name) {
    size_t size;
    char *bytes = (char *)read_whole(data_path("format1/model.safetensors"), &size);
    for (size_t kept = 0; kept < size; kept += 499) {
        assert_contains(
            slowquake("model", write_scratch_bytes("cut.safetensors", bytes, kept)).error,
            "cut.safetensors: ");
    }
    strstr(bytes + 8, "format\":\"1")[9] = '7';
    assert_contains(slowquake("model", write_scratch_bytes("later.safetensors", bytes, size)).error,
                    "needs a later slowquake");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_model_of_format_1_opens),
        cmocka_unit_test(a_model_of_format_2_opens_with_its_dense_layer_whole),
        cmocka_unit_test(built_in_models_go_by_name),
        cmocka_unit_test(models_survive_both_formats),
        cmocka_unit_test(published_weights_bring_their_own_conditioning),
        cmocka_unit_test(a_pickle_executes_nothing),
        cmocka_unit_test(random_pickles_are_refused_or_read_safely),
        cmocka_unit_test(damaged_models_are_refused_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
