/* NonLinLoc's grids: a text header, NAME.hdr, and bare floats, NAME.buf. */
#ifndef SLQ_EARTH_NONLINLOC_GRID_H
#define SLQ_EARTH_NONLINLOC_GRID_H

#include "earth/grid.h"

typedef struct {
    slq_grid grid;
    slq_frame *frame;
    int type;
    bool is_time, doubles;
    char label[64]; /* the station of a time grid */
} slq_nonlinloc_grid;

/* Either byte order. Free it even after a failure. */
bool slq_read_nonlinloc_grid(slq_context *ctx, const char *header_path, bool with_values,
                             slq_nonlinloc_grid *file);
void slq_nonlinloc_grid_free(slq_nonlinloc_grid *file);

/* Of a model grid, in km/s whatever its type; NaN for a time grid. */
double slq_cell_speed(const slq_nonlinloc_grid *file, size_t cell);

/* The header comes last, so that it never stands beside half a buffer. */
bool slq_write_time_grid(slq_context *ctx, const char *header_path, const slq_grid *grid,
                         const slq_frame *frame, const char *label);

#endif
