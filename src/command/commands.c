#include "command/command.h"

#include <string.h>

#define COMMAND(name) extern const slq_command name;
#include "commands.inc"
#undef COMMAND

#define COMMAND(name) &(name),
const slq_command *const slq_commands[] = {
#include "commands.inc"
    NULL};

const slq_command *slq_find_command(const char *name) {
    for (const slq_command *const *command = slq_commands; *command; command++) {
        if (strcmp((*command)->name, name) == 0) {
            return *command;
        }
    }
    return NULL;
}
