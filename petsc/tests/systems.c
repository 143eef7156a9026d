#include "systems.h"

/* The longest row, apart from a mean value condition. */
#define ROW_LENGTH 24

static PetscErrorCode Create(PetscInt order, PetscBool idle_rank, Mat *matrix)
{
    PetscMPIInt rank, ranks;
    PetscInt rows;

    PetscFunctionBeginUser;
    PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
    PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
    if (idle_rank && ranks > 1) rank--, ranks--;
    rows = rank < 0 ? 0 : order * (rank + 1) / ranks - order * rank / ranks;
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, order, order, ROW_LENGTH, NULL, ROW_LENGTH, NULL, matrix));
    PetscCall(MatSetOption(*matrix, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    /* Every rank runs through the whole mesh and keeps its own rows. */
    PetscCall(MatSetOption(*matrix, MAT_IGNORE_OFF_PROC_ENTRIES, PETSC_TRUE));
    PetscFunctionReturn(0);
}

static PetscErrorCode Finish(Mat matrix)
{
    PetscFunctionBeginUser;
    PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    PetscFunctionReturn(0);
}

static PetscErrorCode AddPair(Mat matrix, PetscInt i, PetscInt j, PetscScalar value)
{
    PetscFunctionBeginUser;
    PetscCall(MatSetValue(matrix, i, j, value, ADD_VALUES));
    PetscCall(MatSetValue(matrix, j, i, value, ADD_VALUES));
    PetscFunctionReturn(0);
}

PetscInt FlowVelocities(Flow flow)
{
    return 2 * flow.cells * (flow.cells - 1);
}

/* The velocity along `axis`, on the face before cell `along`; -1, which PETSc skips, on a wall. */
static PetscInt Face(Flow flow, int axis, PetscInt along, PetscInt across)
{
    const PetscInt n = flow.cells;

    return along < 1 || along >= n || across < 0 || across >= n ? -1 : (axis * n + across) * (n - 1) + along - 1;
}

static PetscInt Cell(Flow flow, int axis, PetscInt along, PetscInt across)
{
    return FlowVelocities(flow) + (axis ? along * flow.cells + across : across * flow.cells + along);
}

static PetscErrorCode AddFace(Flow flow, int axis, PetscInt i, PetscInt j, Mat matrix)
{
    const PetscReal h = 1.0 / flow.cells, s = 2 * i * h - 1, t = (2 * j + 1) * h - 1,
                    turn = (axis ? -h : h) * flow.wind / 2;
    const PetscReal along = turn * t * (1 - s * s), across = -turn * s * (1 - t * t), nu = flow.viscosity;
    const PetscInt row = Face(flow, axis, i, j), cells[] = {Cell(flow, axis, i - 1, j), Cell(flow, axis, i, j)};
    const PetscInt columns[] = {row, Face(flow, axis, i - 1, j), Face(flow, axis, i + 1, j), Face(flow, axis, i, j - 1),
                                Face(flow, axis, i, j + 1)};
    const PetscScalar values[] = {(j == 0 || j == flow.cells - 1 ? 5 : 4) * nu, -nu - along, -nu + along, -nu - across,
                                  -nu + across};
    const PetscScalar jump = flow.stabilisation * h * h / nu, jumps[] = {-jump, jump, jump, -jump};

    PetscFunctionBeginUser;
    PetscCall(MatSetValues(matrix, 1, &row, 5, columns, values, ADD_VALUES));
    PetscCall(AddPair(matrix, row, cells[0], -h));
    PetscCall(AddPair(matrix, row, cells[1], h));
    PetscCall(MatSetValues(matrix, 2, cells, 2, cells, jumps, ADD_VALUES));
    PetscFunctionReturn(0);
}

PetscErrorCode FlowCreate(Flow flow, Mat *matrix)
{
    const PetscInt n = flow.cells, first_cell = FlowVelocities(flow), end = first_cell + n * n;

    PetscFunctionBeginUser;
    PetscCall(Create(end + (flow.pressure == MEAN_ZERO), flow.idle_rank, matrix));
    for (int axis = 0; axis < 2; axis++) {
        for (PetscInt k = 0; k < n * (n - 1); k++) PetscCall(AddFace(flow, axis, 1 + k / n, k % n, *matrix));
    }
    for (PetscInt cell = first_cell; cell < end && flow.pressure == MEAN_ZERO; cell++)
        PetscCall(AddPair(*matrix, cell, end, 1.0 / (n * n)));
    PetscCall(Finish(*matrix));
    if (flow.pressure == PINNED) PetscCall(MatZeroRows(*matrix, 1, &first_cell, 1, NULL, NULL));
    PetscFunctionReturn(0);
}

/* Bilinear plane strain elements. Node (i, j) has the rows first + 2 (j (cells + 1) + i) and the next. */
static PetscErrorCode AddBody(PetscInt first, PetscInt cells, Mat matrix)
{
    const PetscReal lambda = 1.2e11, mu = 8e10;
    PetscScalar element[8][8];

    PetscFunctionBeginUser;
    for (int k = 0; k < 64; k++) {
        const int a = k / 16, b = k % 8 / 2, p = k / 8 % 2, q = k % 2;
        const int of_a[] = {a % 2 ? 1 : -1, a / 2 ? 1 : -1}, of_b[] = {b % 2 ? 1 : -1, b / 2 ? 1 : -1};
        PetscReal integral[2][2]; /* of shape a's derivative along one axis times shape b's along another */

        for (int m = 0; m < 4; m++) {
            const int u = m / 2, v = m % 2;

            integral[u][v] = of_a[u] * of_b[v] / (u != v ? 4.0 : of_a[1 - u] == of_b[1 - u] ? 3.0 : 6.0);
        }
        element[k / 8][k % 8] =
            lambda * integral[p][q] + mu * (integral[q][p] + (p == q) * (integral[0][0] + integral[1][1]));
    }
    for (PetscInt cell = 0; cell < cells * cells; cell++) {
        PetscInt rows[8];

        for (int k = 0; k < 8; k++)
            rows[k] = first + 2 * ((cell / cells + k / 4) * (cells + 1) + cell % cells + k / 2 % 2) + k % 2;
        PetscCall(MatSetValues(matrix, 8, rows, 8, rows, &element[0][0], ADD_VALUES));
    }
    PetscFunctionReturn(0);
}

static PetscErrorCode CreateRigidMotions(Mat matrix, PetscInt left, PetscInt right, MatNullSpace *motions)
{
    const PetscInt second = 2 * (left + 1) * (left + 1), end = second + 2 * (right + 1) * (right + 1);
    PetscScalar overlaps[2];
    Vec modes[3];

    PetscFunctionBeginUser;
    for (int m = 0; m < 3; m++) {
        PetscCall(MatCreateVecs(matrix, &modes[m], NULL));
        for (PetscInt row = 0; row < end; row++) {
            const PetscInt cells = row < second ? left : right, node = (row < second ? row : row - second) / 2;
            const PetscReal x = (row >= second) + (PetscReal)(node % (cells + 1)) / cells,
                            y = (PetscReal)(node / (cells + 1)) / cells;

            PetscCall(VecSetValue(modes[m], row, m < 2 ? row % 2 == m : row % 2 ? x : -y, INSERT_VALUES));
        }
        PetscCall(VecAssemblyBegin(modes[m]));
        PetscCall(VecAssemblyEnd(modes[m]));
        PetscCall(VecMDot(modes[m], m, modes, overlaps));
        for (int k = 0; k < m; k++) PetscCall(VecAXPY(modes[m], -overlaps[k], modes[k]));
        PetscCall(VecNormalize(modes[m], NULL));
    }
    PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, 3, modes, motions));
    for (int m = 0; m < 3; m++) PetscCall(VecDestroy(&modes[m]));
    PetscFunctionReturn(0);
}

PetscErrorCode TiedCreate(PetscInt cells, Mat *matrix, MatNullSpace *rigid_motions)
{
    const PetscInt left = cells, right = cells + 3, second = 2 * (left + 1) * (left + 1);
    PetscInt row = second + 2 * (right + 1) * (right + 1);

    PetscFunctionBeginUser;
    PetscCall(Create(row + 2 * (left + 1) + 2 * (right + 1), PETSC_FALSE, matrix));
    PetscCall(AddBody(0, left, *matrix));
    PetscCall(AddBody(second, right, *matrix));
    for (PetscInt k = 0; k < 2 * (left + 1); k++)
        PetscCall(AddPair(*matrix, row++, 2 * (k / 2) * (left + 1) + k % 2, 1));
    for (PetscInt k = 0; k < 2 * (right + 1); k++, row++) {
        const PetscInt j = k / 2, below = PetscMin(j * left / right, left - 1),
                       master = 2 * (below * (left + 1) + left) + k % 2;
        const PetscReal weight = (PetscReal)(j * left) / right - below;

        PetscCall(AddPair(*matrix, row, second + 2 * j * (right + 1) + k % 2, 1));
        PetscCall(AddPair(*matrix, row, master, weight - 1));
        PetscCall(AddPair(*matrix, row, master + 2 * (left + 1), -weight));
    }
    PetscCall(Finish(*matrix));
    PetscCall(CreateRigidMotions(*matrix, left, right, rigid_motions));
    PetscFunctionReturn(0);
}

PetscErrorCode FloatingCreate(PetscInt cells, Mat *matrix)
{
    const PetscInt side = cells + 1, unknowns = 2 * side * side;

    PetscFunctionBeginUser;
    PetscCall(Create(unknowns + 3, PETSC_FALSE, matrix));
    PetscCall(AddBody(0, cells, *matrix));
    for (PetscInt row = 0; row < unknowns; row++) {
        const PetscReal area = 1.0 / (side * side), x = (PetscReal)(row / 2 % side) / cells,
                        y = (PetscReal)(row / 2 / side) / cells;

        PetscCall(AddPair(*matrix, row, unknowns + row % 2, area));
        PetscCall(AddPair(*matrix, row, unknowns + 2, area * (row % 2 ? x : -y)));
    }
    PetscCall(Finish(*matrix));
    PetscFunctionReturn(0);
}

/* Along each axis a cell has a vertex, a bubble and a vertex. */
PetscErrorCode HierarchicalCreate(PetscInt cells, PetscReal wind, Mat *matrix)
{
    const PetscReal stiffness[3][3] = {{1, 0, -1}, {0, 16. / 3, 0}, {-1, 0, 1}};
    const PetscReal mass[3][3] = {{1. / 3, 1. / 3, 1. / 6}, {1. / 3, 8. / 15, 1. / 3}, {1. / 6, 1. / 3, 1. / 3}};
    const PetscReal slope[3][3] = {{-0.5, 2. / 3, 0.5}, {-2. / 3, 0, 2. / 3}, {-0.5, -2. / 3, 0.5}};
    const PetscInt side = 2 * cells + 1;
    const PetscReal h = 1.0 / cells;

    PetscFunctionBeginUser;
    PetscCall(Create(side * side + side, PETSC_FALSE, matrix));
    for (PetscInt k = 0; k < 81 * cells * cells; k++) {
        const PetscInt cell = k / 81, a = k % 3, b = k / 3 % 3, p = k / 9 % 3, q = k / 27 % 3;
        const PetscInt corner = 2 * (cell / cells * side + cell % cells);
        const PetscReal along = stiffness[a][b] + wind * h * slope[a][b] + h * h * mass[a][b];

        PetscCall(MatSetValue(*matrix, corner + p * side + a, corner + q * side + b,
                              along * mass[p][q] + mass[a][b] * stiffness[p][q], ADD_VALUES));
    }
    for (PetscInt k = 0; k < side; k++) PetscCall(AddPair(*matrix, side * side + k, k * side, 1));
    PetscCall(Finish(*matrix));
    PetscFunctionReturn(0);
}
