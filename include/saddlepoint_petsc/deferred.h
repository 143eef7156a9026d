/* The options that are read only at a setup or a solve, such as those of the inner solvers.
 *
 * A program may delete its options as soon as KSPSetFromOptions() returns, as DOLFINx does, so that call copies these.
 * What is in the database when they are needed comes first. */
#ifndef SADDLEPOINT_PETSC_DEFERRED_H
#define SADDLEPOINT_PETSC_DEFERRED_H

#include <petsc/private/petscimpl.h>

#include "pairs.h"

/* Room for a prefix and a name. PETSc's own limit is lower. */
#define SP_LONGEST_OPTION 1024

typedef struct {
    SpPair *copies; /* the names are in lower case, and lack the dash and the PC's prefix */
} SpDeferred;

static inline const char *SpPrefix(PC pc)
{
    return ((PetscObject)pc)->prefix ? ((PetscObject)pc)->prefix : "";
}

/* What follows `start` in the text, or NULL. PETSc 3.18's PetscStrbeginswith() never returns for an empty start. */
static inline const char *SpAfter(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) ? NULL : text + strlen(start);
}

/* Copies the option if it is a deferred one of this PC. `name` has the prefix, but no dash. */
static inline PetscErrorCode SpDeferredOffer(PC pc, SpDeferred *deferred, const char *name, const char *value)
{
    char prefix[SP_LONGEST_OPTION], lower[SP_LONGEST_OPTION];
    const char *rest;

    PetscFunctionBegin;
    PetscCall(PetscStrncpy(prefix, SpPrefix(pc), sizeof prefix));
    PetscCall(PetscStrncpy(lower, name, sizeof lower));
    PetscCall(PetscStrtolower(prefix));
    PetscCall(PetscStrtolower(lower));
    rest = SpAfter(lower, prefix);
    if (rest && (SpAfter(rest, "saddlepoint_") || !strcmp(rest, "ksp_type") || !strcmp(rest, "ksp_converged_reason")))
        PetscCall(SpPairsSet(&deferred->copies, rest, value ? value : ""));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Looking an option up would mark it as used, and -options_left would no longer show a misspelt one. */
static inline PetscErrorCode SpDeferredCopyUnused(PC pc, SpDeferred *deferred)
{
    const PetscOptions options = ((PetscObject)pc)->options;
    char **names, **values;
    PetscInt count;

    PetscFunctionBegin;
    PetscCall(PetscOptionsLeftGet(options, &count, &names, &values));
    for (PetscInt k = 0; k < count; k++) PetscCall(SpDeferredOffer(pc, deferred, names[k], values[k]));
    PetscCall(PetscOptionsLeftRestore(options, &count, &names, &values));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc lists these only as one line of text, in which a word of a value may look like a name. */
static inline PetscErrorCode SpDeferredCopyUsed(PC pc, SpDeferred *deferred)
{
    const PetscOptions options = ((PetscObject)pc)->options;
    char *line, *next;

    PetscFunctionBegin;
    PetscCall(PetscOptionsGetAll(options, &line));
    for (char *word = line; word; word = next) {
        PetscBool is_name, is_used = PETSC_FALSE;
        const char *value;

        if ((next = strchr(word, ' '))) *next++ = '\0';
        PetscCall(PetscOptionsValidKey(word, &is_name));
        if (is_name) PetscCall(PetscOptionsUsed(options, word + 1, &is_used));
        if (is_used) PetscCall(PetscOptionsFindPair(options, NULL, word, &value, &is_used));
        if (is_used) PetscCall(SpDeferredOffer(pc, deferred, word + 1, value));
    }
    PetscCall(PetscFree(line));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpDeferredCopy(PC pc, SpDeferred *deferred)
{
    PetscFunctionBegin;
    PetscCall(SpDeferredCopyUnused(pc, deferred));
    PetscCall(SpDeferredCopyUsed(pc, deferred));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* `flag` has the dash, but no prefix. The value is NULL if the option was never given. */
static inline PetscErrorCode SpDeferredGet(PC pc, const SpDeferred *deferred, const char *flag, const char **value)
{
    const PetscObject object = (PetscObject)pc;
    PetscBool found;

    PetscFunctionBegin;
    PetscCall(PetscOptionsFindPair(object->options, object->prefix, flag, value, &found));
    if (!found) *value = SpPairsGet(deferred->copies, flag + 1, NULL);
    else if (!*value) *value = "";
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the global database has the option, again without marking it as used. */
static inline PetscErrorCode SpIsInDatabase(const char *flag, PetscBool *present)
{
    char **names, **values;
    PetscInt count;

    PetscFunctionBegin;
    PetscCall(PetscOptionsUsed(NULL, flag + 1, present));
    PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
    for (PetscInt k = 0; k < count && !*present; k++) PetscCall(PetscStrcasecmp(names[k], flag + 1, present));
    PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the deleted options back until SpDeferredWithdraw(). A private database would not do: the objects that a solver
 * creates in its setup read the global one. */
static inline PetscErrorCode SpDeferredReinstate(PC pc, const SpDeferred *deferred, SpPair **reinstated)
{
    PetscFunctionBegin;
    *reinstated = NULL;
    for (const SpPair *copy = deferred->copies; copy; copy = copy->next) {
        char flag[SP_LONGEST_OPTION];
        PetscBool present;

        PetscCall(PetscSNPrintf(flag, sizeof flag, "-%s%s", SpPrefix(pc), copy->name));
        PetscCall(SpIsInDatabase(flag, &present));
        if (present) continue;
        PetscCall(PetscOptionsSetValue(NULL, flag, copy->value));
        PetscCall(SpPairsSet(reinstated, flag, copy->value));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpDeferredWithdraw(SpPair **reinstated)
{
    PetscFunctionBegin;
    for (const SpPair *pair = *reinstated; pair; pair = pair->next) PetscCall(PetscOptionsClearValue(NULL, pair->name));
    PetscCall(SpPairsDestroy(reinstated));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
