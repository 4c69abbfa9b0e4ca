#include "earth/velocity_file.h"

#include "base/files.h"
#include "base/memory.h"
#include "base/text.h"
#include "earth/nonlinloc_grid.h"

#include <string.h>

static const double USUAL_VP_VS = 1.73;

typedef struct {
    slq_place place;
    slq_velocity_node node;
    size_t order;
} row;

typedef struct {
    row *items;
    size_t count, capacity;
    bool are_tops; /* of layers, whose speeds hold down to the next */
} row_list;

static bool add_row(slq_context *ctx, row_list *rows, slq_place place, slq_velocity_node node) {
    if (!SLQ_RESERVE(ctx, rows->items, rows->capacity, rows->count + 1)) {
        return false;
    }
    rows->items[rows->count] = (row){place, node, rows->count};
    rows->count++;
    return true;
}

/* The crust and uppermost mantle of ak135 (Kennett, Engdahl and Buland 1995). */
static void add_generic_rows(slq_context *ctx, row_list *rows) {
    static const slq_velocity_node nodes[] = {{0, {5.8, 3.46}},   {20, {5.8, 3.46}},
                                              {20, {6.5, 3.85}},  {35, {6.5, 3.85}},
                                              {35, {8.04, 4.48}}, {120, {8.05, 4.5}}};
    for (size_t i = 0; i < SLQ_COUNT(nodes); i++) {
        add_row(ctx, rows, (slq_place){0}, nodes[i]);
    }
}

enum { LONGITUDE, LATITUDE, DEPTH, VP, VS };
static const slq_column COLUMNS[] = {{SLQ_LONGITUDE_NAMES, true},
                                     {SLQ_LATITUDE_NAMES, true},
                                     {"depth_km|depth|z_km|z|dep|top_km|top", true},
                                     {"vp_km_s|vp|vp_kms|vp_kmps|p_velocity|p", true},
                                     {"vs_km_s|vs|vs_kms|vs_kmps|s_velocity|s", true}};

enum { FIRST_SPELLING_OF_TOP = 5 }; /* "top_km", among the depth's names */

/* `first` is where the depth stands among the table's columns. */
static bool read_node(slq_table *table, size_t first, slq_velocity_node *node) {
    if (!slq_table_number(table, first, &node->depth_km) ||
        !slq_table_number(table, first + 1, &node->speeds[SLQ_P]) ||
        !slq_table_number(table, first + 2, &node->speeds[SLQ_S])) {
        return false;
    }
    if (node->depth_km < -10 || node->depth_km > 6400) {
        return slq_table_fail(table, first, "is not a depth in km below sea level");
    }
    if (node->speeds[SLQ_P] < 0.1 || node->speeds[SLQ_P] > 20) {
        return slq_table_fail(table, first + 1, "is not a speed in km/s");
    }
    /* Whole-Earth models have a liquid core, far below any ray of ours. */
    if (node->depth_km > 2000 && node->speeds[SLQ_S] == 0) {
        node->speeds[SLQ_S] = 1;
    }
    return (node->speeds[SLQ_S] >= 0.05 && node->speeds[SLQ_S] < node->speeds[SLQ_P]) ||
           slq_table_fail(table, first + 2,
                          "is not between 0.05 km/s and the P speed; leave out any water layer");
}

/* With a header the names tell. Bare numbers are 3D if there are at least five to a row. */
static slq_table *open_model_table(slq_context *ctx, const char *path, size_t *first) {
    slq_context attempt = slq_context_branch(ctx);
    slq_table *table = slq_ends_with(path, ".tvel")
                           ? NULL
                           : slq_table_open_numbers(&attempt, path, COLUMNS, SLQ_COUNT(COLUMNS));
    slq_table *named = slq_table_open(&attempt, path, COLUMNS + DEPTH, SLQ_COUNT(COLUMNS) - DEPTH);
    bool three_dimensional = table && (slq_table_width(table) > 0 || !named);
    slq_table_close(table);
    slq_table_close(named);
    *first = three_dimensional ? DEPTH : 0;
    return slq_table_open_numbers(ctx, path, COLUMNS + DEPTH - *first,
                                  SLQ_COUNT(COLUMNS) - DEPTH + *first);
}

static void read_table(slq_context *ctx, const char *path, row_list *rows) {
    size_t first = 0;
    slq_table *table = slq_check_rereadable(ctx, path) ? open_model_table(ctx, path, &first) : NULL;
    rows->are_tops = table && slq_table_spelling(table, first) >= FIRST_SPELLING_OF_TOP;
    slq_place place = {0};
    slq_velocity_node node;
    while (table && slq_table_next(table) &&
           (!first || slq_table_place(table, LATITUDE, LONGITUDE, &place)) &&
           read_node(table, first, &node)) {
        double above_km = rows->count ? rows->items[rows->count - 1].node.depth_km : node.depth_km;
        if (!first && node.depth_km < above_km) {
            slq_table_fail(table, first, "is above the row before; depths go down the file");
        } else if (!first && rows->count >= 3 &&
                   rows->items[rows->count - 3].node.depth_km == node.depth_km) {
            slq_table_fail(table, first,
                           "is there four times; a 3D model needs a longitude and a latitude");
        } else if (node.depth_km > 900 && node.speeds[SLQ_P] < 7.5) {
            slq_table_fail(table, first, "is too deep for that speed; is it in metres?");
        }
        if (slq_failed(ctx) || !add_row(ctx, rows, place, node)) {
            break;
        }
    }
    slq_table_close(table);
}

static void add_cells(slq_context *ctx, const char *path,
                      const slq_nonlinloc_grid grids[SLQ_PHASES], row_list *rows) {
    const slq_nonlinloc_grid *any = &grids[grids[SLQ_P].frame ? SLQ_P : SLQ_S];
    slq_lattice cells = any->grid.lattice;
    size_t depths = (size_t)cells.counts[SLQ_Z];
    /* A 2D model grid repeats one profile. */
    size_t count = cells.counts[SLQ_X] <= 2 ? depths : slq_node_count(&cells);
    slq_place place = {0};
    for (int axis = 0; axis < SLQ_AXES; axis++) {
        cells.origin.at[axis] += cells.spacing[axis] / 2;
    }
    for (size_t i = 0; i < count && !slq_failed(ctx); i++) {
        slq_point centre = slq_node_point(&cells, i);
        place = i % depths ? place : slq_to_place(any->frame, centre);
        double p = grids[SLQ_P].frame ? slq_cell_speed(&grids[SLQ_P], i) : NAN;
        double s = grids[SLQ_S].frame ? slq_cell_speed(&grids[SLQ_S], i) : p / USUAL_VP_VS;
        p = grids[SLQ_P].frame ? p : s * USUAL_VP_VS;
        if (s >= 0.05 && s < p && p <= 20) {
            /* A value holds from the top of its cell to the bottom. */
            add_row(ctx, rows, place,
                    (slq_velocity_node){centre.at[SLQ_Z] - 0.4999 * cells.spacing[SLQ_Z], {p, s}});
            add_row(ctx, rows, place,
                    (slq_velocity_node){centre.at[SLQ_Z] + 0.4999 * cells.spacing[SLQ_Z], {p, s}});
        } else {
            slq_fail(ctx, "%s: cell %zu has P and S speeds of %g and %g km/s", path, i, p, s);
        }
    }
}

/* ROOT.P.mod.hdr and ROOT.S.mod.hdr, given either. */
static void read_model_grids(slq_context *ctx, const char *path, row_list *rows) {
    slq_nonlinloc_grid grids[SLQ_PHASES] = {0};
    int root = (int)(strlen(path) - strlen("P.mod.hdr"));
    for (int phase = 0; phase < SLQ_PHASES; phase++) {
        char *header = slq_format(ctx, "%.*s%c.mod.hdr", root, path, slq_phase_letter(phase));
        if (header && (slq_is_file(header) || path[root] == slq_phase_letter(phase))) {
            slq_read_nonlinloc_grid(ctx, header, true, &grids[phase]);
        } else if (header) {
            slq_warn(ctx, "%s is missing, so Vp/Vs is taken as %g", header, USUAL_VP_VS);
        }
        free(header);
    }
    if (grids[SLQ_P].frame && grids[SLQ_S].frame &&
        memcmp(grids[SLQ_P].grid.lattice.counts, grids[SLQ_S].grid.lattice.counts,
               sizeof(int[SLQ_AXES])) != 0) {
        slq_fail(ctx, "%s: the P and S grids differ in size", path);
    }
    if (!slq_failed(ctx)) {
        add_cells(ctx, path, grids, rows);
    }
    slq_nonlinloc_grid_free(&grids[SLQ_P]);
    slq_nonlinloc_grid_free(&grids[SLQ_S]);
}

static int compare_places(const row *a, const row *b) {
    int order = SLQ_COMPARE(a->place.longitude, b->place.longitude);
    return order ? order : SLQ_COMPARE(a->place.latitude, b->place.latitude);
}

static int compare_rows(const void *first, const void *second) {
    const row *a = first;
    const row *b = second;
    int order = compare_places(a, b);
    order = order ? order : SLQ_COMPARE(a->node.depth_km, b->node.depth_km);
    return order ? order : SLQ_COMPARE(a->order, b->order);
}

static void group_into_profiles(slq_context *ctx, row_list *rows, slq_velocity_model *model) {
    slq_sort(rows->items, rows->count, sizeof *rows->items, compare_rows);
    model->nodes = slq_alloc(ctx, rows->count * (1 + rows->are_tops), sizeof *model->nodes);
    model->profiles = slq_alloc(ctx, rows->count, sizeof *model->profiles);
    slq_velocity_node *next = model->nodes;
    for (size_t i = 0; model->nodes && model->profiles && i < rows->count; i++) {
        const row *at = &rows->items[i];
        if (i == 0 || compare_places(at - 1, at) != 0) {
            model->profiles[model->count++] = (slq_profile){at->place, next, 0};
        } else if (rows->are_tops && at[-1].node.depth_km < at->node.depth_km) {
            *next = at[-1].node;
            next++->depth_km = at->node.depth_km;
            model->profiles[model->count - 1].count++;
        }
        *next++ = at->node;
        model->profiles[model->count - 1].count++;
    }
}

bool slq_read_velocity(slq_context *ctx, const char *path, slq_velocity_model *model) {
    row_list rows = {0};
    if (!path) {
        add_generic_rows(ctx, &rows);
    } else if (slq_ends_with(path, "P.mod.hdr") || slq_ends_with(path, "S.mod.hdr")) {
        read_model_grids(ctx, path, &rows);
    } else {
        read_table(ctx, path, &rows);
    }
    group_into_profiles(ctx, &rows, model);
    if (model->count == 0) {
        slq_fail(ctx, "%s: has no rows", path);
    } else if (model->count > 1 && 2 * model->count > rows.count) {
        slq_fail(ctx, "%s: a 3D model needs several depths under each longitude and latitude",
                 path);
    }
    free(rows.items);
    return !slq_failed(ctx);
}
