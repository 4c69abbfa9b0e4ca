#include "console.h"

#include <string.h>
#include <time.h>
#include <unistd.h>

enum { BAR_WIDTH = 24 };
static const double REDRAW_S = 0.1;

static double now_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void console_clear_bar(console *self) {
    if (self->bar_shown) {
        fputs("\r\033[K", stderr);
        self->bar_shown = false;
    }
}

static void show_message(void *user, slq_log_level level, const char *message) {
    console_clear_bar(user);
    fprintf(stderr, "%s%s\n", level == SLQ_LOG_WARNING ? "warning: " : "", message);
}

static void show_progress(void *user, const char *stage, double fraction) {
    console *self = user;
    double now = now_s();
    if (strncmp(stage, self->stage, sizeof self->stage - 1) != 0) {
        snprintf(self->stage, sizeof self->stage, "%s", stage);
        self->stage_start_s = now;
        self->stage_start_fraction = fraction;
    }
    if (now - self->drawn_s < REDRAW_S) {
        return;
    }
    fprintf(stderr, "\r%s [", self->stage);
    for (int i = 0; i < BAR_WIDTH; i++) {
        fputc(i < fraction * BAR_WIDTH ? '#' : '.', stderr);
    }
    fprintf(stderr, "] %3.0f%%", 100 * fraction);
    double elapsed_s = now - self->stage_start_s;
    double done = fraction - self->stage_start_fraction;
    if (elapsed_s > 0.5 && done > 1e-9) {
        long left_s = (long)(elapsed_s * (1 - fraction) / done + 0.5);
        fprintf(stderr, "  %ld:%02ld:%02ld left", left_s / 3600, left_s / 60 % 60, left_s % 60);
    }
    fputs("\033[K", stderr);
    self->drawn_s = now;
    self->bar_shown = true;
}

void console_attach(console *self, slq_job *job) {
    *self = (console){0};
    slq_job_on_log(job, show_message, self);
    if (isatty(STDERR_FILENO)) {
        slq_job_on_progress(job, show_progress, self);
    }
}
