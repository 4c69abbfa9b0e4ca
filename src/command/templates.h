/* What a request gives for building and locating families. */
#ifndef SLQ_COMMAND_TEMPLATES_H
#define SLQ_COMMAND_TEMPLATES_H

#include "command/request.h"
#include "pipeline/template_stage.h"

/* --model, as the picker of stacks, and --terms. */
extern const slq_option_group slq_siting_option_group;

typedef struct {
    slq_family_builder builder;
    slq_family_network network;
    slq_model *model;
    slq_family_list families;
} slq_template_setup;

/* With no stations, families stay where they are. `learned_terms`, unless NULL, replaces --terms.
 * Free it even after a failure. */
bool slq_set_up_templates(slq_context *ctx, const slq_request *request,
                          const slq_recordings *recordings, const slq_station_list *stations,
                          const char *learned_terms, slq_template_setup *setup);
void slq_template_setup_free(slq_template_setup *setup);

/* Builds the setup's families from a catalog file. */
bool slq_build_from_catalog(slq_context *ctx, const char *path, slq_template_setup *setup);

#endif
