#include "command/request.h"

#include <string.h>

enum { WIDTH = 100, HELP_COLUMN = 30 };

/* Writes the words of `text` up to a newline, from `column` on, and returns the column reached. */
static int wrap(FILE *stream, const char *text, int column, int indent) {
    while (*text && *text != '\n') {
        int length = (int)strcspn(text, " \n");
        if (column > indent && column + 1 + length > WIDTH) {
            column = fprintf(stream, "\n%*s", indent, "") - 1;
        }
        column += fprintf(stream, "%s%.*s", column > indent ? " " : "", length, text);
        text += length;
        text += strspn(text, " ");
    }
    return column;
}

static void write_description(FILE *stream, const char *text) {
    while (*text) {
        int length = (int)strcspn(text, "\n");
        if (*text == ' ') {
            fprintf(stream, "%.*s", length, text);
        } else {
            wrap(stream, text, 0, 0);
        }
        fputc('\n', stream);
        text += length + (text[length] == '\n');
    }
}

static void write_option(FILE *stream, const slq_option *option, const char *value) {
    bool flag = option->type == SLQ_OPTION_FLAG;
    bool flag_on = flag && value && strcmp(value, "true") == 0;
    int column = fprintf(stream, "  %s--%s%s %s", strcmp(option->name, "output") ? "" : "-o, ",
                         flag_on ? "[no-]" : "", option->name, flag ? "" : option->argument);
    if (column >= HELP_COLUMN) {
        fputc('\n', stream);
        column = 0;
    }
    fprintf(stream, "%*s", HELP_COLUMN - column, "");
    column = wrap(stream, option->help, HELP_COLUMN, HELP_COLUMN);
    if (option->required) {
        wrap(stream, "(required)", column, HELP_COLUMN);
    } else if (flag ? flag_on : value != NULL) {
        char note[128];
        snprintf(note, sizeof note, "[%s]", flag ? "on" : value);
        wrap(stream, note, column, HELP_COLUMN);
    }
    fputc('\n', stream);
}

static void list_commands(FILE *stream) {
    fputs("slowquake turns continuous seismograms into a catalog of low-frequency earthquakes.\n\n"
          "Usage: slowquake COMMAND [INPUT...] [OPTIONS]\n\n",
          stream);
    for (int rank = 0; rank < 100; rank++) {
        for (const slq_command *const *command = slq_commands; *command; command++) {
            if ((*command)->rank == rank) {
                fprintf(stream, "  %-12s%s\n", (*command)->name, (*command)->summary);
            }
        }
    }
    fputs("\n'slowquake COMMAND --help' describes one; 'slowquake --version' gives the version.\n",
          stream);
}

void slq_write_help(FILE *stream, const slq_command *command, const char *preset) {
    if (!command) {
        list_commands(stream);
        return;
    }
    fprintf(stream, "Usage: slowquake %s %s\n\n", command->name, command->usage);
    write_description(stream, command->description);
    const slq_option_group *group;
    const char *title = "";
    for (size_t i = 0; (group = slq_command_group(command, i)); i++) {
        for (const slq_option *option = group->options; option->name; option++) {
            if (slq_command_option(command, option->name) != option) {
                continue; /* an earlier group has shown it */
            }
            if (strcmp(title, group->title) != 0) {
                title = group->title;
                fprintf(stream, "\n%s:\n", title);
            }
            write_option(stream, option, slq_option_preset_text(group, option, preset));
        }
    }
}
