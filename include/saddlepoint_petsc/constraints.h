/* Which rows are constraints. Each function sets `marks` to 1 in those rows. */
#ifndef SADDLEPOINT_PETSC_CONSTRAINTS_H
#define SADDLEPOINT_PETSC_CONSTRAINTS_H

#include <petscdm.h>

#include "matrix.h"
#include "settings.h"

/* A diagonal this far below its row's other entries is a regularised zero. */
#define SP_TINY_DIAGONAL 1e-6

typedef enum { SP_DIAGONAL_ZERO, SP_DIAGONAL_NEGATIVE, SP_DIAGONAL_POSITIVE, SP_DIAGONAL_TINY } SpDiagonalTest;

/* Any rank may name any row. */
static inline PetscErrorCode SpMarkIndexSet(IS rows, Vec marks, SpFailure *failure)
{
    PetscInt order, count, outside = 0, any_outside;
    const PetscInt *indices;

    PetscFunctionBegin;
    PetscCall(VecGetSize(marks, &order));
    PetscCall(ISGetLocalSize(rows, &count));
    PetscCall(ISGetIndices(rows, &indices));
    for (PetscInt k = 0; k < count; k++) {
        if (indices[k] < 0 || indices[k] >= order) outside = 1;
        else PetscCall(VecSetValue(marks, indices[k], 1, INSERT_VALUES));
    }
    PetscCall(ISRestoreIndices(rows, &indices));
    PetscCall(VecAssemblyBegin(marks));
    PetscCall(VecAssemblyEnd(marks));
    PetscCall(SpGlobalMax(SpComm(marks), outside, &any_outside));
    SpRequire(!any_outside, failure, "the index set of constraints names a row outside 0 to %" PetscInt_FMT, order - 1);
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpMarkRange(long long low, long long high, Vec marks, SpFailure *failure)
{
    PetscInt order, first, end;
    PetscScalar *marked;

    PetscFunctionBegin;
    PetscCall(VecGetSize(marks, &order));
    SpRequire(low >= 0 && high < order, failure, "the option constraints names a row outside 0 to %" PetscInt_FMT,
              order - 1);
    PetscCall(VecGetOwnershipRange(marks, &first, &end));
    PetscCall(VecGetArray(marks, &marked));
    for (long long i = PetscMax(low, first); i <= high && i < end; i++) marked[i - first] = 1;
    PetscCall(VecRestoreArray(marks, &marked));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The option `constraints`, whose form the library has checked: first:K, last:K, or rows and ranges such as 2,5,8-11.
 */
static inline PetscErrorCode SpMarkList(const char *list, Vec marks, SpFailure *failure)
{
    PetscInt order;

    PetscFunctionBegin;
    PetscCall(VecGetSize(marks, &order));
    for (const char *next = list + strspn(list, ", "); *next && !SpFailed(failure); next += strspn(next, ", ")) {
        const char *digits = !strncmp(next, "first:", 6) ? next + 6 : !strncmp(next, "last:", 5) ? next + 5 : next;
        char *rest;
        long long low = strtoll(digits, &rest, 10), high = low;

        SpRequire(rest != digits, failure, "cannot read the option constraints at \"%s\"", next);
        rest += strspn(rest, " ");
        if (*next == 'f') high = low - 1, low = 0;
        else if (*next == 'l') low = order - low, high = order - 1;
        else if (*rest == '-') high = strtoll(rest + 1, &rest, 10);
        PetscCall(SpMarkRange(low, high, marks, failure));
        next = rest;
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks the DM's fields whose name or number is in `wanted`, and counts the words of it that name none. */
static inline PetscErrorCode SpMarkFields(DM dm, const char *wanted, Vec marks, int *unknown, SpFailure *failure)
{
    PetscInt count = 0;
    char **names = NULL, **words;
    IS *rows = NULL;
    DM *parts = NULL;
    int word_count;

    PetscFunctionBegin;
    if (dm) PetscCall(DMCreateFieldDecomposition(dm, &count, &names, &rows, &parts));
    PetscCall(PetscStrToArray(wanted, ',', &word_count, &words));
    *unknown = word_count;
    for (PetscInt field = 0; field < count; field++) {
        char number[32];

        PetscCall(PetscSNPrintf(number, sizeof number, "%" PetscInt_FMT, field));
        for (int k = 0; k < word_count; k++) {
            PetscBool named;

            PetscCall(PetscStrcasecmp(words[k], names ? names[field] : NULL, &named));
            if (!named && strcmp(words[k], number)) continue;
            PetscCall(SpMarkIndexSet(rows[field], marks, failure));
            --*unknown;
        }
        if (names) PetscCall(PetscFree(names[field]));
        if (parts) PetscCall(DMDestroy(&parts[field]));
        PetscCall(ISDestroy(&rows[field]));
    }
    PetscCall(PetscStrToArrayDestroy(word_count, words));
    PetscCall(PetscFree(names));
    PetscCall(PetscFree(rows));
    PetscCall(PetscFree(parts));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpMarkByDiagonal(Vec diagonal, Vec largest_other, SpDiagonalTest test, Vec marks,
                                              PetscReal *count)
{
    PetscInt length;
    const PetscScalar *own, *other;
    PetscScalar *marked;

    PetscFunctionBegin;
    PetscCall(VecGetLocalSize(marks, &length));
    PetscCall(VecGetArrayRead(diagonal, &own));
    PetscCall(VecGetArrayRead(largest_other, &other));
    PetscCall(VecGetArrayWrite(marks, &marked));
    for (PetscInt i = 0; i < length; i++) {
        const int passes[] = {own[i] == 0, own[i] < 0, own[i] > 0, fabs(own[i]) < SP_TINY_DIAGONAL * other[i]};

        marked[i] = passes[test] && !SpRowIsFixed(own[i], other[i]);
    }
    PetscCall(VecRestoreArrayWrite(marks, &marked));
    PetscCall(VecRestoreArrayRead(largest_other, &other));
    PetscCall(VecRestoreArrayRead(diagonal, &own));
    PetscCall(VecSum(marks, count));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first of these that finds any: zero diagonals, the rarer sign on the diagonal, a pressure field, tiny diagonals.
 */
static inline PetscErrorCode SpMarkUnasked(Mat aij, DM dm, Vec marks, PetscBool *named, SpFailure *failure)
{
    Vec diagonal, other;
    PetscReal count, positive;
    int unknown;

    PetscFunctionBegin;
    *named = PETSC_FALSE;
    PetscCall(SpMatRowSizes(aij, &diagonal, &other));
    PetscCall(SpMarkByDiagonal(diagonal, other, SP_DIAGONAL_ZERO, marks, &count));
    if (count == 0) {
        PetscCall(SpMarkByDiagonal(diagonal, other, SP_DIAGONAL_POSITIVE, marks, &positive));
        PetscCall(SpMarkByDiagonal(diagonal, other, SP_DIAGONAL_NEGATIVE, marks, &count));
        if (positive < count) PetscCall(SpMarkByDiagonal(diagonal, other, SP_DIAGONAL_POSITIVE, marks, &count));
    }
    if (count == 0) {
        PetscCall(SpMarkFields(dm, "p,pressure", marks, &unknown, failure));
        PetscCall(VecSum(marks, &count));
        *named = SpBool(count > 0);
    }
    if (count == 0) PetscCall(SpMarkByDiagonal(diagonal, other, SP_DIAGONAL_TINY, marks, &count));
    PetscCall(VecDestroy(&diagonal));
    PetscCall(VecDestroy(&other));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* `named` tells that the rows came from the user or the DM, and not from the values. */
static inline PetscErrorCode SpMarkConstraints(const SpSettings *settings, Mat aij, DM dm, Vec marks, PetscBool *named,
                                               SpFailure *failure)
{
    int unknown;

    PetscFunctionBegin;
    *named = PETSC_TRUE;
    PetscCall(VecZeroEntries(marks));
    if (SpSettingsIs(settings, "constraints", "none")) PetscFunctionReturn(PETSC_SUCCESS);
    if (!SpSettingsIs(settings, "constraints", "auto")) {
        PetscCall(SpMarkList(SpSettingsGet(settings, "constraints", ""), marks, failure));
    } else if (settings->fields[0]) {
        PetscCall(SpMarkFields(dm, settings->fields, marks, &unknown, failure));
        SpRequire(unknown <= 0, failure, "constraint_fields is \"%s\", but %s", settings->fields,
                  dm ? "the DM has no such field" : "there is no DM");
    } else if (settings->constraints) {
        PetscCall(SpMarkIndexSet(settings->constraints, marks, failure));
    } else {
        PetscCall(SpMarkUnasked(aij, dm, marks, named, failure));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
