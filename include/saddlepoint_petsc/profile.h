/* Several ranks: measuring the blocks for the planner. It alone judges the numbers. */
#ifndef SADDLEPOINT_PETSC_PROFILE_H
#define SADDLEPOINT_PETSC_PROFILE_H

#include "samples.h"
#include "shape.h"

/* The sweeps after which a smooth vector shrinks at its final rate. */
#define SP_SWEEPS 5
/* The groups of ranks that sweep one after another, at most. */
#define SP_TURNS 3

/* What the lengths of the rows of F and B show. */
static inline PetscErrorCode SpTellCouplings(const SpBlocks *blocks, PetscInt dense, sp_planner *planner,
                                             PetscInt *dense_count)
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
    PetscCall(SpTell(planner, "constrained_share",
                     touched[0] > 0 && touched[1] == 0 ? 1 : touched[0] / PetscMax(primal->total, 1)));
    *dense_count = (PetscInt)long_rows;
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor by which a Gauss-Seidel sweep shrinks the constant vector, after a few. Ranks that have neighbours on both
   sides take turns, or thin pieces would measure Jacobi's method instead. */
static inline PetscErrorCode SpTellContraction(const SpBlocks *blocks, sp_planner *planner)
{
    PetscScalar energies[2];
    PetscMPIInt rank, ranks;
    Vec x, swept, kept, zero;

    PetscFunctionBegin;
    PetscCallMPI(MPI_Comm_rank(SpComm(blocks->A), &rank));
    PetscCallMPI(MPI_Comm_size(SpComm(blocks->A), &ranks));
    PetscCall(MatCreateVecs(blocks->A, &x, &zero));
    PetscCall(VecDuplicate(x, &swept));
    PetscCall(VecDuplicate(x, &kept));
    PetscCall(VecSet(x, 1));
    PetscCall(VecZeroEntries(zero));
    for (int sweep = 0, turns = PetscClipInterval(ranks - 1, 1, SP_TURNS); sweep < SP_SWEEPS; sweep++) {
        for (int turn = 0; turn < turns; turn++) {
            PetscCall(VecCopy(x, swept));
            PetscCall(MatSOR(blocks->A, zero, 1, SOR_LOCAL_FORWARD_SWEEP, 0, 1, 1, swept));
            PetscCall(SpCopyEntries(rank % turns == turn ? swept : x, kept));
            PetscCall(VecCopy(kept, x));
        }
        PetscCall(VecPointwiseMult(swept, x, blocks->diagonal[SP_PRIMAL]));
        PetscCall(VecDot(swept, x, &energies[sweep == SP_SWEEPS - 1]));
    }
    PetscCall(SpTell(planner, "contraction", energies[0] != 0 ? sqrt(energies[1] / energies[0]) : 0));
    PetscCall(MatFactorClearError(blocks->A));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&swept));
    PetscCall(VecDestroy(&kept));
    PetscCall(VecDestroy(&zero));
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
static inline PetscErrorCode SpTellProfile(const SpProblem *problem, const SpBlocks *blocks, sp_planner *planner,
                                           PetscInt *dense_count)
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
    /* A row of A may be as long as a constraint that counts as dense. */
    dense = fmax(dense, 10 * sqrt((PetscReal)blocks->rows[SP_PRIMAL].total));
    PetscCall(SpTellShape(problem->matrix, blocks, (PetscInt)dense, planner));
    PetscCall(SpTellContainments(blocks, (PetscInt)dense, planner));
    if (blocks->definite) PetscCall(SpTellContraction(blocks, planner));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
