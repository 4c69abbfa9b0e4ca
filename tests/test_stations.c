#include "support/signals.h"

#include "earth/station_file.h"

static slq_station_list read_stations(const char *path) {
    slq_context ctx = test_context();
    slq_station_list list = {0};
    require_ok(&ctx, slq_read_stations(&ctx, path, &list));
    slq_station *items = list.items;
    list.items = memcpy(kept_memory(list.count, sizeof *items), items, list.count * sizeof *items);
    free(items);
    return list;
}

static slq_place place_of(const slq_station_list *list, const char *name, slq_time time) {
    const slq_station *station = slq_find_station(list, name, time);
    require(station);
    return station->place;
}

static const char *error_for(const char *text) {
    slq_context ctx = test_context();
    slq_station_list list = {0};
    slq_read_stations(&ctx, write_scratch("bad", text), &list);
    free(list.items);
    return text_of("%s", ctx.error);
}

TEST(sensors_have_depths_epochs_and_locations) {
    slq_station_list list = read_stations(write_scratch(
        "channels.txt", "#Network | Station | Location | Channel | Latitude | Longitude | "
                        "Elevation | Depth | Azimuth | Dip | StartTime | EndTime\n"
                        "XX|A||HHZ|10|200|500|0|0|-90|2000-01-01T00:00:00|2010-01-01T00:00:00\n"
                        "XX|A||HHZ|11|200|500|0|0|-90|2010-01-01T00:00:00|\n"
                        "XX|A|10|EHZ|11|200|500|200|0|-90|2010-01-01T00:00:00|\n"
                        "YY|A||HHZ|50|0|0|0|0|-90|2010-01-01T00:00:00|\n"));
    assert_near(place_of(&list, "XX.A", 0).latitude, 10, 0);
    assert_near(place_of(&list, "XX.A", NEW_YEAR).latitude, 11, 0);
    assert_near(place_of(&list, "XX.A", NEW_YEAR).longitude, -160, 0);
    assert_near(place_of(&list, "XX.A", NEW_YEAR).depth_km, -0.5, 1e-9);
    assert_near(place_of(&list, "XX.A.10", NEW_YEAR).depth_km, -0.3, 1e-9);
    assert_null(slq_find_station(&list, "A", NEW_YEAR));
}

TEST(published_files_are_read) {
    slq_station_list list = read_stations(shared_path("formats/stations/BP_gmap-stations.txt"));
    assert_int_equal(list.count, 13);
    assert_near(place_of(&list, "RMNB", 0).depth_km, -1.164, 1e-9);
    list = read_stations(shared_path("formats/stations/IRIS_single_channel_with_response.xml"));
    assert_near(place_of(&list, "IU.ANMO.10", NEW_YEAR).depth_km, -1.759, 1e-9);
    assert_near(slq_channel_dip(&list, "IU.ANMO.10.BHZ"), -90, 0);
    list = read_stations(shared_path("formats/stations/BW_GR_misc.xml"));
    assert_near(place_of(&list, "GR.FUR", NEW_YEAR).latitude, 48.162899, 1e-9);
    assert_contains(
        error_for(read_whole(shared_path("formats/stations/no_default_namespace.xml"), NULL)),
        "lists no station");
}

#define XML(doctype, latitude)                                                                     \
    "<?xml version='1.0'?>" doctype                                                                \
    "\n<s:FDSNStationXML xmlns:s='http://www.fdsn.org/xml/station/1'><s:Network code='XX'>"        \
    "<s:Station code='B'><s:Latitude>" latitude                                                    \
    "</s:Latitude><s:Longitude>2</s:Longitude><s:Elevation>300</s:Elevation>"                      \
    "<s:Channel code='EHZ' "                                                                       \
    "locationCode=''><s:Elevation>300</s:Elevation><s:Depth>100</s:Depth></s:Channel>"             \
    "</s:Station></s:Network></s:FDSNStationXML>"

TEST(a_channel_that_repeats_the_surface_is_still_buried) {
    slq_station_list list = read_stations(write_scratch("borehole.xml", XML("", "1")));
    assert_near(place_of(&list, "XX.B", 0).depth_km, -0.2, 1e-9);
}

TEST(xml_loads_no_outside_entity) {
    const char *outside = write_scratch("outside.txt", "42");
    assert_contains(
        error_for(text_of(XML("<!DOCTYPE x [<!ENTITY e SYSTEM 'file://%s'>]>", "&e;"), outside)),
        "line 2: the station 'B' has no valid position");
}

TEST(mistakes_are_named) {
    assert_contains(error_for("station,latitude,longitude\nA,-123.4,48.5\n"),
                    "line 2: latitude '-123.4' is beyond 90 degrees; are");
    assert_contains(error_for("station,latitude,longitude,elevation_km\nA,1,2,850\n"),
                    "check the unit");
    assert_contains(error_for("<FDSNStationXML>\n<Network>"), "bad, line 2");
    assert_contains(error_for("<quakeml/>"), "is not FDSNStationXML");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sensors_have_depths_epochs_and_locations),
        cmocka_unit_test(published_files_are_read),
        cmocka_unit_test(a_channel_that_repeats_the_surface_is_still_buried),
        cmocka_unit_test(xml_loads_no_outside_entity),
        cmocka_unit_test(mistakes_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
