#include "support/support.h"

#include "base/memory.h"
#include "base/print.h"
#include "base/random.h"

enum { TRIALS = 20000 };

/* Of either sign, and from too small for any decimal to too large for any count of digits. */
static double draw_value(slq_random *random) {
    double size = slq_random_log_uniform(random, 1e-7, 1e11);
    return slq_random_chance(random, 0.5) ? size : -size;
}

static void check_significant(double value, int digits) {
    char ours[SLQ_NUMBER_ROOM + 1];
    char theirs[SLQ_NUMBER_ROOM + 1];
    *slq_print_significant(ours, value, digits) = '\0';
    snprintf(theirs, sizeof theirs, "%.*g", digits, value);
    assert_string_equal(ours, theirs);
}

TEST(significant_digits_are_those_of_printf) {
    static const double edges[] = {0, 1, 100, 0.1, 1e-4, 9.99996, 9999.4, 9999.6, 1e9, NAN, 1e300};
    for (size_t i = 0; i < SLQ_COUNT(edges); i++) {
        check_significant(edges[i], 4);
        check_significant(edges[i], 9);
    }
    slq_random random = slq_random_stream(1, 0);
    for (int i = 0; i < TRIALS; i++) {
        check_significant(draw_value(&random), 1 + i % 9);
    }
}

TEST(fixed_decimals_are_those_of_printf_but_zero_has_no_sign) {
    char ours[SLQ_NUMBER_ROOM + 1];
    char theirs[SLQ_NUMBER_ROOM + 1];
    slq_random random = slq_random_stream(2, 0);
    for (int i = 0; i < TRIALS; i++) {
        double value = draw_value(&random) / 1e4;
        int decimals = i % 6;
        *slq_print_fixed(ours, value, decimals) = '\0';
        snprintf(theirs, sizeof theirs, "%.*f", decimals, value);
        bool is_signed_zero = *theirs == '-' && strtod(theirs, NULL) == 0;
        assert_string_equal(ours, theirs + is_signed_zero);
    }
    *slq_print_fixed(ours, -1e300, 3) = '\0';
    assert_string_equal(ours, "-1e+300");
    *slq_print_count(ours, SIZE_MAX) = '\0';
    snprintf(theirs, sizeof theirs, "%zu", SIZE_MAX);
    assert_string_equal(ours, theirs);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(significant_digits_are_those_of_printf),
        cmocka_unit_test(fixed_decimals_are_those_of_printf_but_zero_has_no_sign),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
