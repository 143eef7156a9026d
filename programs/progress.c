#define _XOPEN_SOURCE 700
#include "progress.h"

#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

/* Faster than this the line cannot be read, and a remote terminal would slow the solve. */
static const double SECONDS_BETWEEN_UPDATES = 0.1;

static int shown_width;
static double solve_start, next_update;
static volatile sig_atomic_t is_interrupted;
static struct sigaction usual_interrupt;

double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void report_line(const char *label, const char *format, ...) {
    va_list values;
    va_start(values, format);
    printf("%-18s", label);
    vprintf(format, values);
    putchar('\n');
    va_end(values);
}

void progress_clear(void) {
    if (shown_width > 0) fprintf(stderr, "\r%*s\r", shown_width, "");
    shown_width = 0;
}

void progress_stage(const char *stage) {
    if (!isatty(STDERR_FILENO)) return;
    progress_clear();
    shown_width = fprintf(stderr, "%s ...", stage);
}

static int32_t monitor(int64_t iteration, double residual, void *context) {
    (void)context;
    const double now = seconds_now();
    if (now >= next_update) {
        char stage[80];
        snprintf(stage, sizeof stage, "iteration %" PRId64 ", residual %.2e, %.1f s", iteration, residual,
                 now - solve_start);
        progress_stage(stage);
        next_update = now + SECONDS_BETWEEN_UPDATES;
    }
    return is_interrupted;
}

static void note_interrupt(int signal_number) {
    (void)signal_number;
    is_interrupted = 1;
}

sp_status progress_watch(sp_solver *solver) {
    solve_start = next_update = seconds_now();
    /* The handler serves once, so a second Ctrl-C ends the program. A background job keeps ignoring the signal. */
    struct sigaction action = {.sa_handler = note_interrupt, .sa_flags = (int)(SA_RESETHAND | SA_RESTART)};
    sigemptyset(&action.sa_mask);
    sigaction(SIGINT, NULL, &usual_interrupt);
    if (usual_interrupt.sa_handler != SIG_IGN) sigaction(SIGINT, &action, NULL);
    return sp_set_monitor(solver, monitor, NULL);
}

void progress_unwatch(void) {
    sigaction(SIGINT, &usual_interrupt, NULL);
    progress_clear();
}
