#include "support/parsers.h"
#include "support/support.h"

#include "base/folder.h"
#include "base/path.h"

/* Feeds each file of tests/fuzz/KIND/NAME to the parsers of that name. Returns how many there are.
 */
static size_t replay(const char *kind, int least_accepted) {
    slq_context ctx = test_context();
    slq_path_list files = {0};
    const char *root = data_path(text_of("../fuzz/%s", kind));
    require_ok(&ctx, slq_list_files(&ctx, (char *const *)&root, 1, &files));
    for (size_t i = 0; i < files.count; i++) {
        const char *name = files.paths[i] + strlen(root) + 1;
        const char *parsers = text_of("%.*s", (int)strcspn(name, "/"), name);
        size_t size;
        const char *bytes = read_whole(files.paths[i], &size);
        require_ok(&ctx, slq_make_folder(&ctx, scratch_path(parsers)));
        if (feed_parsers(parsers, scratch_path(parsers), (const uint8_t *)bytes, size) <
            least_accepted) {
            fail_test(__FILE__, __LINE__, "no parser took %s", name);
        }
    }
    size_t count = files.count;
    slq_path_list_free(&files);
    return count;
}

/* A finding once crashed, hung or did something undefined, which the sanitizers would show. */
TEST(the_fuzzers_seeds_are_valid_and_any_findings_are_survived) {
    assert_between((double)replay("seeds", 1), 20, 1000);
    if (slq_is_folder(data_path("../fuzz/findings"))) {
        replay("findings", 0);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_fuzzers_seeds_are_valid_and_any_findings_are_survived),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
