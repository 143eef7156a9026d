/* New AIJ matrices from old ones, each in one pass. PETSc's own calls for this insert entry by entry, and keep stored
   zeros, which a DM's whole stencils have many of: they would slow every product and mislead coarsening. */
#ifndef SADDLEPOINT_PETSC_ASSEMBLY_H
#define SADDLEPOINT_PETSC_ASSEMBLY_H

#include "local.h"

/* Some of each rank's rows or columns. */
typedef struct {
    PetscInt count, first, total; /* here, on the ranks before, and on all */
    PetscInt *indices;            /* among the rank's own, increasing */
    PetscInt *places;             /* for each of the rank's own: its new global index, or -1 */
} SpSelection;

/* Takes those of `length` indices whose label is `wanted`. */
static inline PetscErrorCode SpSelect(MPI_Comm comm, PetscInt length, const char *labels, char wanted,
                                      SpSelection *chosen)
{
    PetscInt end;

    PetscFunctionBegin;
    chosen->count = 0;
    for (PetscInt i = 0; i < length; i++) chosen->count += labels[i] == wanted;
    PetscCallMPI(MPI_Scan(&chosen->count, &end, 1, MPIU_INT, MPI_SUM, comm));
    PetscCall(SpGlobalMax(comm, end, &chosen->total));
    chosen->first = end - chosen->count;
    PetscCall(PetscMalloc1(chosen->count, &chosen->indices));
    PetscCall(PetscMalloc1(length, &chosen->places));
    for (PetscInt i = 0, at = 0; i < length; i++) {
        chosen->places[i] = labels[i] == wanted ? chosen->first + at : -1;
        if (labels[i] == wanted) chosen->indices[at++] = i;
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSelectionDestroy(SpSelection *chosen)
{
    PetscFunctionBegin;
    PetscCall(PetscFree(chosen->indices));
    PetscCall(PetscFree(chosen->places));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSelectionCreateVec(MPI_Comm comm, const SpSelection *chosen, Vec *part)
{
    PetscFunctionBegin;
    PetscCall(VecCreateMPI(comm, chosen->count, chosen->total, part));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSelectionGather(const SpSelection *chosen, Vec whole, Vec part)
{
    const PetscScalar *from;
    PetscScalar *to;

    PetscFunctionBegin;
    PetscCall(VecGetArrayRead(whole, &from));
    PetscCall(VecGetArrayWrite(part, &to));
    for (PetscInt k = 0; k < chosen->count; k++) to[k] = from[chosen->indices[k]];
    PetscCall(VecRestoreArrayWrite(part, &to));
    PetscCall(VecRestoreArrayRead(whole, &from));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpSelectionScatter(const SpSelection *chosen, Vec part, InsertMode mode, Vec whole)
{
    const PetscScalar *from;
    PetscScalar *to;

    PetscFunctionBegin;
    PetscCall(VecGetArrayRead(part, &from));
    PetscCall(VecGetArray(whole, &to));
    for (PetscInt k = 0; k < chosen->count; k++) {
        PetscScalar *entry = &to[chosen->indices[k]];

        *entry = mode == ADD_VALUES ? *entry + from[k] : from[k];
    }
    PetscCall(VecRestoreArray(whole, &to));
    PetscCall(VecRestoreArrayRead(part, &from));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* One side of a matrix in the making. As in SpLocal, but the columns of side 1 are global. */
typedef struct {
    PetscInt *start, *columns;
    PetscScalar *values;
} SpDraft;

/* Pages that are never written cost nothing, so `room` may be generous. */
static inline PetscErrorCode SpDraftCreate(PetscInt rows, size_t room, SpDraft *draft)
{
    PetscFunctionBegin;
    PetscCall(PetscCalloc1(rows + 1, &draft->start));
    PetscCall(PetscMalloc1(room + 1, &draft->columns));
    PetscCall(PetscMalloc1(room + 1, &draft->values));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpMatAdopt(Mat matrix, int number, void *array)
{
    PetscContainer holder;
    char name[32];

    PetscFunctionBegin;
    PetscCall(PetscSNPrintf(name, sizeof name, "saddlepoint_array_%d", number));
    PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &holder));
    PetscCall(PetscContainerSetPointer(holder, array));
    PetscCall(SpContainerFreesPointer(holder));
    PetscCall(PetscObjectCompose((PetscObject)matrix, name, (PetscObject)holder));
    PetscCall(PetscContainerDestroy(&holder));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix takes over the arrays. */
static inline PetscErrorCode SpMatFromDrafts(MPI_Comm comm, PetscInt rows, PetscInt columns, SpDraft d[2], Mat *matrix)
{
    PetscFunctionBegin;
    for (int s = 0; s < 2; s++) {
        PetscCall(PetscRealloc(sizeof(PetscInt) * ((size_t)d[s].start[rows] + 1), &d[s].columns));
        PetscCall(PetscRealloc(sizeof(PetscScalar) * ((size_t)d[s].start[rows] + 1), &d[s].values));
    }
    PetscCall(MatCreateMPIAIJWithSplitArrays(comm, rows, columns, PETSC_DETERMINE, PETSC_DETERMINE, d[0].start,
                                             d[0].columns, d[0].values, d[1].start, d[1].columns, d[1].values, matrix));
    for (int s = 0; s < 2; s++) {
        PetscCall(SpMatAdopt(*matrix, 3 * s, d[s].start));
        PetscCall(SpMatAdopt(*matrix, 3 * s + 1, d[s].columns));
        PetscCall(SpMatAdopt(*matrix, 3 * s + 2, d[s].values));
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* `places` gives the new index of each column, from `first` on, or -1. */
static inline PetscErrorCode SpDraftSelected(const SpSide *side, PetscInt rows, const PetscInt *indices,
                                             const PetscInt *places, PetscInt first, SpDraft *draft)
{
    PetscInt room = 0, stored = 0;

    PetscFunctionBegin;
    for (PetscInt k = 0; k < rows && side->start; k++) {
        const PetscInt i = indices ? indices[k] : k;

        room += side->start[i + 1] - side->start[i];
    }
    PetscCall(SpDraftCreate(rows, (size_t)room, draft));
    for (PetscInt k = 0; k < rows && room; k++) {
        const PetscInt i = indices ? indices[k] : k, end = side->start[i + 1];

        for (PetscInt at = side->start[i]; at < end; at++) {
            const PetscInt place = places ? places[side->columns[at]] : side->columns[at];

            draft->columns[stored] = place - first;
            draft->values[stored] = side->values[at];
            stored += (place >= 0) & (side->values[at] != 0);
        }
        draft->start[k + 1] = stored;
    }
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nonzeros in some rows and columns; NULL stands for all. */
static inline PetscErrorCode SpMatExtract(Mat aij, const SpSelection *rows, const SpSelection *columns, Mat *part)
{
    const PetscInt *indices = rows ? rows->indices : NULL;
    PetscInt count, *fetched = NULL;
    SpDraft drafts[2];
    SpLocal local;

    PetscFunctionBegin;
    PetscCall(SpLocalGet(aij, &local));
    count = rows ? rows->count : local.rows;
    if (columns) PetscCall(PetscMalloc1(local.ghost_count, &fetched));
    if (columns) PetscCall(SpLocalFetch(&local, MPIU_INT, columns->places, fetched));
    PetscCall(SpDraftSelected(&local.side[0], count, indices, columns ? columns->places : NULL,
                              columns ? columns->first : 0, &drafts[0]));
    PetscCall(SpDraftSelected(&local.side[1], count, indices, columns ? fetched : local.ghosts, 0, &drafts[1]));
    PetscCall(SpMatFromDrafts(SpComm(aij), count, columns ? columns->count : local.columns, drafts, part));
    PetscCall(PetscFree(fetched));
    PetscCall(SpLocalRestore(&local));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries of a row on one side, in the order of their global columns. */
typedef struct {
    const SpLocal *local;
    int side;
    PetscInt at, end;
} SpCursor;

static inline SpCursor SpCursorAt(const SpLocal *local, int side, PetscInt row)
{
    const PetscInt *start = local->side[side].start;
    const SpCursor cursor = {local, side, start ? start[row] : 0, start ? start[row + 1] : 0};

    return cursor;
}

/* -1 past the end, which as an unsigned number is beyond every column. */
static inline size_t SpCursorColumn(const SpCursor *cursor)
{
    return cursor->at < cursor->end ? (size_t)SpLocalColumn(cursor->local, cursor->side, cursor->at) : (size_t)-1;
}

/* The entry in `column`, or zero. The columns asked for must not skip one of the row's. */
static inline PetscScalar SpCursorTake(SpCursor *cursor, size_t column)
{
    return SpCursorColumn(cursor) == column ? cursor->local->side[cursor->side].values[cursor->at++] : 0;
}

/* sum = x + factor y, on the union of their patterns. */
static inline PetscErrorCode SpMatSum(Mat x, PetscReal factor, Mat y, Mat *sum)
{
    SpLocal terms[2];
    SpDraft drafts[2];

    PetscFunctionBegin;
    PetscCall(SpLocalGet(x, &terms[0]));
    PetscCall(SpLocalGet(y, &terms[1]));
    for (int s = 0; s < 2; s++) {
        const PetscInt rows = terms[0].rows, first = s ? 0 : terms[0].first_column;
        PetscInt stored = 0;
        size_t room = 0;

        for (int t = 0; t < 2; t++) room += s < terms[t].sides ? (size_t)terms[t].side[s].start[rows] : 0;
        PetscCall(SpDraftCreate(rows, room, &drafts[s]));
        for (PetscInt i = 0; i < rows; i++) {
            SpCursor of_x = SpCursorAt(&terms[0], s, i), of_y = SpCursorAt(&terms[1], s, i);

            while (of_x.at < of_x.end || of_y.at < of_y.end) {
                const size_t left = SpCursorColumn(&of_x), right = SpCursorColumn(&of_y),
                             column = PetscMin(left, right);

                drafts[s].columns[stored] = (PetscInt)column - first;
                drafts[s].values[stored++] = SpCursorTake(&of_x, column) + factor * SpCursorTake(&of_y, column);
            }
            drafts[s].start[i + 1] = stored;
        }
    }
    PetscCall(SpMatFromDrafts(SpComm(x), terms[0].rows, terms[0].columns, drafts, sum));
    for (int t = 0; t < 2; t++) PetscCall(SpLocalRestore(&terms[t]));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpMatFromDiagonal(Vec diagonal, Mat *matrix)
{
    const PetscScalar *values;
    PetscInt length;
    SpDraft drafts[2];

    PetscFunctionBegin;
    PetscCall(VecGetLocalSize(diagonal, &length));
    PetscCall(SpDraftCreate(length, (size_t)length, &drafts[0]));
    PetscCall(SpDraftCreate(length, 0, &drafts[1]));
    PetscCall(VecGetArrayRead(diagonal, &values));
    for (PetscInt i = 0; i < length; i++) {
        drafts[0].start[i + 1] = i + 1;
        drafts[0].columns[i] = i;
        drafts[0].values[i] = values[i];
    }
    PetscCall(VecRestoreArrayRead(diagonal, &values));
    PetscCall(SpMatFromDrafts(SpComm(diagonal), length, length, drafts, matrix));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces a matrix by itself plus `factor` times `term`. Whoever else holds the old one keeps it. */
static inline PetscErrorCode SpMatAdd(Mat *matrix, PetscReal factor, Mat term)
{
    Mat sum;

    PetscFunctionBegin;
    PetscCall(SpMatSum(*matrix, factor, term, &sum));
    PetscCall(MatDestroy(matrix));
    *matrix = sum;
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpMatAddDiagonal(Mat *matrix, PetscReal factor, Vec diagonal)
{
    Mat term;

    PetscFunctionBegin;
    PetscCall(SpMatFromDiagonal(diagonal, &term));
    PetscCall(SpMatAdd(matrix, factor, term));
    PetscCall(MatDestroy(&term));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
