#include "support/one_event.h"
#include "support/signals.h"

#include "base/memory.h"
#include "earth/station_file.h"
#include "earth/station_xml.h"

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
    assert_contains(error_for("000001V 0100026 2.412~~~~~"),
                    "is dataless or full SEED; convert it");
    assert_contains(error_for("<seiscomp/>"), "read_inventory(FILE).write(");
    assert_contains(error_for("<quakeml/>"), "is not FDSNStationXML");
}

static const char *station_xml(const char *code, slq_place place, const char *channels) {
    return text_of(
        "<FDSNStationXML><Network code='XX'><Station code='%s'><Latitude>%f</Latitude>"
        "<Longitude>%f</Longitude><Elevation>%f</Elevation>%s</Station></Network></FDSNStationXML>",
        code, place.latitude, place.longitude, -1000 * place.depth_km, channels);
}

#define FDSN_HEADER                                                                                \
    "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|Azimuth|Dip\n"
#define BURIED(elevation)                                                                          \
    "<Channel code='LCQ' locationCode=''/><Channel code='DP1' locationCode='40' "                  \
    "startDate='2001-01-01'>"                                                                      \
    "<Elevation>" elevation "</Elevation><Depth>250</Depth></Channel>"

/* The ground is at 600 m and the sensor at 350 m. */
TEST(a_borehole_sensor_is_at_its_depth_from_every_format) {
    slq_place ground = {36, -120.5, -0.6};
    const char *const files[] = {
        station_xml("A", ground, BURIED("350")),
        station_xml("A", ground, BURIED("600")),
        FDSN_HEADER "XX|A||DP1|36|-120.5|350|250|0|-90\n",
        FDSN_HEADER "XX|A||HNZ|36|-120.5|600|0|0|-90\nXX|A||DP1|36|-120.5|350|250|0|-90\n",
        FDSN_HEADER "XX|A||HNZ|36|-120.5|600|0|0|-90\nXX|A||DP1|36|-120.5|600|250|0|-90\n",
        "station,lat,lon,elevation,depth\nXX.A,36,-120.5,600,250\n",
        "station,lat,lon,elevation_km,depth_km\nXX.A,36,-120.5,0.6,0.25\n",
        "station,lat,lon,elv,depth\n,deg,deg,km,km\nXX.A,36,-120.5,0.6,0.25\n",
        "station,lat,lon,Elevation (ft)\nXX.A,36,-120.5,1148.294\n"};
    for (size_t i = 0; i < SLQ_COUNT(files); i++) {
        const char *path = write_scratch("borehole", files[i]);
        slq_station_list list = read_stations(path);
        assert_near(place_of(&list, "XX_A_40", NEW_YEAR).depth_km, -0.35, 1e-6);
        slowquake_ok("traveltime", "--stations", path, "--time-spacing", "5", "-o",
                     scratch_path("times"));
        assert_contains(read_whole(scratch_path("times/model.S.XX.A.time.hdr"), NULL), " -0.350");
    }
}

static const char *ring_folder(const char *name, const char *first_channels) {
    for (int i = 0; i < RING_STATIONS; i++) {
        write_scratch(text_of("%s/%d.xml", name, i),
                      station_xml(ring_code(i), ring_place(i), i == 0 ? first_channels : ""));
    }
    return scratch_path(name);
}

TEST(a_folder_of_station_files_is_read) {
    write_scratch("folder/README", "Our stations.\n");
    command_result result =
        run_on_picks("locate", ring_arrivals("XX."), ring_folder("folder", ""), NULL);
    assert_ring_events(result, 1, 0);
    assert_contains(result.log, "1 of 8 file(s) are no StationXML or table of stations");
}

TEST(one_misplaced_station_is_named) {
    command_result result = run_on_picks(
        "locate", ring_arrivals("XX."),
        ring_folder("unset",
                    "<Channel code='HHZ'><Latitude>0</Latitude><Longitude>0</Longitude></Channel>"),
        NULL);
    assert_ring_events(result, 1, 0);
    assert_contains(result.log, "XX.AAAH has a channel at 0, 0");
    result = run_on_picks(
        "locate", ring_arrivals("XX."),
        ring_folder("west", "<Channel code='HHZ'><Longitude>-133.5</Longitude></Channel>"), NULL);
    assert_contains(result.log, "XX.AAAH, at 34.1, -133.5, lies");
    assert_contains(result.error, "with XX.AAAH far from the other stations");
    read_stations(write_scratch("twice.csv", "station,lat,lon,site_elev\nA,1,2,30\nA,1.1,2,30\n"));
    assert_contains(logged(), "A is listed twice, 11.12 km apart");
    assert_contains(logged(), "the column 'site_elev' is not used");
}

TEST(labels_with_underscores_find_their_stations) {
    slq_station_list list = read_stations(write_scratch(
        "labels.csv", "station,lat,lon\nXX.A,1,0\nYY.A,2,0\nN_BBBH,3,0\nHood,4,0\nXX.C_1,5,0\n"));
    static const struct {
        const char *label;
        double latitude;
    } labels[] = {{"XX_A", 1},      {"YY_A_--_HHZ", 2}, {"N.BBBH", 3},
                  {"BO.N_BBBH", 3}, {"UW_Hood", 4},     {"C_1", 5}};
    for (size_t i = 0; i < SLQ_COUNT(labels); i++) {
        assert_near(place_of(&list, labels[i].label, 0).latitude, labels[i].latitude, 0);
    }
    assert_null(slq_find_station(&list, "ZZ_A", 0));
    assert_null(slq_find_station(&list, "Mount_Hood", 0));
}

TEST(labels_with_underscores_find_their_grids_and_terms) {
    const char *stations = ring_stations("XX.");
    slowquake_ok("traveltime", "--stations", stations, "--velocity", uniform_model(), "-o",
                 scratch_path("grids"));
    assert_ring_events(
        run_on_picks("locate", ring_arrivals("XX_"), stations, "--velocity", scratch_path("grids"),
                     "--terms", write_scratch("terms.csv", "station,phase,term_s\nXX.AAAH,P,0\n")),
        1, 0);
}

TEST(units_of_motion_are_read_in_their_usual_spellings) {
    static const struct {
        const char *unit;
        double counts_for_1_m_s; /* at 1 Hz, from a sensitivity of 1 */
    } units[] = {{"m/s", 1},
                 {"M/SEC", 1},
                 {"CM/S", 100},
                 {"mm/sec", 1e3},
                 {"NM/S", 1e9},
                 {"M", 1 / (2 * M_PI)},
                 {"M/S^2", 2 * M_PI},
                 {"M/(SEC**2)", 2 * M_PI},
                 {"cm/s/s", 200 * M_PI},
                 {"PA", NAN},
                 {"M/M", NAN}};
    for (size_t i = 0; i < SLQ_COUNT(units); i++) {
        const char *channel =
            text_of("<Channel code='BHZ' "
                    "locationCode='--'><Response><InstrumentSensitivity><Value>1</Value>"
                    "<Frequency>1</Frequency><InputUnits><Name>%s</Name></InputUnits></"
                    "InstrumentSensitivity></Response></Channel>",
                    units[i].unit);
        write_scratch("responses/a.xml", station_xml("A", ring_place(0), channel));
        slq_context ctx = test_context();
        slq_response_list list = {0};
        require_ok(&ctx, slq_read_responses(&ctx, scratch_path("responses"), &list));
        const slq_response *response = slq_find_response(&list, "XX.A..BHZ", 0);
        assert_int_equal(!response, !!isnan(units[i].counts_for_1_m_s));
        if (response) {
            assert_near(cabs(slq_response_at(response, 1)) / units[i].counts_for_1_m_s, 1, 1e-12);
        }
        free(list.items);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sensors_have_depths_epochs_and_locations),
        cmocka_unit_test(published_files_are_read),
        cmocka_unit_test(a_channel_that_repeats_the_surface_is_still_buried),
        cmocka_unit_test(xml_loads_no_outside_entity),
        cmocka_unit_test(mistakes_are_named),
        cmocka_unit_test(a_borehole_sensor_is_at_its_depth_from_every_format),
        cmocka_unit_test(a_folder_of_station_files_is_read),
        cmocka_unit_test(one_misplaced_station_is_named),
        cmocka_unit_test(labels_with_underscores_find_their_stations),
        cmocka_unit_test(labels_with_underscores_find_their_grids_and_terms),
        cmocka_unit_test(units_of_motion_are_read_in_their_usual_spellings),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
