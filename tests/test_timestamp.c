#include "support/support.h"

#include "base/random.h"
#include "base/timestamp.h"

#include <time.h>

/* From `date -u -d 2005-09-13T15:04:05 +%s`. */
static const slq_time MOMENT = 1126623845 * SLQ_SECOND + 250000000;

TEST(usual_spellings_give_one_time) {
    static const char *const spellings[] = {"2005-09-13T15:04:05.25Z",
                                            "2005-09-13T15:04:05.250000Z",
                                            "2005-09-13 15:04:05.250000+00:00",
                                            "2005/09/13 15:04:05.25",
                                            "2005-09-13T08:04:05.25-07:00",
                                            "20050913T150405.25",
                                            "20050913150405.25",
                                            "2005-256T15:04:05.25",
                                            "13.09.2005 15:04:05,25",
                                            "9/13/2005 3:04:05.25 PM",
                                            "13/09/2005 15:04:05.25",
                                            "13 Sep 2005 15:04:05.25 UTC",
                                            "September 13, 2005 15:04:05.25",
                                            "1126623845.25"};
    for (size_t i = 0; i < sizeof spellings / sizeof *spellings; i++) {
        slq_time time = 0;
        assert_null(slq_parse_time(spellings[i], &time));
        assert_int_equal(time, MOMENT);
    }
}

TEST(doubtful_times_are_refused) {
    slq_time time;
    assert_contains(slq_parse_time("01/02/2005", &time), "day/month or month/day");
    assert_contains(slq_parse_time("2005-02-29", &time), "calendar");
    static const char *const wrong[] = {"",
                                        "yesterday",
                                        "2005.7",
                                        "38607.5",
                                        "2005-09-13T25:00",
                                        "2005-09-13T01:00 PST",
                                        "2005-366",
                                        "9999999999",
                                        "2005-09-13T25:04:05.250000Z",
                                        "2005-09-13T15:04:05.250000Zx",
                                        "2005-02-29T15:04:05.250000Z"};
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++) {
        assert_non_null(slq_parse_time(wrong[i], &time));
    }
}

TEST(far_dates_become_open_ends) {
    slq_time time;
    assert_null(slq_parse_time("2599-12-31T23:59:59", &time));
    assert_int_equal(time, SLQ_TIME_MAX);
}

TEST(written_times_read_back) {
    assert_string_equal(slq_format_time(MOMENT).text, "2005-09-13T15:04:05.250000Z");
    assert_string_equal(slq_format_time(-1000).text, "1969-12-31T23:59:59.999999Z");
    slq_random random = slq_random_stream(1, 0);
    for (int i = 0; i < 1000; i++) {
        slq_time time = 1000 * (slq_time)slq_random_uniform(&random, -2e15, 5e15);
        slq_time again;
        assert_null(slq_parse_time(slq_format_time(time).text, &again));
        assert_int_equal(again, time);
    }
}

TEST(every_day_has_the_date_that_the_c_library_gives) {
    for (slq_time time = SLQ_TIME_MIN; time < SLQ_TIME_MAX; time += SLQ_DAY - 7 * SLQ_SECOND) {
        time_t seconds = time / SLQ_SECOND;
        struct tm fields;
        require(gmtime_r(&seconds, &fields));
        slq_date expected = {fields.tm_year + 1900,
                             fields.tm_mon + 1,
                             fields.tm_mday,
                             fields.tm_hour,
                             fields.tm_min,
                             fields.tm_sec,
                             5};
        slq_date date = slq_date_from_time(time + 5);
        assert_memory_equal(&date, &expected, sizeof date);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(usual_spellings_give_one_time),
        cmocka_unit_test(doubtful_times_are_refused), cmocka_unit_test(far_dates_become_open_ends),
        cmocka_unit_test(written_times_read_back),
        cmocka_unit_test(every_day_has_the_date_that_the_c_library_gives)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
