/* Velocity models from tables (1D or 3D), other programs' 1D files and NonLinLoc model grids. */
#ifndef SLQ_EARTH_VELOCITY_FILE_H
#define SLQ_EARTH_VELOCITY_FILE_H

#include "earth/velocity.h"

/* A NULL `path` gives the generic model. A positive `vp_vs` replaces the S speeds, which the file
 * then need not have. Free the model even after a failure. */
bool slq_read_velocity(slq_context *ctx, const char *path, double vp_vs, slq_velocity_model *model);

#endif
