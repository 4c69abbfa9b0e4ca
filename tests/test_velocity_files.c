/* Velocity models as people keep them. */
#include "support/one_event.h"

#include "base/memory.h"
#include "earth/velocity_file.h"

/* Vp and Vs at 5, 25 and 100 km, or the error. */
static const char *speeds_in(const char *name, const char *text, double vp_vs) {
    static const double depths_km[] = {5, 25, 100};
    slq_context ctx = test_context();
    slq_velocity_model model = {0};
    const char *speeds = "";
    if (slq_read_velocity(&ctx, write_scratch(name, text), vp_vs, &model)) {
        for (size_t i = 0; i < SLQ_COUNT(depths_km); i++) {
            double km = depths_km[i];
            speeds = text_of("%s%.2f/%.2f ", speeds,
                             1 / slq_mean_slowness(model.profiles, SLQ_P, km - 0.01, km + 0.01),
                             1 / slq_mean_slowness(model.profiles, SLQ_S, km - 0.01, km + 0.01));
        }
    }
    slq_velocity_model_free(&model);
    return slq_failed(&ctx) ? text_of("%s", ctx.error) : speeds;
}

/* Layers from 0, 10 and 40 km. */
#define CAKE "5.00/2.50 6.00/3.00 8.00/4.00 "

TEST(one_model_reads_alike_in_every_form) {
    static const char *const files[][2] = {
        {"m.csv", "Top depth (km),Vp (km/s),Vs (km/s)\n0,5,2.5\n10,6,3\n40,8,4\n"},
        {"m.txt", "Top (m)  Vp [m/s]  Vs [m/s]\n0 5000 2500\n10000 6000 3000\n40000 8000 4000\n"},
        {"m.csv", "top_km,vp_km_s,vp/vs\n0,5,2\n10,6,2\n40,8,2\n"},
        {"m.csv", "Vs;Vp;Thickness\n2,5;5;10\n3;6;30\n4;8;\n"},
        {"m.csv", "depth,thickness,vp,vs\n-2,12,5,2.5\n10,30,6,3\n40,0,8,4\n"},
        {"m.csv", "depth,thickness,vp,vs\n10,10,5,2.5\n40,30,6,3\n90,50,8,4\n"},
        {"m.csv", "bottom,vp,vs\n10,5,2.5\n40,6,3\ninf,8,4\n"},
        {"m.96", "MODEL.01\nH(KM) VP(KM/S) VS(KM/S) RHO(GM/CC)\n10 5 2.5 2\n30 6 3 3\n0 8 4 3\n"},
        {"m.csv", "top,vp,vs,rho\nkm,km/s,km/s,g/cm3\n0,5,2.5,2\n10,6,3,3\n40,8,4,3\n"},
        {"m.csv", "top,vp,vs\n(m),(m/s),(m/s)\n0,5000,2500\n1e4,6000,3000\n4e4,8000,4000\n"},
        {"m.csv", "top,vp,vs\n# m,km/s,km/s\n0,5,2.5\n1e4,6,3\n4e4,8,4\n"},
        {"m.txt", "A model of the crust in Shikoku\n10 5 2.5\n10 6 3\n40 6 3\n40 8 4\n"},
        {"m.txt", "10 5 2.5 2 900 400\n10 6 3 3 900 400\n40 6 3 3 900 400\n40 8 4 3 900 400\n"},
        {"m.tvel", "crust - P\ncrust - S\n10 5 2.5 2\n10 6 3 3\n40 6 3 3\n40 8 4 3\n"},
        {"m.nd", "10 5 2.5 2 900 400\nconrad\n10 6 3\n40 6 3 # lower\nmantle\n40 8 4 3\n"},
        {"m", "10 5 2.5 2\n10 6 3 3\n40 6 3 3\nmoho\n40 8 4 3\n"},
        {"m.mod", " Shikoku, station 1\n 3    vel,depth,vdamp,phase (f5.2,5x,f7.2,2x,f7.3,3x,a1)\n"
                  " 5.00  -3.00  1.0  P-VELOCITY MODEL\n 6.00  10.00  1.0\n 8.00  40.00  1.0\n"
                  " 4\n 2.5  0.0  1.0  S-VELOCITY MODEL\n 3  10  1\n 3.5  30  1\n 4  50  1\n"},
        {"nlloc.in",
         "CONTROL 1 54321\n# LAYER 0 1 0 1 0 1 0\nLAYER 0 5 0 2.5 0 2.7 0\n"
         "LAYER 10 4.5 0.1 2.25 0.05 2.7 0\nLAYER 40 7.4 0.01 4 0 2.7 0\nGTMODE A B\n"}};
    for (size_t i = 0; i < SLQ_COUNT(files); i++) {
        assert_string_equal(speeds_in(files[i][0], files[i][1], NAN), CAKE);
    }
}

TEST(p_speeds_alone_need_a_ratio) {
    static const char *const files[] = {"top,vp\n0,5\n10,6\n40,8\n", "10 5\n10 6\n40 6\n40 8\n",
                                        "title\n3\n5 0 1\n6 10 1\n8 40 1\n"};
    for (size_t i = 0; i < SLQ_COUNT(files); i++) {
        assert_contains(speeds_in("m", files[i], NAN), "give --vp-vs");
        assert_string_equal(speeds_in("m", files[i], 2), CAKE);
    }
    assert_string_equal(speeds_in("m", "top,vp,vs\n0,5,3\n10,6,4\n40,8,5\n", 2), CAKE);
}

TEST(no_column_is_guessed) {
    static const char *const files[][2] = {
        {"Tiefe,Vp,Vs\n0,6,3.5\n",
         "line 1: 'Tiefe,Vp,Vs' is neither a row of numbers nor a header"},
        {"a b c\n0 6 3.5\n", "line 1: 'a b c' is neither"},
        {"# a, b, c\n#-----\n0 6 3.5\n", "line 1: '# a, b, c' is neither"},
        {"Upper limit  Vp  Vs\n0 6 3.5\n", "is neither"},
        {"Top depth Vp Vs rho\n0 6 3.5 2.7\n", "4 values under 5 words"},
        {"depth,vp,poisson\n0,6,0.25\n", "has no column named one of vs_km_s"},
        {"depth,vp,vs/vp\n0,6,0.58\n", "has no column named one of vs_km_s"},
        {"depth,vp,vp/vs\n0,6,0.25\n", "line 2: vp/vs '0.25' is not from 1.2"},
        {"depth,vp,vp,vs\n0,6,7,3\n", "two columns are named"},
        {"depth (miles),vp,vs\n1,6,3.5\n", "in a unit or time zone that we do not know"},
        {"h,vp,vs\n5,5,3\n20,6,3.5\n", "may be a depth or a thickness"},
        {"thickness,vp,vs\n0,5,3\n20,6,3.5\n", "line 3: thickness_km '20' is below a half-space"},
        {"0 6 1.73\n30 8 1.75\n", "is it Vp/Vs or a density?"},
        {"depth,vp,vs\n#DIV/0!,4,2.3\n0,6,3.5\n", "line 2: depth_km '#DIV/0!' is not a number"},
        {"depth,vp,vs\n0,6,3.5\n#N/A,7,4\n", "line 3: depth_km '#N/A' needs a value"},
        {"#REF!,4,2.3\n0,6,3.5\n", "line 1: '#REF!,4,2.3' is neither"},
        {"0 x 2.3\n5 6 3.5\n", "line 1: '0 x 2.3' is neither"},
        {"title\n3\n5 0 1\n6 10 1\n", "expected a speed"},
        {"LAYER 0 6 0 3.5 0 2.7 0\n2DTO3DTRANS 0 0 0\n", "line 2: expected only layers"}};
    for (size_t i = 0; i < SLQ_COUNT(files); i++) {
        assert_contains(speeds_in("m", files[i][0], NAN), files[i][1]);
    }
}

TEST(a_run_says_how_the_model_was_understood) {
    const char *const files[][2] = {
        {"depth_km,vp_km_s,vp/vs\n0,6,1.7143\n80,6,1.7143\n",
         "2 point(s) joined by gradients, from Vp 6 and Vs 3.5 km/s at 0 km"},
        {"Top depth (km),Vp (km/s),Vs (km/s)\n0,6,3.5\n60,8,4.6\n",
         "a table of layers' tops: 2 uniform layer(s)"}};
    for (size_t i = 0; i < SLQ_COUNT(files); i++) {
        command_result result = run_on_picks("locate", ring_arrivals("XX."), ring_stations("XX."),
                                             "--velocity", write_scratch("m.csv", files[i][0]));
        assert_ring_events(result, 1, 0);
        assert_contains(result.log, files[i][1]);
    }
    assert_ring_events(run_on_picks("locate", ring_arrivals("XX."), ring_stations("XX."),
                                    "--velocity", write_scratch("m.csv", "depth,vp\n0,6\n"),
                                    "--vp-vs", "1.7143"),
                       1, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(one_model_reads_alike_in_every_form),
                                       cmocka_unit_test(p_speeds_alone_need_a_ratio),
                                       cmocka_unit_test(no_column_is_guessed),
                                       cmocka_unit_test(a_run_says_how_the_model_was_understood)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
