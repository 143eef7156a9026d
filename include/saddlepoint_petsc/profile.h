/* Several ranks: measuring the blocks for the planner. It alone judges the numbers. */
#ifndef SADDLEPOINT_PETSC_PROFILE_H
#define SADDLEPOINT_PETSC_PROFILE_H

#include "shape.h"

/* The rows that are inspected. Their global indices do not depend on the partition. */
#define SP_SAMPLES 101
/* The sweeps after which a smooth vector shrinks at its final rate. */
#define SP_SWEEPS 5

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
        if (i >= 0 && !wanted[i]) found[0][k] = found[1][k] = PETSC_MAX_REAL, found[2][k] = (PetscReal)PetscMin(dense, rows->total);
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

            found[0][k] = sums.sum, found[1][k] = sums.positive_sum, found[2][k] = (PetscReal)SpLocalRowLength(&gram, at);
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

/* What the lengths of the rows of F and B show. */
static inline PetscErrorCode SpTellCouplings(const SpBlocks *blocks, PetscInt dense, sp_planner *planner, PetscInt *dense_count)
{
    const SpSelection *primal = &blocks->rows[SP_PRIMAL];
    MPI_Comm comm = SpComm(blocks->A);
    PetscReal long_rows = 0, products[2] = {0, 0}, touched[2] = {0, 0};
    SpLocal a, b, f;

    PetscFunctionBegin;
    PetscCall(SpLocalGet(blocks->A, &a));
    PetscCall(SpLocalGet(blocks->B, &b));
    PetscCall(SpLocalGet(blocks->F, &f));
    for (PetscInt i = 0; i < f.rows; i++) {
        const PetscReal length = (PetscReal)SpLocalRowLength(&f, i);

        if (length < (PetscReal)dense) products[0] += length * length;
        else long_rows++;
    }
    PetscCall(SpTellSums(comm, planner, "dense_constraints", 1, &long_rows));
    for (PetscInt i = 0; i < b.rows; i++) {
        const PetscReal length = (PetscReal)SpLocalRowLength(&b, i);

        products[1] += length * length;
        touched[0] += length > long_rows;
    }
    /* Face elements of high order have many unknowns without a divergence, but each has a neighbour with one. */
    for (int k = 0; k < SP_SAMPLES; k++) {
        const PetscInt i = SpSampledRow(primal, k);
        int is_near = i < 0 || SpLocalRowLength(&a, i) > a.side[0].start[i + 1] - a.side[0].start[i];

        for (PetscInt at = is_near ? 0 : a.side[0].start[i]; !is_near && at < a.side[0].start[i + 1]; at++)
            is_near = (PetscReal)SpLocalRowLength(&b, a.side[0].columns[at]) > long_rows;
        touched[1] += !is_near;
    }
    PetscCall(SpLocalRestore(&f));
    PetscCall(SpLocalRestore(&b));
    PetscCall(SpLocalRestore(&a));
    PetscCall(SpTellSums(comm, planner, "outer_products", 1, &products[0]));
    PetscCall(SpTellSums(comm, planner, "inner_products", 1, &products[1]));
    PetscCall(SpGlobalSums(comm, 2, touched));
    PetscCall(SpTell(planner, "constrained_share", touched[0] > 0 && touched[1] == 0 ? 1 : touched[0] / PetscMax(primal->total, 1)));
    *dense_count = (PetscInt)long_rows;
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor by which a Gauss-Seidel sweep on each rank shrinks the constant vector, after a few. */
static inline PetscErrorCode SpTellContraction(const SpBlocks *blocks, sp_planner *planner)
{
    PetscScalar energies[2];
    Vec x, zero;

    PetscFunctionBegin;
    PetscCall(MatCreateVecs(blocks->A, &x, &zero));
    PetscCall(VecSet(x, 1));
    for (int k = 0; k < 2; k++) {
        PetscCall(VecZeroEntries(zero));
        PetscCall(MatSOR(blocks->A, zero, 1, SOR_LOCAL_FORWARD_SWEEP, 0, k ? 1 : SP_SWEEPS - 1, 1, x));
        PetscCall(VecPointwiseMult(zero, x, blocks->diagonal[SP_PRIMAL]));
        PetscCall(VecDot(zero, x, &energies[k]));
    }
    PetscCall(SpTell(planner, "contraction", energies[0] != 0 ? sqrt(energies[1] / energies[0]) : 0));
    PetscCall(MatFactorClearError(blocks->A));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&zero));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mean over the ranks of what the library finds in their pieces of a matrix. */
static inline PetscErrorCode SpTellMean(Mat matrix, const char *analysis, sp_planner *planner, const char *name)
{
    PetscInt rows, total;
    PetscReal found = 0;

    PetscFunctionBegin;
    PetscCall(MatGetLocalSize(matrix, &rows, NULL));
    PetscCall(MatGetSize(matrix, &total, NULL));
    PetscCall(SpAnalyse(matrix, analysis, 1, &found));
    found *= (PetscReal)rows / PetscMax(total, 1);
    PetscCall(SpTellSums(SpComm(matrix), planner, name, 1, &found));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* What tells whether a later matrix of a sequence is of the same kind. */
static inline PetscErrorCode SpTellKind(const SpBlocks *blocks, sp_planner *planner)
{
    PetscFunctionBegin;
    PetscCall(SpTell(planner, "asymmetry", blocks->asymmetry));
    PetscCall(SpTellRowSums(blocks->A, &blocks->rows[SP_PRIMAL], planner, "block_row_sums"));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* All the rest. */
static inline PetscErrorCode SpTellProfile(const SpProblem *problem, const SpBlocks *blocks, sp_planner *planner, PetscInt *dense_count)
{
    const Mat parts[] = {blocks->A, blocks->B, blocks->F, blocks->E};
    PetscReal entries[4], dense;

    PetscFunctionBegin;
    for (int k = 0; k < 4; k++) PetscCall(SpMatEntries(parts[k], &entries[k]));
    PetscCall(SpTell(planner, "unknowns", (PetscReal)blocks->rows[SP_PRIMAL].total));
    PetscCall(SpTell(planner, "constraints", (PetscReal)blocks->rows[SP_CONSTRAINT].total));
    PetscCall(SpTell(planner, "block_entries", entries[0]));
    PetscCall(SpTell(planner, "coupling_entries", entries[1] + entries[2]));
    PetscCall(SpTell(planner, "constraint_entries", entries[2]));
    PetscCall(SpTell(planner, "stabilisation_entries", entries[3]));
    PetscCall(SpTell(planner, "is_definite", blocks->definite));
    PetscCall(SpTell(planner, "mirror_gap", fmin(blocks->mirror_gap[0], blocks->mirror_gap[1])));
    PetscCall(SpTell(planner, "has_schur_hint", problem->hint != NULL));
    PetscCall(SpAsk(planner, "dense_length", &dense));
    PetscCall(SpTellCouplings(blocks, (PetscInt)dense, planner, dense_count));
    PetscCall(SpTellRowSums(blocks->E, &blocks->rows[SP_CONSTRAINT], planner, "stabilisation_row_sums"));
    if (blocks->rows[SP_CONSTRAINT].total) PetscCall(SpTellGram(blocks, (PetscInt)dense, planner));
    if (!blocks->rows[SP_PRIMAL].total) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(SpTellShape(problem->matrix, blocks, (PetscInt)fmax(dense, 10 * sqrt((PetscReal)blocks->rows[SP_PRIMAL].total)), planner));
    PetscCall(SpTellMean(blocks->A, "vertex_share", planner, "vertex_share"));
    if (blocks->definite) PetscCall(SpTellContraction(blocks, planner));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
