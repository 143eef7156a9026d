/* A whole solve: what is asked, and how it ended. */
#ifndef SADDLEPOINT_PETSC_TASK_H
#define SADDLEPOINT_PETSC_TASK_H

#include "settings.h"

typedef struct {
    PetscReal rtol, atol;
    PetscInt iterations;
} SpLimits;

typedef struct {
    Mat matrix; /* NULL for the one that the PC was built from */
    PetscBool transpose, from_guess;
    Vec b, x;
    SpLimits limits;
} SpTask;

typedef struct {
    sp_status status; /* as from sp_solve() */
    PetscInt iterations;
    PetscReal residual, error; /* relative: the true residual, and the estimate for the worst field */
    SpFailure message;
} SpOutcome;

/* The library's options, with its defaults. */
static inline SpLimits SpOwnLimits(const SpSettings *settings)
{
    const SpLimits limits = {SpSettingsNumber(settings, "rtol", 1e-8), SpSettingsNumber(settings, "atol", 0),
                             (PetscInt)fmin(SpSettingsNumber(settings, "max_iterations", 1000), 1e9)};

    return limits;
}

/* The relative error that a field may have; infinite if the test is off. */
static inline PetscReal SpErrorTolerance(const SpSettings *settings, PetscReal rtol)
{
    const PetscReal tolerance = SpSettingsNumber(settings, "error_tolerance", 1000 * rtol);

    return tolerance > 0 ? tolerance : INFINITY;
}

#endif
