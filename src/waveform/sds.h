/* SeisComP's layout of an archive: a file for each channel and day. */
#ifndef SLQ_WAVEFORM_SDS_H
#define SLQ_WAVEFORM_SDS_H

#include "base/context.h"
#include "base/timestamp.h"

/* ROOT/YEAR/NET/STA/CHA.D/NET.STA.LOC.CHA.D.YEAR.DAY, for free(). `channel` has all four codes. */
char *slq_sds_path(slq_context *ctx, const char *root, const char *channel, slq_time time);

#endif
