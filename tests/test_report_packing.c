#include "support/support.h"

#include "base/random.h"
#include "report/packed_events.h"

enum { EVENTS = 20000 };

/* Events over 300 km and 60 km of depth, at the pace of a million in ten years. */
static json_t *pack_in(size_t most_characters) {
    slq_context ctx = test_context();
    slq_random random = slq_random_stream(1, 0);
    slq_origin_list list = {0};
    slq_time time = 0;
    for (int i = 0; i < EVENTS; i++) {
        slq_origin *origin = slq_add_origin(&ctx, &list);
        require(origin);
        time += slq_duration(slq_random_uniform(&random, 0, 630));
        origin->time = time;
        origin->place.latitude = slq_random_uniform(&random, 47, 49.7);
        origin->place.longitude = slq_random_uniform(&random, -126, -122);
        origin->place.depth_km = slq_random_uniform(&random, 0, 60);
        origin->magnitude = slq_random_uniform(&random, 1, 2.5);
    }
    json_t *packed =
        slq_pack_events(&ctx, &(slq_event_packing){slq_series_of(&list), .meridian = -124,
                                                   .most_characters = most_characters});
    slq_origin_list_free(&list);
    require_ok(&ctx, packed);
    require(json_string_length(json_object_get(packed, "bytes")) <= most_characters);
    return packed;
}

static double number_of(const json_t *packed, const char *key) {
    return json_number_value(json_object_get(packed, key));
}

TEST(a_catalog_is_rounded_before_it_is_thinned) {
    json_t *roomy = pack_in(SIZE_MAX);
    json_t *tight = pack_in((size_t)14 * EVENTS);
    json_t *thinned = pack_in((size_t)5 * EVENTS);
    assert_between(number_of(roomy, "step_km"), 0, 0.002);
    assert_between(number_of(tight, "step_km"), 0.01, 0.16);
    assert_near(number_of(tight, "count"), EVENTS, 0);
    assert_near(number_of(thinned, "stride"), 3, 0);
    assert_near(number_of(thinned, "count"), EVENTS / 3.0, 1);
    json_decref(roomy);
    json_decref(tight);
    json_decref(thinned);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_catalog_is_rounded_before_it_is_thinned)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
