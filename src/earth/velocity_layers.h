/* 1D velocity models as other programs keep them: TauP's .tvel and .nd, VELEST's, and the LAYER
 * lines of a NonLinLoc control file. */
#ifndef SLQ_EARTH_VELOCITY_LAYERS_H
#define SLQ_EARTH_VELOCITY_LAYERS_H

#include "earth/velocity_rows.h"

/* Leaves the rows' `format` NULL if the file is none of those. */
bool slq_read_velocity_layers(slq_context *ctx, slq_velocity_rows *rows);

#endif
