/* Messages on stderr and, where that is a terminal, a progress bar below them. */
#ifndef CLI_CONSOLE_H
#define CLI_CONSOLE_H

#include "slowquake.h"

#include <stdbool.h>

typedef struct {
    bool bar_shown;
    char stage[32];
    double stage_start_s, stage_start_fraction, drawn_s;
} console;

void console_attach(console *self, slq_job *job);
void console_clear_bar(console *self);

#endif
