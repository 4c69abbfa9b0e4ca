/* The index of any waveform file. One that is packed or alphanumeric is turned into miniSEED in
 * memory. */
#ifndef SLQ_WAVEFORM_WAVEFORM_FILE_H
#define SLQ_WAVEFORM_WAVEFORM_FILE_H

#include "waveform/file_index.h"

/* A file that holds no waveforms gives no extents. Free the index even after a failure. */
bool slq_index_file(slq_context *ctx, const char *path, slq_file_index *index);

#endif
