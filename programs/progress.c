#define _XOPEN_SOURCE 700
#include "progress.h"

#include <inttypes.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

/* Faster than this the line cannot be read, and a remote terminal would slow the solve. */
static const struct timespec BETWEEN_UPDATES = {.tv_nsec = 100000000};

/* The text is empty while nothing is shown. */
static struct {
    char text[80];
    double start;
    int width;
} line;
static pthread_mutex_t line_lock = PTHREAD_MUTEX_INITIALIZER;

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

/* These two need the lock. */
static void erase(void) {
    if (line.width > 0) fprintf(stderr, "\r%*s\r", line.width, "");
    line.width = 0;
}

static void draw(void) {
    erase();
    if (*line.text) line.width = fprintf(stderr, "%s ... %.1f s", line.text, seconds_now() - line.start);
}

/* The library reports nothing from a factorization, so a thread keeps the line moving. It ends with the program. */
static void *tick(void *unused) {
    for (;;) {
        nanosleep(&BETWEEN_UPDATES, NULL);
        pthread_mutex_lock(&line_lock);
        draw();
        pthread_mutex_unlock(&line_lock);
    }
    return unused;
}

void progress_clear(void) {
    pthread_mutex_lock(&line_lock);
    *line.text = '\0';
    erase();
    pthread_mutex_unlock(&line_lock);
}

void progress_stage(const char *stage) {
    static bool is_ticking;
    if (!isatty(STDERR_FILENO)) return;
    pthread_mutex_lock(&line_lock);
    snprintf(line.text, sizeof line.text, "%s", stage);
    line.start = seconds_now();
    draw();
    pthread_mutex_unlock(&line_lock);
    pthread_t ticker;
    if (!is_ticking && pthread_create(&ticker, NULL, tick, NULL) == 0) is_ticking = pthread_detach(ticker) == 0;
}

static int32_t monitor(int64_t iteration, double residual, void *context) {
    (void)context;
    pthread_mutex_lock(&line_lock);
    if (*line.text) snprintf(line.text, sizeof line.text, "iteration %" PRId64 ", residual %.2e", iteration, residual);
    if (iteration == 1) draw();
    pthread_mutex_unlock(&line_lock);
    return is_interrupted;
}

static void note_interrupt(int signal_number) {
    (void)signal_number;
    is_interrupted = 1;
}

sp_status progress_watch(sp_solver *solver) {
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
