/* The command line. */
#ifndef ARGUMENTS_H
#define ARGUMENTS_H

#include <stdbool.h>

#include "saddlepoint.h"

#define PROGRAM "saddlepoint-solve"

enum { EXIT_NOT_SOLVED = 1, EXIT_ERROR = 2 };

typedef struct {
    const char *matrix; /* NULL after --help or --version, which leave nothing to do */
    const char *rhs, *guess, *solution;
    bool is_triangle, wants_inertia;
    sp_options *options; /* the caller frees it, even after a failure */
} arguments;

/* Returns EXIT_SUCCESS, or EXIT_ERROR after a message. */
int parse_arguments(int argc, char **argv, arguments *given);

#endif
