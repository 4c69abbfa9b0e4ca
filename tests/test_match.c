#include "support/sheet.h"
#include "support/signals.h"

#include "base/memory.h"
#include "base/random.h"

#include <sys/stat.h>

/* Two sources, each with six stations of its own, whose waveforms are known exactly. */
enum { STATIONS = 6, RATE = 20, LENGTH = 6 * RATE, RECORD = 1500 * RATE, FLOAT32 = 4 };
static const slq_time START = NEW_YEAR - 700 * SLQ_SECOND; /* so the record crosses midnight */

typedef struct {
    int source;
    double time_s, size;
} planted;

typedef struct {
    const planted *events;
    size_t count;
    double gain;
    int cut_stations; /* these many have no data from 500 s to 900 s */
} scene;

static double wave(int source, int station, int component, double time_s) {
    slq_random random =
        slq_random_stream((uint64_t)source, (uint64_t)station * 3 + (uint64_t)component);
    double sum = 0;
    for (int i = 0; i < 20; i++) {
        double hz = slq_random_uniform(&random, 2, 6);
        sum += sin(2 * M_PI * hz * time_s + slq_random_uniform(&random, 0, 2 * M_PI));
    }
    return time_s > 0 && time_s < 6 ? sum / sqrt(10) * sin(M_PI * time_s / 6) : 0;
}

static const char *channel_of(int source, int station, int component) {
    return text_of("XX.%c%d..HH%c", 'A' + source, station, "ZNE"[component]);
}

static const char *write_own_templates(const char *name) {
    require(mkdir(scratch_path(name), 0700) == 0);
    for (int i = 0; i < 2 * STATIONS * 3; i++) {
        int source = i / (3 * STATIONS);
        int station = i / 3 % STATIONS;
        float samples[LENGTH];
        for (int j = 0; j < LENGTH; j++) {
            samples[j] = (float)wave(source, station, i % 3, (double)j / RATE);
        }
        append_miniseed(text_of("%s/%s.mseed", name, source ? "far" : "near"),
                        channel_of(source, station, i % 3), NEW_YEAR + (5 + station) * SLQ_SECOND,
                        RATE, samples, LENGTH, FLOAT32);
    }
    write_scratch(text_of("%s/templates.csv", name),
                  "Template;Time;Lat;Lon;Depth (km)\nnear;2020-01-01 00:00:00;48,5;-123,5;30\n"
                  "far;2020-01-01 00:00:00;49,5;-125,5;35\n");
    return scratch_path(name);
}

static const char *write_scene(const char *name, scene s) {
    for (int i = 0; i < 2 * STATIONS * 3; i++) {
        int source = i / (3 * STATIONS);
        int station = i / 3 % STATIONS;
        slq_random random = slq_random_stream(9, (uint64_t)i);
        static float samples[RECORD];
        for (int j = 0; j < RECORD; j++) {
            samples[j] = (float)slq_random_normal(&random);
        }
        for (const planted *e = s.events; e < s.events + s.count; e++) {
            int first = (int)lround((e->time_s + 5 + station) * RATE);
            for (int j = 0; e->source == source && j < LENGTH; j++) {
                samples[first + j] +=
                    (float)(e->size * wave(source, station, i % 3, (double)j / RATE));
            }
        }
        for (int j = 0; j < RECORD; j++) {
            bool cut = station < s.cut_stations && j >= 500 * RATE && j < 900 * RATE;
            samples[j] = cut ? 0 : samples[j] * (float)s.gain;
        }
        append_miniseed(name, channel_of(source, station, i % 3), START, RATE, samples, RECORD,
                        FLOAT32);
    }
    return scratch_path(name);
}

static const planted EVENTS[] = {{0, 100, 10},   {0, 300, 1},    {1, 300, 2},    {0, 499, 2},
                                 {1, 699.95, 1}, {0, 700.05, 1}, {0, 1200, 0.6}, {0, 1204, 0.6}};

#define match_in(archive, templates, ...)                                                          \
    (slowquake_ok("match", archive, "--templates", templates, "-o", scratch_path("out"),           \
                  __VA_ARGS__),                                                                    \
     read_sheet(scratch_path("out/catalog.csv")))

static void check_planted(sheet catalog) {
    assert_int_equal(catalog.rows, SLQ_COUNT(EVENTS));
    for (const planted *e = EVENTS; e < EVENTS + SLQ_COUNT(EVENTS); e++) {
        size_t found = 0;
        for (size_t row = 0; row < catalog.rows; row++) {
            found += fabs(slq_seconds(time_at(catalog, row, "time") - START) - e->time_s) < 0.01 &&
                     strcmp(text_at(catalog, row, "family"), e->source ? "far" : "near") == 0;
        }
        assert_int_equal(found, 1);
    }
}

TEST(own_templates_find_each_event_once_in_any_units) {
    const char *templates = write_own_templates("own");
    static const double gains[] = {1e-9, 1e9, 1};
    sheet catalog = {0};
    for (int i = 0; i < 3; i++) {
        catalog = match_in(
            write_scene(text_of("gain%d", i), (scene){EVENTS, SLQ_COUNT(EVENTS), gains[i]}),
            templates, "--threads", "1");
        check_planted(catalog);
        assert_near(number_at(catalog, 0, "relative_magnitude"), 1 + log10(gains[i]), 0.03);
    }
    assert_between(number_at(catalog, 0, "correlation"), 0.97, 1);
    assert_near(number_at(catalog, 0, "n_channels"), 18, 0);
    assert_near(number_at(catalog, 0, "correlation_threshold"),
                8 * number_at(catalog, 0, "correlation_mad"), 0.005);

    require(rename(scratch_path("out"), scratch_path("one")) == 0);
    match_in(scratch_path("gain2"), templates, "--threads", "3");
    assert_same_file(scratch_path("one/catalog.csv"), scratch_path("out/catalog.csv"));
}

TEST(gaps_cost_channels_and_make_no_detections) {
    const char *templates = write_own_templates("gappy");
    sheet catalog = match_in(write_scene("half", (scene){EVENTS, SLQ_COUNT(EVENTS), 1, 3}),
                             templates, "--quiet");
    check_planted(catalog);
    assert_int_equal(count_where(catalog, "n_channels", "9"), 3);
    /* Fewer channels are noisier, and the threshold must follow. */
    assert_near(number_at(catalog, 3, "correlation_threshold") /
                    number_at(catalog, 0, "correlation_threshold"),
                sqrt(2), 0.1);
    catalog = match_in(write_scene("most", (scene){EVENTS, SLQ_COUNT(EVENTS), 1, 5}), templates,
                       "--quiet");
    assert_int_equal(catalog.rows, SLQ_COUNT(EVENTS) - 3);
}

TEST(reversed_templates_count_the_false_detections) {
    sheet catalog = match_in(write_scene("noise", (scene){NULL, 0, 1}), write_own_templates("idle"),
                             "--mad", "4.5");
    double stated = 0;
    for (size_t row = 0; row < catalog.rows; row++) {
        stated += number_at(catalog, row, "false_rate");
    }
    assert_between((double)catalog.rows, 30, 300);
    assert_between(stated / (double)catalog.rows, 0.7, 1);
}

TEST(bad_templates_are_refused_by_name) {
    const char *archive = write_scene("any", (scene){NULL, 0, 1});
    const char *templates = write_own_templates("bad");
    static const char *const cases[][2] = {
        {"family,time,latitude,longitude,depth_km\nlost,2020-01-01,48,-123,30\n", "lost.mseed"},
        {"family,time,latitude,longitude\nnear,2020-01-01,48,-123\n", "depth"},
        {"family,time,latitude,longitude,depth_km,format\nnear,2020-01-01,48,-123,30,99\n",
         "format"}};
    for (size_t i = 0; i < SLQ_COUNT(cases); i++) {
        write_scratch("bad/templates.csv", cases[i][0]);
        command_result result =
            slowquake("match", archive, "--templates", templates, "-o", scratch_path("no"));
        assert_int_not_equal(result.status, SLQ_OK);
        assert_contains(result.error, cases[i][1]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(own_templates_find_each_event_once_in_any_units),
        cmocka_unit_test(gaps_cost_channels_and_make_no_detections),
        cmocka_unit_test(reversed_templates_count_the_false_detections),
        cmocka_unit_test(bad_templates_are_refused_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
