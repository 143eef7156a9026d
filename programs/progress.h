/* What the user sees: a report on standard output, and one changing line on standard error if that is a terminal. */
#ifndef PROGRESS_H
#define PROGRESS_H

#include "saddlepoint.h"

/* Seconds on a clock that never jumps. */
double seconds_now(void);

/* Prints a labelled line of the report. */
__attribute__((format(printf, 2, 3))) void report_line(const char *label, const char *format, ...);

/* Shows what the program is doing and for how long, until the next call or progress_clear. */
void progress_stage(const char *stage);
void progress_clear(void);

/* Shows the solver's iterations, and lets Ctrl-C stop them with the best iterate, until progress_unwatch. */
sp_status progress_watch(sp_solver *solver);
void progress_unwatch(void);

#endif
