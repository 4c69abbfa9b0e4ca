/* Velocity models, 1D or 3D, from a table with headings or from bare numbers. */
#ifndef SLQ_EARTH_VELOCITY_TABLE_H
#define SLQ_EARTH_VELOCITY_TABLE_H

#include "earth/velocity_rows.h"

bool slq_read_velocity_table(slq_context *ctx, slq_velocity_rows *rows);

#endif
