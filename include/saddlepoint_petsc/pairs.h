/* Options as text: a list of names and values, in the order in which the names first came. */
#ifndef SADDLEPOINT_PETSC_PAIRS_H
#define SADDLEPOINT_PETSC_PAIRS_H

#include "base.h"

typedef struct SpPair {
    char *name, *value;
    struct SpPair *next;
} SpPair;

static inline const char *SpPairsGet(const SpPair *pairs, const char *name, const char *otherwise)
{
    for (; pairs; pairs = pairs->next) {
        if (!strcmp(pairs->name, name)) return pairs->value;
    }
    return otherwise;
}

static inline PetscErrorCode SpPairsSet(SpPair **pairs, const char *name, const char *value)
{
    PetscFunctionBegin;
    while (*pairs && strcmp((*pairs)->name, name)) pairs = &(*pairs)->next;
    if (!*pairs) {
        PetscCall(PetscNew(pairs));
        PetscCall(PetscStrallocpy(name, &(*pairs)->name));
    }
    PetscCall(PetscFree((*pairs)->value));
    PetscCall(PetscStrallocpy(value, &(*pairs)->value));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpPairsDestroy(SpPair **pairs)
{
    PetscFunctionBegin;
    while (*pairs) {
        SpPair *first = *pairs;

        *pairs = first->next;
        PetscCall(PetscFree(first->name));
        PetscCall(PetscFree(first->value));
        PetscCall(PetscFree(first));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
