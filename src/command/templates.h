/* What a request gives for building and locating families. */
#ifndef SLQ_COMMAND_TEMPLATES_H
#define SLQ_COMMAND_TEMPLATES_H

#include "command/request.h"
#include "pipeline/template_stage.h"

/* --model, as the picker of stacks. */
extern const slq_option_group slq_stack_model_option;

typedef struct {
    slq_family_builder builder;
    slq_family_network network;
    slq_model *model;
    slq_family_list families;
} slq_template_setup;

/* With no stations, families stay where they are. Free it even after a failure. */
bool slq_set_up_templates(slq_context *ctx, const slq_request *request,
                          const slq_recordings *recordings, const slq_station_list *stations,
                          const char *terms, slq_template_setup *setup);
void slq_template_setup_free(slq_template_setup *setup);

/* Builds the setup's families from a catalog file. */
bool slq_build_from_catalog(slq_context *ctx, const char *path, slq_template_setup *setup);

#endif
