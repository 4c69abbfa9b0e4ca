/* The rows of a velocity model, as the readers of its formats gather them. */
#ifndef SLQ_EARTH_VELOCITY_ROWS_H
#define SLQ_EARTH_VELOCITY_ROWS_H

#include "earth/velocity.h"

typedef struct {
    slq_place place;
    slq_velocity_node node;
    size_t order;
} slq_velocity_row;

/* Start from a struct that is zero but for the first two fields, and free() the items. */
typedef struct {
    const char *path;
    double vp_vs; /* if it is positive, it gives every S speed */

    slq_velocity_row *items;
    size_t count, capacity;
    bool are_tops;      /* of layers, whose speeds hold down to the next */
    bool is_3d;         /* if not, depths have to go down the file */
    const char *format; /* how the file was understood, for the user */
} slq_velocity_rows;

/* Unchecked. */
bool slq_append_velocity_row(slq_context *ctx, slq_velocity_rows *rows, slq_place place,
                             slq_velocity_node node);

/* Checks the node from that line of the file first. Its S speed is NaN if the file has none. */
bool slq_add_velocity_row(slq_context *ctx, slq_velocity_rows *rows, long line, slq_place place,
                          slq_velocity_node node);

#endif
