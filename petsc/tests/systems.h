/* The test systems, with their constraint rows last. */
#ifndef SYSTEMS_H
#define SYSTEMS_H

#include <petscmat.h>

typedef enum { ENCLOSED, PINNED, MEAN_ZERO } Pressure;

/* Flow in the unit square on a staggered grid. */
typedef struct {
    PetscInt cells; /* along a side */
    PetscReal viscosity;
    PetscReal wind;          /* the speed of a recirculating wind; 0 for Stokes */
    PetscReal stabilisation; /* times the pressure's Laplacian, in the (2,2) block */
    Pressure pressure;       /* PINNED replaces a row and leaves its column */
    PetscBool idle_rank;     /* the first of several ranks gets no rows */
} Flow;

PetscInt FlowVelocities(Flow flow);
PetscErrorCode FlowCreate(Flow flow, Mat *matrix);

/* Two steel squares with unmatched meshes. Multipliers tie them and clamp one end, so the (1,1) block is singular. */
PetscErrorCode TiedCreate(PetscInt cells, Mat *matrix, MatNullSpace *rigid_motions);

/* A steel square that nothing holds but three conditions on its mean motion. */
PetscErrorCode FloatingCreate(PetscInt cells, Mat *matrix);

/* A scalar on quadratic elements in a hierarchical basis, carried by a wind. Multipliers hold it along one side. */
PetscErrorCode HierarchicalCreate(PetscInt cells, PetscReal wind, Mat *matrix);

#endif
