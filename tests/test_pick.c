#include "support/csv_table.h"
#include "support/signals.h"

#include "base/memory.h"
#include "base/numeric.h"

#define pick(...) parse_csv(slowquake_ok("pick", __VA_ARGS__).output)

static double seconds_at(csv_table picks, size_t row) {
    return slq_seconds(time_at(picks, row, "time") - NEW_YEAR);
}

/* The row of the one S pick within half a second. */
static size_t s_pick_near(csv_table picks, double time_s) {
    size_t found = picks.rows;
    for (size_t row = 0; row < picks.rows; row++) {
        if (*text_at(picks, row, "phase") == 'S' && fabs(seconds_at(picks, row) - time_s) < 0.5) {
            require(found == picks.rows);
            found = row;
        }
    }
    if (found == picks.rows) {
        fail_test(__FILE__, __LINE__, "no S pick near %g s", time_s);
    }
    return found;
}

static const double ARRIVALS_S[] = {-295, -200.31, -0.4, 107.77, 295.5};
static const made_up_station USUAL = {ARRIVALS_S, 5, 100};

TEST(events_are_picked_at_both_ends_and_at_midnight) {
    append_station("days/1", &USUAL, -300, 0);
    append_station("days/2", &USUAL, 0, 300);
    csv_table picks = pick(scratch_path("days"), "--threshold", "0.5", "--coverage",
                           scratch_path("coverage.csv"));
    assert_int_equal(count_where(picks, "phase", "S"), 5);
    for (int i = 0; i < 5; i++) {
        size_t row = s_pick_near(picks, ARRIVALS_S[i]);
        assert_between(number_at(picks, row, "uncertainty_s"), 0.3, 0.8);
        assert_between(number_at(picks, row, "amplitude"), 500, 1300);
        assert_near(number_at(picks, row, "n_components"), 3, 0);
    }
    csv_table coverage = read_csv(scratch_path("coverage.csv"));
    assert_int_equal(coverage.rows, 1);
    assert_between(slq_seconds(time_at(coverage, 0, "end") - time_at(coverage, 0, "start")), 595,
                   600);
}

TEST(threads_files_and_limits_change_no_byte) {
    /* Blocks are 63 minutes long, so this crosses a border between two. */
    const made_up_station slow = {ARRIVALS_S, 5, 20};
    const char *whole = append_station("whole", &slow, -2000, 2000);
    const char *expected =
        slowquake_ok("pick", whole, "--threshold", "0.02", "--threads", "1").output;
    require(count_lines(expected) > 20);
    assert_string_equal(slowquake_ok("pick", whole, "--threshold", "0.02", "--threads", "3").output,
                        expected);
    const char *cut = "2020-01-01T00:01:47.5";
    const char *before = slowquake_ok("pick", whole, "--threshold", "0.02", "--end", cut).output;
    const char *after = slowquake_ok("pick", whole, "--threshold", "0.02", "--start", cut).output;
    assert_string_equal(text_of("%s%s", before, strchr(after, '\n') + 1), expected);
    size_t size;
    const char *bytes = read_whole(whole, &size);
    for (size_t at = 0; at < size; at += 8192) {
        write_scratch_bytes(text_of("pieces/%zu", size - at), bytes + at,
                            SLQ_MIN(size - at, 12288));
    }
    assert_string_equal(slowquake_ok("pick", scratch_path("pieces"), "--threshold", "0.02").output,
                        expected);
}

TEST(rates_units_and_offsets_do_not_move_picks) {
    csv_table usual = pick(append_station("usual", &USUAL, 30, 200));
    size_t expected = s_pick_near(usual, ARRIVALS_S[3]);
    static const made_up_station others[] = {
        {ARRIVALS_S, 5, 40},         {ARRIVALS_S, 5, 50},       {ARRIVALS_S, 5, 250},
        {ARRIVALS_S, 5, 100, 1e-14}, {ARRIVALS_S, 5, 100, 1e9}, {ARRIVALS_S, 5, 100, 1, 1e6}};
    for (int i = 0; i < 6; i++) {
        csv_table picks = pick(append_station(text_of("other%d", i), &others[i], 30.0037, 200));
        size_t row = s_pick_near(picks, ARRIVALS_S[3]);
        assert_near(seconds_at(picks, row), seconds_at(usual, expected), 0.01);
        assert_near(number_at(picks, row, "probability"), number_at(usual, expected, "probability"),
                    0.01);
    }
}

TEST(pick_times_favour_no_place_in_the_window) {
    enum { COUNT = 60 };
    double arrivals_s[COUNT];
    for (int i = 0; i < COUNT; i++) {
        arrivals_s[i] = 20 + 30.513 * i;
    }
    csv_table picks =
        pick(append_station("sweep", &(made_up_station){arrivals_s, COUNT, 20}, 0, 31 * COUNT));
    /* The network's strides are 0.2 s and multiples of it. */
    int quarters[4] = {0};
    for (int i = 0; i < COUNT; i++) {
        quarters[(int)(fmod(seconds_at(picks, s_pick_near(picks, arrivals_s[i])), 0.2) / 0.05)]++;
    }
    for (int i = 0; i < 4; i++) {
        assert_between(quarters[i], 6, 26);
    }
}

TEST(gaps_and_dead_stretches_give_no_picks) {
    const made_up_station noise = {.rate_hz = 40, .offset = 30000};
    const made_up_station dead = {.rate_hz = 40, .gain = 1e-30, .offset = 12345};
    for (int i = 0; i < 30; i++) {
        append_station("gappy", &noise, 100.0 * i, 100.0 * i + 41 + 2 * i);
        if (i % 3 == 0) {
            append_station("gappy", &dead, 100.0 * i + 41 + 2 * i, 100.0 * i + 100);
        }
    }
    csv_table gappy = pick(scratch_path("gappy"), "--threshold", "0.3");
    csv_table whole = pick(append_station("unbroken", &noise, 0, 3000), "--threshold", "0.3");
    assert_between((double)gappy.rows, 0, (double)whole.rows + 1);
    assert_contains(slowquake_ok("pick", append_station("dead", &dead, 0, 200)).log,
                    "XX.A: nothing could be picked");
}

static const char *picks_named(const char *channels, const char *option, const char *value) {
    remove(scratch_path("named"));
    made_up_station station = {ARRIVALS_S, 5, 40, .channels = channels};
    csv_table picks =
        pick(append_station("named", &station, 60, 150), "--threshold", "0.2", option, value);
    size_t row = s_pick_near(picks, ARRIVALS_S[3]);
    return text_of("%s %s %s", text_at(picks, row, "time"), text_at(picks, row, "probability"),
                   text_at(picks, row, "n_components"));
}

TEST(components_are_known_by_any_usual_name) {
    const char *expected = picks_named(NULL, NULL, NULL);
    assert_string_equal(picks_named("XX.A..EHZ XX.A..EH1 XX.A..EH2", NULL, NULL), expected);
    assert_string_equal(picks_named("XX.A..UD XX.A..NS XX.A..EW", NULL, NULL), expected);
    assert_string_equal(picks_named("XX.A..DP1 XX.A..DP2 XX.A..DP3", NULL, NULL), expected);
    assert_contains(logged(), "XX.A..DP1 is taken as the vertical");
    assert_string_equal(picks_named("XX.A..V XX.A..R XX.A..T", "--components", "V=Z,R=N,T=E"),
                        expected);
    const char *dips = write_scratch(
        "dips.txt", "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Dip\n"
                    "XX|A|--|HH3|1|1|0|0|-90\nXX|A|--|HH1|1|1|0|0|0\n");
    assert_string_equal(picks_named("XX.A..HH3 XX.A..HH1 XX.A..HH2", "--stations", dips), expected);
}

TEST(one_sensor_is_used_at_a_time) {
    made_up_station station = {ARRIVALS_S, 5, 100, .channels = "XX.A..HNZ XX.A..HNN XX.A..HNE"};
    append_station("site", &station, 60, 150);
    station.channels = "XX.A..LKO";
    append_station("site", &station, 60, 150);
    station =
        (made_up_station){ARRIVALS_S, 5, 40, .channels = "XX.A.00.BHZ XX.A.00.BHN XX.A.00.BHE"};
    csv_table picks = pick(append_station("site", &station, 60, 150));
    assert_contains(logged(), "no known component (see --components): XX.A..LKO");
    assert_contains(logged(), "First choices: XX.A.00.BH");
    assert_string_equal(text_at(picks, s_pick_near(picks, ARRIVALS_S[3]), "station"), "XX.A.00");
    assert_int_equal(count_where(picks, "sensor", "BH"), picks.rows);
}

TEST(vertical_only_stations_are_a_choice) {
    const char *path = append_station(
        "vertical", &(made_up_station){ARRIVALS_S, 5, 40, .channels = "XX.A..EHZ"}, 60, 150);
    csv_table picks = pick(path, "--threshold", "0.05");
    require(picks.rows > 0);
    assert_int_equal(count_where(picks, "n_components", "1"), picks.rows);
    assert_contains(slowquake("pick", path, "--min-components", "3").log,
                    "short of --min-components: XX.A..EH");
}

TEST(each_preset_has_its_rule) {
    static const double close_s[] = {47, 55, 100};
    const char *path = append_station("rules", &(made_up_station){close_s, 3, 40}, 0, 150);
    csv_table peaks = pick(path, "--threshold", "0.3");
    s_pick_near(peaks, 47);
    s_pick_near(peaks, 55);
    csv_table windows = pick(path, "--pick-rule", "windows", "--threshold", "0.3");
    assert_int_equal(count_where(windows, "phase", "S"), 2);
    s_pick_near(windows, 100);
    csv_table runs = pick(path, "--pick-rule", "runs", "--threshold", "0.0001");
    assert_between((double)runs.rows, 1, (double)pick(path, "--threshold", "0.0001").rows / 2);
    /* Lin et al.'s check refuses a window with a dead component. */
    path = append_station(
        "two", &(made_up_station){close_s, 3, 40, .channels = "XX.A..HHZ XX.A..HHN"}, 0, 150);
    assert_int_equal(pick(path, "--pick-rule", "windows").rows, 0);
}

TEST(real_stacks_in_real_noise_are_recalled) {
    enum { ALLOWED_FALSE = 20 * 19 * 44 / 60 };
    csv_table noise =
        pick(shared_path("lfe-picks/noise"), "--threshold", "0.05", "--p-threshold", "1");
    require(noise.rows > ALLOWED_FALSE);
    double *probabilities = kept_memory(noise.rows, sizeof(double));
    for (size_t row = 0; row < noise.rows; row++) {
        probabilities[row] = number_at(noise, row, "probability");
    }
    slq_sort_doubles(probabilities, noise.rows);
    csv_table picks = pick(shared_path("lfe-picks/signal"), "--p-threshold", "1", "--threshold",
                           text_of("%f", probabilities[noise.rows - ALLOWED_FALSE]));
    csv_table truth = read_csv(shared_path("lfe-picks/truth.csv"));
    assert_between(share_picked(truth, picks, -3, 1.5, 0), 0.82, 1);
}

/* Each model has a border between blocks just before the first piece ends, so a kept block's last
 * windows, or their context, reach into the second. */
TEST(a_longer_record_gives_the_picks_of_a_fresh_run) {
    static const struct {
        const char *model;
        double border_s;
    } cases[] = {{"default", 3255}, {"thomas", 408.75}};
    const made_up_station slow = {ARRIVALS_S, 5, 20};
    for (size_t i = 0; i < SLQ_COUNT(cases); i++) {
        const char *model = cases[i].model;
        double cut_s = cases[i].border_s + 30;
        const char *out = scratch_path(text_of("%s.csv", model));
        const char *fresh = scratch_path("fresh.csv");
#define PICK "pick", scratch_path(model), "--model", model, "--threshold", "0.01"
        append_station(text_of("%s/1", model), &slow, cut_s - 200, cut_s);
        slowquake_ok(PICK, "-o", out);
        append_station(text_of("%s/2", model), &slow, cut_s, cut_s + 200);
        slowquake_ok(PICK, "-o", out);
        slowquake_ok(PICK, "--work", "none", "-o", fresh);
        assert_true(read_csv(out).rows > 0);
        assert_same_file(out, fresh);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(events_are_picked_at_both_ends_and_at_midnight),
        cmocka_unit_test(threads_files_and_limits_change_no_byte),
        cmocka_unit_test(a_longer_record_gives_the_picks_of_a_fresh_run),
        cmocka_unit_test(rates_units_and_offsets_do_not_move_picks),
        cmocka_unit_test(pick_times_favour_no_place_in_the_window),
        cmocka_unit_test(gaps_and_dead_stretches_give_no_picks),
        cmocka_unit_test(components_are_known_by_any_usual_name),
        cmocka_unit_test(one_sensor_is_used_at_a_time),
        cmocka_unit_test(vertical_only_stations_are_a_choice),
        cmocka_unit_test(each_preset_has_its_rule),
        cmocka_unit_test(real_stacks_in_real_noise_are_recalled),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
