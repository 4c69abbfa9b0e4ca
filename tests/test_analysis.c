#include "support/csv_table.h"
#include "support/signals.h"

#include "analysis/linkage.h"
#include "base/random.h"

enum { POINTS = 700, FEWEST = 6 };

static void check_point(const slq_point4 *points, const int *labels, const int *is_core, size_t i) {
    int neighbours = 0;
    bool has_core_mate = false;
    for (size_t j = 0; j < POINTS; j++) {
        bool near = slq_squared_gap(&points[i], &points[j]) <= 1;
        neighbours += near;
        has_core_mate = has_core_mate || (near && is_core[j] && labels[j] == labels[i]);
        require(!(near && is_core[j]) || (is_core[i] ? labels[i] == labels[j] : labels[i] >= 0));
    }
    assert_int_equal(is_core[i], neighbours >= FEWEST);
    assert_int_equal(labels[i] >= 0, has_core_mate);
}

/* By flooding from each core point in turn. */
static int count_components(const slq_point4 *points, const int *is_core) {
    bool seen[POINTS] = {0};
    size_t queue[POINTS];
    int components = 0;
    for (size_t i = 0; i < POINTS; i++) {
        size_t count = is_core[i] && !seen[i];
        components += (int)count;
        queue[0] = i;
        seen[i] = true;
        for (size_t n = 0; n < count * POINTS; n++) {
            size_t j = n % POINTS;
            if (is_core[j] && !seen[j] &&
                slq_squared_gap(&points[queue[n / POINTS]], &points[j]) <= 1) {
                seen[j] = true;
                queue[count++] = j;
            }
        }
    }
    return components;
}

TEST(dbscan_matches_brute_force) {
    slq_context ctx = test_context();
    for (uint64_t seed = 0; seed < 6; seed++) {
        slq_random random = slq_random_stream(seed, 0);
        static slq_point4 points[POINTS];
        for (size_t i = 0; i < (size_t)4 * POINTS; i++) {
            points[i / 4].at[i % 4] = slq_random_uniform(&random, -1.5, 1.5) *
                                      (i % 4 == seed % 4 ? 6 + 2 * (double)seed : 1);
        }
        int labels[POINTS];
        int is_core[POINTS];
        require(slq_dbscan(&ctx, points, POINTS, 1, FEWEST, labels, is_core));
        int clusters = 0;
        for (size_t i = 0; i < POINTS; i++) {
            check_point(points, labels, is_core, i);
            clusters += labels[i] == clusters;
        }
        assert_int_equal(clusters, count_components(points, is_core));
    }
}

/* Sparse enough that clusters are chains, which cross from one stretch to the next. */
static slq_origin_list scatter_origins(slq_context *ctx, uint64_t seed, size_t count) {
    slq_random random = slq_random_stream(seed, 0);
    slq_origin_list list = {0};
    slq_time time = 0;
    for (size_t i = 0; i < count; i++) {
        slq_origin *origin = slq_add_origin(ctx, &list);
        require(origin);
        time += slq_duration(slq_random_exponential(&random, 4000));
        origin->time = time;
        if (slq_random_chance(&random, 0.95)) {
            origin->place.latitude = slq_random_uniform(&random, 0, 0.4);
            origin->place.longitude = slq_random_uniform(&random, 0, 0.4);
        }
    }
    return list;
}

TEST(clustering_a_file_in_stretches_gives_what_the_whole_would) {
    enum { EVENTS = 3000 };
    slq_context ctx = test_context();
    for (uint64_t seed = 0; seed < 4; seed++) {
        slq_origin_list list = scatter_origins(&ctx, seed, EVENTS);
        slq_origin_series in_memory = slq_series_of(&list);
        slq_origin_series on_disk = {.families = &list.families, .file = tmpfile(), .ctx = &ctx};
        require(on_disk.file);
        require_ok(&ctx, slq_extend_series(&on_disk, list.items, EVENTS));
        static int labels[2][EVENTS];
        static int is_core[2][EVENTS];
        slq_linkage linkage = {10, 10, 4 + seed, EVENTS};
        size_t count = slq_link_origins(&ctx, &linkage, &in_memory, labels[0], is_core[0]);
        linkage.events_at_once = 1;
        assert_int_equal(slq_link_origins(&ctx, &linkage, &on_disk, labels[1], is_core[1]), count);
        assert_true(count >= 5);
        assert_memory_equal(labels[0], labels[1], sizeof *labels);
        assert_memory_equal(is_core[0], is_core[1], sizeof *is_core);
        fclose(on_disk.file);
        slq_origin_list_free(&list);
    }
}

TEST(california_has_scikit_learns_clusters) {
    assert_contains(slowquake_ok("cluster", shared_path("catalogs/california-lfes.csv"), "-o",
                                 scratch_path("california.csv"))
                        .log,
                    "748 clusters, and 19550 of");
}

/* Two episodes of eight days, located to 5 km, over a steady background. The second crosses the
 * 180th meridian. */
TEST(planted_episodes_are_recovered_with_their_migration) {
    static const double speeds[] = {8, 15};
    static const double azimuths[] = {320, 90};
    FILE *file = fopen(scratch_path("episodes.csv"), "w");
    require(file);
    fputs("time,lat,lon\n", file);
    slq_random random = slq_random_stream(1, 0);
    for (int i = 0; i < 3000; i++) {
        int episode = i % 2;
        double day = slq_random_uniform(&random, 0, 8);
        double km = i % 20 < 2 ? slq_random_uniform(&random, -500, 500) : speeds[episode] * day;
        double north = km * cos(azimuths[episode] * SLQ_RADIANS) + 5 * slq_random_normal(&random);
        double east = km * sin(azimuths[episode] * SLQ_RADIANS) + 5 * slq_random_normal(&random);
        day += 40 * episode + slq_random_exponential(&random, 0.4);
        fprintf(file, "%s,%f,%f\n", slq_format_time(NEW_YEAR + slq_duration(86400 * day)).text,
                north / SLQ_KM_PER_DEGREE, slq_wrap_longitude(179.5 + east / SLQ_KM_PER_DEGREE));
    }
    fclose(file);
    const char *tremor = write_scratch(
        "tremor.csv", "time,lat,lon\n2020-01-01T12:00,0.02,179.48\n2020-02-12,5,170\n");
    assert_contains(slowquake_ok("cluster", scratch_path("episodes.csv"), "--tremor", tremor, "-o",
                                 scratch_path("out.csv"))
                        .log,
                    "no tremor with cluster 1");
    csv_table clusters = read_csv(scratch_path("out.clusters.csv"));
    assert_int_equal(clusters.rows, 2);
    for (size_t i = 0; i < 2; i++) {
        assert_near(number_at(clusters, i, "n_events"), 1350, 60);
        assert_near(number_at(clusters, i, "speed_km_day") / speeds[i], 1, 0.1);
        assert_near(number_at(clusters, i, "direction_deg"), azimuths[i], 10);
        assert_near(number_at(clusters, i, "n_tremor"), !i, 0);
    }
    assert_near(number_at(clusters, 1, "longitude"), -179.96, 0.05);

    /* About 55 km north of the first episode. */
    for (int spread_km = 0; spread_km <= 60; spread_km += 60) {
        tremor = write_scratch(
            "tremor.csv",
            text_of("time,lat,lon,spread_km\n2020-01-01T12:00,0.52,179.48,%d\n", spread_km));
        slowquake_ok("cluster", scratch_path("episodes.csv"), "--tremor", tremor, "-o",
                     scratch_path("out.csv"));
        assert_near(number_at(read_csv(scratch_path("out.clusters.csv")), 0, "n_tremor"),
                    spread_km > 0 ? 1 : 0, 0);
    }
}

TEST(a_simulated_front_keeps_its_speed) {
    slowquake_ok("simulate", "--hours", "2", "--station-count", "1", "--families", "60",
                 "--lfe-rate", "600", "--migration", "600", "--sampling-rate", "20", "-o",
                 scratch_path("front"));
    slowquake_ok("cluster", scratch_path("front/truth.csv"), "--reach", "25", "-o",
                 scratch_path("front.csv"));
    assert_near(number_at(read_csv(scratch_path("front.clusters.csv")), 0, "speed_km_day"), 600,
                120);
}

TEST(comparison_tells_matches_from_chance) {
    FILE *files[] = {fopen(scratch_path("a.csv"), "w"), fopen(scratch_path("b.csv"), "w")};
    require(files[0] && files[1]);
    slq_random random = slq_random_stream(2, 0);
    fputs("time\n", files[0]);
    fputs("time\n", files[1]);
    /* 4,000 each in four days, of which half are shared. */
    for (int i = 0; i < 6000; i++) {
        slq_time time = NEW_YEAR + slq_duration(slq_random_uniform(&random, 0, 4 * 86400 - 1));
        for (int side = 0; side < 2; side++) {
            if (i % 3 != side) {
                fprintf(files[side], "%s\n", slq_format_time(time + side * SLQ_SECOND).text);
            }
        }
    }
    fclose(files[0]);
    fclose(files[1]);
    csv_table result = parse_csv(slowquake_ok("compare", scratch_path("a.csv"),
                                              scratch_path("b.csv"), "-o", scratch_path("compared"))
                                     .output);
    double chance = 1 - exp(-10.0 * 4000 / (4 * 86400));
    assert_near(number_at(result, 1, "first"), 0.5 + chance / 2, 0.015);
    assert_near(number_at(result, 2, "second"), chance, 0.015);
    assert_near((double)read_csv(scratch_path("compared/unmatched_second.csv")).rows,
                4000 * (1 - number_at(result, 1, "second")), 0.5);
    assert_int_equal(read_csv(scratch_path("compared/daily.csv")).rows, 4);
}

TEST(unmatched_events_correlate_with_templates_only_if_real) {
    slowquake_ok("simulate", "--hours", "1", "--station-count", "5", "--families", "2",
                 "--lfe-rate", "60", "--migration", "0", "-o", scratch_path("sim"));
    slowquake_ok("families", scratch_path("sim/waveforms"), "--catalog",
                 scratch_path("sim/truth.csv"), "--stations", scratch_path("sim/stations.csv"),
                 "--velocity", scratch_path("sim/velocity.csv"), "-o", scratch_path("templates"));
    const char *invented = "time\n";
    for (int minute = 1; minute < 59; minute++) {
        invented = text_of("%s2020-01-01T00:%02d:17\n", invented, minute);
    }
    csv_table result = parse_csv(slowquake_ok("compare", scratch_path("sim/truth.csv"),
                                              write_scratch("invented.csv", invented),
                                              scratch_path("sim/waveforms"), "--templates",
                                              scratch_path("templates"))
                                     .output);
    assert_between(number_at(result, 7, "first"), 0.95, 1);
    assert_between(number_at(result, 7, "second"), 0.3, 0.7);
}

TEST(spectra_have_the_level_of_white_noise_and_the_peak_of_a_tone) {
    enum { RATE = 40, COUNT = RATE * 1200 };
    static float samples[COUNT];
    slq_random random = slq_random_stream(3, 0);
    for (int i = 0; i < COUNT; i++) {
        samples[i] = (float)(10 * slq_random_normal(&random) +
                             (i / RATE / 20 == 30 ? 100 * sin(2 * M_PI * 4 * i / RATE) : 0));
    }
    slowquake_ok(
        "spectra", append_miniseed("tone", "XX.A..BHE", NEW_YEAR, RATE, samples, COUNT, 4),
        "--catalog",
        write_scratch("one.csv", "event_id,time,latitude,longitude\n1,2020-01-01T00:09:55,0,0\n"),
        "--arrivals",
        write_scratch("its.csv", "event_id,station,phase,time\n1,XX.A,S,2020-01-01T00:10:03\n"),
        "-o", scratch_path("spectra"));
    csv_table table = read_csv(scratch_path("spectra/spectra.csv"));
    size_t bins = count_where(table, "kind", "lfe");
    assert_near(number_at(table, 15, "frequency_hz"), 4, 0);
    assert_between(number_at(table, 15, "power_db"), 35, 42); /* 5,000 over about half a hertz */
    assert_near(number_at(table, 2 * bins - 1, "power_db"), 10 * log10(100.0 / 20), 0.4);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(dbscan_matches_brute_force),
        cmocka_unit_test(clustering_a_file_in_stretches_gives_what_the_whole_would),
        cmocka_unit_test(california_has_scikit_learns_clusters),
        cmocka_unit_test(planted_episodes_are_recovered_with_their_migration),
        cmocka_unit_test(a_simulated_front_keeps_its_speed),
        cmocka_unit_test(comparison_tells_matches_from_chance),
        cmocka_unit_test(unmatched_events_correlate_with_templates_only_if_real),
        cmocka_unit_test(spectra_have_the_level_of_white_noise_and_the_peak_of_a_tone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
