/* Several ranks: talking to the library's planner. Every rank tells it the same, so all get the same plans. */
#ifndef SADDLEPOINT_PETSC_PLANNER_H
#define SADDLEPOINT_PETSC_PLANNER_H

#include "local.h"

/* A plan, as the words that name its parts. */
typedef struct {
    char words[128];
} SpPlan;

static inline PetscBool SpPlanHas(const SpPlan *plan, const char *part)
{
    const size_t length = strlen(part);

    for (const char *word = plan->words; *word; word += strcspn(word, " "), word += strspn(word, " ")) {
        if (strcspn(word, " ") == length && !strncmp(word, part, length)) return PETSC_TRUE;
    }
    return PETSC_FALSE;
}

static inline PetscErrorCode SpTell(sp_planner *planner, const char *name, PetscReal value)
{
    PetscFunctionBegin;
    SpCallLibrary(sp_planner_set(planner, name, 1, &value));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells the sums of some values over the ranks. */
static inline PetscErrorCode SpTellSums(MPI_Comm comm, sp_planner *planner, const char *name, int count,
                                        PetscReal *mine)
{
    PetscFunctionBegin;
    PetscCall(SpGlobalSums(comm, count, mine));
    SpCallLibrary(sp_planner_set(planner, name, count, mine));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpAsk(sp_planner *planner, const char *question, PetscReal *answer)
{
    PetscFunctionBegin;
    SpCallLibrary(sp_planner_ask(planner, question, answer));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Has the library analyse this rank's own rows and columns, if it has any. */
static inline PetscErrorCode SpAnalyse(Mat aij, const char *name, PetscInt count, PetscReal *values)
{
    SpLocal local;
    sp_csr piece;

    PetscFunctionBegin;
    PetscCall(SpLocalGet(aij, &local));
    piece = SpLocalAsCsr(&local);
    if (local.rows) SpCallLibrary(sp_planner_analyse(&piece, name, count, values));
    PetscCall(SpLocalRestore(&local));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
