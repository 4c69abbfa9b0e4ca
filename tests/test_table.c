#include "support/support.h"

#include "base/csv.h"
#include "base/files.h"
#include "base/memory.h"
#include "base/table.h"

enum { NAME, DEPTH };
static const slq_column COLUMNS[] = {{"station|sta", true}, {"depth_km|depth", true}};

/* The rows as "name=depth " each, or the error. */
static const char *summarise(const char *path) {
    slq_context ctx = test_context();
    slq_table *table = slq_table_open(&ctx, path, COLUMNS, SLQ_COUNT(COLUMNS));
    const char *summary = "";
    double depth;
    while (table && slq_table_next(table) && slq_table_number(table, DEPTH, &depth)) {
        summary = text_of("%s%s=%g ", summary, slq_table_text(table, NAME), depth);
    }
    slq_table_close(table);
    return slq_failed(&ctx) ? text_of("%s", ctx.error) : summary;
}

static const char *summarise_text(const char *text) {
    return summarise(write_scratch("table.csv", text));
}

TEST(files_as_people_save_them_read_alike) {
    static const char *const files[] = {
        "station,depth_km\nA,1.5\nB,-2\n",
        "\xef\xbb\xbfStation,Depth (km)\r\nA,1.5\r\nB,-2",
        "sta;depth\rA;1,5\r;\rB;\xe2\x88\x92"
        "2\r",
        "Listed by station, with depth\n\nDEPTH\tSTATION\n1.5\tA\n# note\n-2\tB\n\n",
        "# station   depth\n  A   1.5  \n  B\t-2\n",
        "#Station | Depth | Site\nA|1.5|Bare Point, BC\nB|-2|\n",
        "\"station\",\"depth\",note\n\"A\",\"1.5\",\"two\nlines\"\nB,-2,,,\n",
        "station,depth\nA,1.5\nstation,depth\nB,-2\n"};
    for (size_t i = 0; i < SLQ_COUNT(files); i++) {
        assert_string_equal(summarise_text(files[i]), "A=1.5 B=-2 ");
    }
}

TEST(other_encodings_become_utf8) {
    const char *latin = "station,depth\nM\xfcnster,3\n";
    assert_string_equal(summarise_text(latin), "M\xc3\xbcnster=3 ");
    for (int big_endian = 0; big_endian < 2; big_endian++) {
        unsigned char wide[128] = {0xff - big_endian, 0xfe + big_endian};
        for (size_t i = 0; latin[i]; i++) {
            wide[2 + 2 * i + big_endian] = (unsigned char)latin[i];
        }
        assert_string_equal(summarise(write_scratch_bytes("wide.csv", wide, 2 + 2 * strlen(latin))),
                            "M\xc3\xbcnster=3 ");
    }
}

TEST(errors_name_the_place_and_cause) {
    assert_contains(summarise_text("station,depth\nA,1\nB,deep\n"),
                    "table.csv, line 3: depth_km 'deep' is not a number");
    assert_contains(summarise_text("station,depth\nA,1,5\n"), "line 2: 3 fields");
    assert_contains(summarise_text("station,depth\nA,\"1,234\"\n"), "ambiguous");
    assert_contains(summarise_text("station;depth\nA;1,5\nB;1.234\n"), "ambiguous");
    assert_contains(summarise_text("station,depth\nA\n"), "needs a value");
    assert_contains(summarise_text("station,depth\n\"A,1\n"), "never closed");
    assert_contains(summarise_text("station,height\nA,1\n"), "depth_km|depth");
    assert_contains(summarise_text(""), "empty");
    assert_contains(summarise(write_scratch_bytes("book.xlsx", "PK\3\4\0\0", 6)), "not a text");
}

TEST(bare_numbers_take_the_given_order) {
    slq_context ctx = test_context();
    const char *path = write_scratch("model.txt", "The default model for P\n 0.0\t\t5.1 9\n");
    slq_table *table = slq_table_open_numbers(&ctx, path, COLUMNS, SLQ_COUNT(COLUMNS));
    require_ok(&ctx, table && slq_table_next(table));
    assert_string_equal(slq_table_text(table, DEPTH), "5.1");
    assert_false(slq_table_next(table));
    slq_table_close(table);
}

TEST(written_text_is_no_formula_and_reads_back) {
    slq_context ctx = test_context();
    slq_output output;
    require_ok(&ctx, slq_output_open(&ctx, &output, scratch_path("new/out.csv")));
    fputs("station,depth\n", output.stream);
    slq_csv_text(output.stream, "=SUM(1,\"2\")");
    slq_csv_next_number(output.stream, -0.001, 1);
    require_ok(&ctx, slq_output_close(&ctx, &output));
    assert_contains(read_whole(scratch_path("new/out.csv"), NULL), "\"'=SUM(1,\"\"2\"\")\",0.0");
    assert_string_equal(summarise(scratch_path("new/out.csv")), "=SUM(1,\"2\")=0 ");
}

TEST(a_failed_write_keeps_the_old_file) {
    slq_context ctx = test_context();
    const char *path = write_scratch("kept.csv", "old");
    slq_output output;
    require_ok(&ctx, slq_output_open(&ctx, &output, path));
    const char *aside = text_of("%s", output.temporary_path);
    fputs("new", output.stream);
    slq_fail(&ctx, "something else went wrong");
    assert_false(slq_output_close(&ctx, &output));
    assert_string_equal(read_whole(path, NULL), "old");
    assert_false(slq_is_file(aside));
}

/* Rows of 11 bytes put the end of a buffer at every place in a row, and between its two endings. */
TEST(lines_that_cross_the_end_of_a_buffer_are_whole) {
    enum { ROWS = 70000 };
    FILE *stream = fopen(scratch_path("long.csv"), "wb");
    require(stream);
    fputs("station,depth\r\n", stream);
    for (int row = 0; row < ROWS; row++) {
        fprintf(stream, "A,%05d.5\r\n", row);
    }
    fclose(stream);
    slq_context ctx = test_context();
    slq_table *table = slq_table_open(&ctx, scratch_path("long.csv"), COLUMNS, SLQ_COUNT(COLUMNS));
    require_ok(&ctx, table);
    int row = 0;
    for (double depth; slq_table_next(table) && slq_table_number(table, DEPTH, &depth); row++) {
        require(depth == row + 0.5 && slq_table_line(table) == row + 2);
    }
    slq_table_close(table);
    assert_int_equal(row, ROWS);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(files_as_people_save_them_read_alike),
        cmocka_unit_test(other_encodings_become_utf8),
        cmocka_unit_test(errors_name_the_place_and_cause),
        cmocka_unit_test(bare_numbers_take_the_given_order),
        cmocka_unit_test(written_text_is_no_formula_and_reads_back),
        cmocka_unit_test(a_failed_write_keeps_the_old_file),
        cmocka_unit_test(lines_that_cross_the_end_of_a_buffer_are_whole)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
