/* Several ranks: what some rows of the blocks show. */
#ifndef SADDLEPOINT_PETSC_SAMPLES_H
#define SADDLEPOINT_PETSC_SAMPLES_H

#include "blocks.h"
#include "planner.h"

/* The rows that are inspected. Their global indices do not depend on the partition. */
#define SP_SAMPLES 101
/* Assemblers drop exact zeros, so a row is longer than another only by more than this factor. */
#define SP_LONGER 1.1

/* The place of sample k among this rank's chosen rows, or -1. */
static inline PetscInt SpSampledRow(const SpSelection *rows, int k)
{
    const PetscInt place = (PetscInt)(fabs(SpNoise(k)) * (PetscReal)rows->total) - rows->first;

    return place >= 0 && place < rows->count ? place : -1;
}

/* Of a row of a square matrix. */
typedef struct {
    PetscReal diagonal;
    PetscReal sum, positive_sum; /* over the diagonal: of all entries, and of the others that have its sign */
} SpRowSums;

static inline SpRowSums SpSumRow(const SpLocal *local, PetscInt row, PetscInt diagonal_column)
{
    PetscReal parts[2] = {0, 0};
    SpRowSums sums = {0, PETSC_MAX_REAL, PETSC_MAX_REAL};

    SpForEntries(local, row, s, k) {
        const PetscReal value = local->side[s].values[k];

        if (SpLocalColumn(local, s, k) == diagonal_column) sums.diagonal = value;
        else parts[value < 0] += value;
    }
    if (sums.diagonal == 0) return sums;
    sums.sum = 1 + (parts[0] + parts[1]) / sums.diagonal;
    sums.positive_sum = parts[sums.diagonal < 0] / sums.diagonal;
    return sums;
}

static inline PetscErrorCode SpTellRowSums(Mat matrix, const SpSelection *rows, sp_planner *planner, const char *name)
{
    PetscReal sums[SP_SAMPLES];
    SpLocal local;

    PetscFunctionBegin;
    PetscCall(SpLocalGet(matrix, &local));
    for (int k = 0; k < SP_SAMPLES; k++) {
        const PetscInt i = SpSampledRow(rows, k);

        sums[k] = i < 0 ? 0 : SpSumRow(&local, i, rows->first + i).sum;
    }
    PetscCall(SpLocalRestore(&local));
    PetscCall(SpTellSums(SpComm(matrix), planner, name, SP_SAMPLES, sums));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forms the sampled rows of G. A dense one is left out, and so counts as no Laplacian's. */
static inline PetscErrorCode SpTellGram(const SpBlocks *blocks, PetscInt dense, sp_planner *planner)
{
    const char *const names[] = {"gram_row_sums", "gram_positive_sums", "gram_row_lengths", "stabilisation_weights"};
    const SpSelection *rows = &blocks->rows[SP_CONSTRAINT];
    PetscReal found[4][SP_SAMPLES] = {{0}};
    SpSelection sample;
    SpLocal constraints, corner, gram;
    char *wanted;
    Mat part;

    PetscFunctionBegin;
    PetscCall(PetscCalloc1(rows->count, &wanted));
    PetscCall(SpLocalGet(blocks->F, &constraints));
    for (int k = 0; k < SP_SAMPLES; k++) {
        const PetscInt i = SpSampledRow(rows, k);

        if (i >= 0) wanted[i] = SpLocalRowLength(&constraints, i) < dense;
        if (i >= 0 && !wanted[i])
            found[0][k] = found[1][k] = PETSC_MAX_REAL, found[2][k] = (PetscReal)PetscMin(dense, rows->total);
    }
    PetscCall(SpLocalRestore(&constraints));
    PetscCall(SpSelect(SpComm(blocks->F), rows->count, wanted, 1, &sample));
    PetscCall(SpBlocksGram(blocks, &sample, &part));
    PetscCall(SpLocalGet(part, &gram));
    PetscCall(SpLocalGet(blocks->E, &corner));
    for (int k = 0; k < SP_SAMPLES; k++) {
        const PetscInt i = SpSampledRow(rows, k), at = i >= 0 && wanted[i] ? sample.places[i] - sample.first : -1;

        if (at >= 0) {
            const SpRowSums sums = SpSumRow(&gram, at, rows->first + i);
            const PetscReal own = SpSumRow(&corner, i, rows->first + i).diagonal, product = sums.diagonal + own;

            found[0][k] = sums.sum, found[1][k] = sums.positive_sum,
            found[2][k] = (PetscReal)SpLocalRowLength(&gram, at);
            found[3][k] = product != 0 ? own / product : own != 0 ? PETSC_MAX_REAL : 0;
        }
    }
    PetscCall(SpLocalRestore(&corner));
    PetscCall(SpLocalRestore(&gram));
    for (int m = 0; m < 4; m++) PetscCall(SpTellSums(SpComm(part), planner, names[m], SP_SAMPLES, found[m]));
    PetscCall(MatDestroy(&part));
    PetscCall(SpSelectionDestroy(&sample));
    PetscCall(PetscFree(wanted));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The share of one sorted pattern that is in another. */
static inline PetscReal SpContainment(const SpSide *rows, PetscInt inner, PetscInt outer)
{
    PetscInt shared = 0, at = rows->start[outer];

    for (PetscInt k = rows->start[inner]; k < rows->start[inner + 1]; k++) {
        while (at < rows->start[outer + 1] && rows->columns[at] < rows->columns[k]) at++;
        shared += at < rows->start[outer + 1] && rows->columns[at] == rows->columns[k];
    }
    return (PetscReal)shared / PetscMax(rows->start[inner + 1] - rows->start[inner], 1);
}

/* The sampled rows of A that are on this rank, and their neighbours. */
static inline PetscErrorCode SpSampledNeighbours(const SpBlocks *blocks, PetscInt dense, IS *neighbours)
{
    PetscInt count = 0, room = SP_SAMPLES, *indices;
    SpLocal a;

    PetscFunctionBegin;
    PetscCall(SpLocalGet(blocks->A, &a));
    for (int pass = 0; pass < 2; pass++) {
        if (pass) PetscCall(PetscMalloc1(room, &indices));
        for (int sample = 0; sample < SP_SAMPLES; sample++) {
            const PetscInt i = SpSampledRow(&blocks->rows[SP_PRIMAL], sample);

            if (i >= 0 && pass) indices[count++] = a.first_row + i;
            if (i < 0 || SpLocalRowLength(&a, i) >= dense) continue;
            SpForEntries(&a, i, s, k) {
                if (pass) indices[count++] = SpLocalColumn(&a, s, k);
                else room++;
            }
        }
    }
    PetscCall(SpLocalRestore(&a));
    PetscCall(PetscSortRemoveDupsInt(&count, indices));
    PetscCall(ISCreateGeneral(PETSC_COMM_SELF, count, indices, PETSC_OWN_POINTER, neighbours));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each sampled row, the most of its pattern that a longer neighbour has. That of an edge lies inside those of its
 * vertices. */
static inline PetscErrorCode SpTellContainments(const SpBlocks *blocks, PetscInt dense, sp_planner *planner)
{
    const SpSelection *primal = &blocks->rows[SP_PRIMAL];
    PetscReal found[SP_SAMPLES] = {0};
    SpLocal fetched;
    const SpSide *rows = fetched.side;
    IS wanted, all;
    Mat *piece;

    PetscFunctionBegin;
    PetscCall(SpSampledNeighbours(blocks, dense, &wanted));
    PetscCall(ISCreateStride(PETSC_COMM_SELF, primal->total, 0, 1, &all));
    PetscCall(MatCreateSubMatrices(blocks->A, 1, &wanted, &all, MAT_INITIAL_MATRIX, &piece));
    PetscCall(SpLocalGet(piece[0], &fetched));
    for (int sample = 0; sample < SP_SAMPLES; sample++) {
        PetscInt i = SpSampledRow(primal, sample), j;

        if (i < 0) continue;
        PetscCall(ISLocate(wanted, primal->first + i, &i));
        for (PetscInt k = rows->start[i]; k < rows->start[i + 1] && found[sample] < 1; k++) {
            PetscCall(ISLocate(wanted, rows->columns[k], &j));
            if (j >= 0 && SpLocalRowLength(&fetched, j) < dense &&
                SpLocalRowLength(&fetched, j) > SP_LONGER * SpLocalRowLength(&fetched, i))
                found[sample] = fmax(found[sample], SpContainment(rows, i, j));
        }
    }
    PetscCall(SpLocalRestore(&fetched));
    PetscCall(MatDestroySubMatrices(1, &piece));
    PetscCall(ISDestroy(&wanted));
    PetscCall(ISDestroy(&all));
    PetscCall(SpTellSums(SpComm(blocks->A), planner, "containments", SP_SAMPLES, found));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
