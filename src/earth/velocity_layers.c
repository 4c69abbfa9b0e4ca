#include "earth/velocity_layers.h"

#include "base/csv.h"
#include "base/lines.h"
#include "base/memory.h"
#include "base/text.h"

#include <string.h>

/* The discontinuities that an .nd file may name (TauP's manual, "Velocity model files"). */
#define DISCONTINUITIES "mantle|moho|outer-core|cmb|inner-core|icocb|iocb"

/* NonLinLoc's last layer has no bottom. Its gradient is followed this far, and then held. */
static const double LAST_GRADIENT_KM = 100;

enum { MOST_NUMBERS = 5, MOST_LAYERS = 1000 };

typedef struct {
    slq_context *ctx;
    slq_velocity_rows *rows;
    slq_lines *lines;
    slq_fields words;
} reader;

/* Moves to the next line that has words before any comment. */
static bool next_line(reader *r) {
    for (char *line; !slq_failed(r->ctx) && (line = slq_lines_next(r->lines));) {
        line[strcspn(line, "#")] = '\0';
        if (*slq_trim(line) && !slq_starts_with(slq_trim(line), "//")) {
            return slq_fields_split(r->ctx, &r->words, line, ' ');
        }
    }
    return false;
}

/* Reads the numbers from word `first` on, as far as they go, and returns how many. The rest are
 * NaN. */
static size_t take_numbers(const reader *r, size_t first, double numbers[MOST_NUMBERS]) {
    size_t count = 0;
    while (count < MOST_NUMBERS && first + count < r->words.count &&
           slq_parse_number(r->words.items[first + count], &numbers[count])) {
        count++;
    }
    for (size_t i = count; i < MOST_NUMBERS; i++) {
        numbers[i] = NAN;
    }
    return count;
}

static bool fail_expecting(reader *r, const char *expected) {
    return slq_fail(r->ctx, "%s, line %ld: expected %s", r->rows->path, slq_lines_number(r->lines),
                    expected);
}

static bool add_node(reader *r, long line, double depth_km, double vp_km_s, double vs_km_s) {
    return slq_add_velocity_row(r->ctx, r->rows, line, (slq_place){0},
                                (slq_velocity_node){depth_km, {vp_km_s, vs_km_s}});
}

/* Depth, Vp and Vs, before any density and Q. A .tvel file starts with two lines of titles. */
static void read_taup(reader *r, long title_lines) {
    while (next_line(r)) {
        double numbers[MOST_NUMBERS];
        size_t count = take_numbers(r, 0, numbers);
        long line = slq_lines_number(r->lines);
        bool names_discontinuity = count == 0 && r->words.count == 1;
        if (count >= 3) {
            add_node(r, line, numbers[0], numbers[1], numbers[2]);
        } else if (line > title_lines && !names_discontinuity) {
            fail_expecting(r, "depth, Vp and Vs, or the name of a discontinuity");
        }
    }
}

static void read_tvel(reader *r) {
    r->rows->format = "TauP's .tvel";
    read_taup(r, 2);
}

static void read_nd(reader *r) {
    r->rows->format = "TauP's .nd";
    read_taup(r, 0);
}

static void read_nonlinloc(reader *r) {
    enum { TOP, VP, VP_GRADIENT, VS, VS_GRADIENT };
    double above[MOST_NUMBERS] = {NAN};
    long line_above = 0;
    r->rows->format = "NonLinLoc's LAYER lines";
    for (bool more = true; more && !slq_failed(r->ctx);) {
        more = next_line(r);
        const char *keyword = more ? r->words.items[0] : "LAYER";
        double layer[MOST_NUMBERS] = {above[TOP] + LAST_GRADIENT_KM};
        if (slq_find_choice("2DTO3DTRANS|POLYGON2|SOLID|SURFACE", keyword) >= 0) {
            fail_expecting(r, "only layers; give the .mod.hdr that Vel2Grid makes of this model");
        }
        if (strcmp(keyword, "LAYER") != 0) {
            continue;
        }
        if (more && take_numbers(r, 1, layer) < MOST_NUMBERS) {
            fail_expecting(r, "LAYER depth Vp gradient Vs gradient");
        }
        bool has_bottom = more || above[VP_GRADIENT] != 0 || above[VS_GRADIENT] != 0;
        if (line_above > 0 && has_bottom) {
            double km = layer[TOP] - above[TOP];
            add_node(r, line_above, layer[TOP], above[VP] + km * above[VP_GRADIENT],
                     above[VS] + km * above[VS_GRADIENT]);
        }
        if (more) {
            line_above = slq_lines_number(r->lines);
            add_node(r, line_above, layer[TOP], layer[VP], layer[VS]);
            memcpy(above, layer, sizeof above);
        }
    }
}

typedef struct {
    double top_km, speed;
    long line;
} velest_layer;

/* How many layers the line announces, or 0 if it is no such line. */
static size_t velest_count(const reader *r) {
    double numbers[MOST_NUMBERS];
    bool is_count = take_numbers(r, 0, numbers) == 1 && numbers[0] >= 1 &&
                    numbers[0] <= MOST_LAYERS && numbers[0] == floor(numbers[0]);
    return is_count ? (size_t)numbers[0] : 0;
}

/* From the line that counts them. Returns that count. */
static size_t read_velest_layers(reader *r, velest_layer *layers) {
    size_t count = velest_count(r);
    if (count == 0) {
        fail_expecting(r, "the number of layers");
    }
    for (size_t i = 0; i < count; i++) {
        double numbers[MOST_NUMBERS];
        if (!next_line(r) || take_numbers(r, 0, numbers) < 2 ||
            (i > 0 && numbers[1] <= layers[i - 1].top_km)) {
            fail_expecting(r, "a speed, and the top of its layer below the one before");
            return 0;
        }
        layers[i] = (velest_layer){numbers[1], numbers[0], slq_lines_number(r->lines)};
    }
    return count;
}

/* A title, the P layers after their number, and perhaps the S layers, whose tops may differ. */
static void read_velest(reader *r) {
    velest_layer *p = slq_alloc(r->ctx, 2 * (size_t)MOST_LAYERS, sizeof *p);
    if (!p) {
        return;
    }
    velest_layer *s = p + MOST_LAYERS;
    r->rows->format = "VELEST's layers";
    r->rows->are_tops = true;
    slq_lines_next(r->lines);
    size_t p_count = next_line(r) ? read_velest_layers(r, p) : 0;
    size_t s_count = next_line(r) ? read_velest_layers(r, s) : 0;
    for (size_t i = 0, j = 0; (i < p_count || j < s_count) && !slq_failed(r->ctx);) {
        double top_km =
            fmin(i < p_count ? p[i].top_km : INFINITY, j < s_count ? s[j].top_km : INFINITY);
        if (i < p_count && p[i].top_km == top_km) {
            i++;
        }
        if (j < s_count && s[j].top_km == top_km) {
            j++;
        }
        const velest_layer *p_layer = &p[i > 0 ? i - 1 : 0];
        double vs_km_s = s_count > 0 ? s[j > 0 ? j - 1 : 0].speed : NAN;
        add_node(r, p_layer->line, top_km, p_layer->speed, vs_km_s);
    }
    free(p);
}

typedef void format_reader(reader *r);

static format_reader *recognise(reader *r) {
    if (slq_ends_with(r->rows->path, ".tvel")) {
        return read_tvel;
    }
    bool counted = false;
    while (next_line(r) && slq_lines_number(r->lines) < MOST_LAYERS) {
        double numbers[MOST_NUMBERS];
        if (strcmp(r->words.items[0], "LAYER") == 0 && take_numbers(r, 1, numbers) > 0) {
            return read_nonlinloc;
        }
        if (r->words.count == 1 && slq_find_choice(DISCONTINUITIES, r->words.items[0]) >= 0) {
            return read_nd;
        }
        /* A table that counts its rows starts at the surface, which is no speed. */
        if (counted && take_numbers(r, 0, numbers) >= 2 && numbers[0] > 0) {
            return read_velest;
        }
        counted = slq_lines_number(r->lines) == 2 && velest_count(r) > 0;
    }
    return slq_ends_with(r->rows->path, ".nd") ? read_nd : NULL;
}

bool slq_read_velocity_layers(slq_context *ctx, slq_velocity_rows *rows) {
    reader r = {ctx, rows, slq_lines_open(ctx, rows->path)};
    format_reader *read = r.lines ? recognise(&r) : NULL;
    slq_lines_close(r.lines);
    r.lines = read ? slq_lines_open(ctx, rows->path) : NULL;
    if (r.lines) {
        read(&r);
    }
    slq_lines_close(r.lines);
    slq_fields_free(&r.words);
    return !slq_failed(ctx);
}
