#include "command/option_table.h"

#include "base/csv.h"
#include "command/request.h"

static void write_row(FILE *stream, const slq_command *command, const slq_option_group *group,
                      const slq_option *option, const char *preset) {
    const char *value = slq_option_preset_text(group, option, preset);
    fprintf(stream, "%s,", command->name);
    slq_csv_text(stream, group->title);
    fprintf(stream, ",%s,", option->name);
    slq_csv_text(stream, option->type == SLQ_OPTION_FLAG ? "" : option->argument);
    slq_csv_next_text(stream, value ? value : "");
    fprintf(stream, ",%s,", option->required ? "true" : "false");
    slq_csv_text(stream, option->help);
    fputc('\n', stream);
}

static void write_rows(FILE *stream, const slq_command *command, const char *preset) {
    const slq_option_group *group;
    for (size_t i = 0; (group = slq_command_group(command, i)); i++) {
        for (const slq_option *option = group->options; option->name; option++) {
            /* Groups may share an option. */
            if (slq_command_option(command, option->name) == option) {
                write_row(stream, command, group, option, preset);
            }
        }
    }
}

void slq_write_option_table(FILE *stream, const slq_command *command, const char *preset) {
    fputs("command,group,option,argument,default,required,help\n", stream);
    if (command) {
        write_rows(stream, command, preset);
        return;
    }
    for (const slq_command *const *each = slq_commands; *each; each++) {
        write_rows(stream, *each, preset);
    }
}
