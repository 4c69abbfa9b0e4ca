/* The .json that SeisBench keeps beside each set of weights, to and from our metadata. */
#ifndef SLQ_NN_SEISBENCH_JSON_H
#define SLQ_NN_SEISBENCH_JSON_H

#include "nn/model.h"

/* Reads NAME.json or NAME.json.vN for the weights NAME.pt or NAME.pt.vN. NULL on failure. */
json_t *slq_read_seisbench_json(slq_context *ctx, const char *weights_path);

/* Fails if SeisBench could not feed the model as it was trained. */
bool slq_write_seisbench_json(slq_context *ctx, const char *weights_path, const slq_model *model);

#endif
