/* Several ranks: the shape of the matrix's graph, from breadth-first searches that cross the ranks. */
#ifndef SADDLEPOINT_PETSC_SHAPE_H
#define SADDLEPOINT_PETSC_SHAPE_H

#include "blocks.h"
#include "planner.h"

/* So many neighbourhoods are measured, up to this radius or this size. */
#define SP_NEIGHBOURHOODS 5
#define SP_NEIGHBOURHOOD_RADIUS 16
#define SP_NEIGHBOURHOOD_SIZE 1500
/* Each level of a search is a round of messages. A longer graph is taken to go on as it began. */
#define SP_MOST_LEVELS 200

typedef struct {
    SpLocal graph;
    PetscSF exchange;
    PetscInt dense;                        /* the length from which a row is no part of a mesh */
    int number, *seen, *offered, *reached; /* of this search; of the last to see a row, offer it, and reach a ghost */
    PetscInt *queue, done, queued;
    PetscInt *rim, rim_count; /* the rows with a neighbour on another rank */
} SpSearch;

static inline void SpSearchVisit(SpSearch *search, PetscInt row)
{
    if (search->seen[row] == search->number) return;
    search->seen[row] = search->number;
    search->queue[search->queued++] = row;
}

/* From the primal unknown with this global index among those. */
static inline void SpSearchStart(SpSearch *search, const SpSelection *primal, PetscInt start)
{
    search->number++;
    search->done = search->queued = 0;
    if (start >= primal->first && start < primal->first + primal->count)
        SpSearchVisit(search, primal->indices[start - primal->first]);
}

/* Adds a level, and gives the rows that all ranks have seen so far. */
static inline PetscErrorCode SpSearchStep(SpSearch *search, PetscReal *size)
{
    const SpLocal *graph = &search->graph;

    PetscFunctionBegin;
    for (const PetscInt end = search->queued; search->done < end; search->done++) {
        const PetscInt i = search->queue[search->done];

        if (SpLocalRowLength(graph, i) >= search->dense) continue;
        SpForEntries(graph, i, s, k) {
            if (graph->side[s].values[k] == 0) continue;
            if (s) search->reached[graph->side[s].columns[k]] = search->number;
            else SpSearchVisit(search, graph->side[s].columns[k]);
        }
    }
    PetscCall(PetscSFReduceBegin(search->exchange, MPI_INT, search->reached, search->offered, MPI_MAX));
    PetscCall(PetscSFReduceEnd(search->exchange, MPI_INT, search->reached, search->offered, MPI_MAX));
    for (PetscInt k = 0; k < search->rim_count; k++) {
        if (search->offered[search->rim[k]] == search->number) SpSearchVisit(search, search->rim[k]);
    }
    *size = (PetscReal)search->queued;
    PetscCall(SpGlobalSums(SpComm(graph->matrix), 1, size));
    PetscFunctionReturn(PETSC_SUCCESS);
}

/* The level that halves the graph is its separator. */
static inline PetscErrorCode SpTellExtent(SpSearch *search, const SpBlocks *blocks, sp_planner *planner)
{
    const PetscReal order = (PetscReal)blocks->rows[SP_PRIMAL].total + (PetscReal)blocks->rows[SP_CONSTRAINT].total;
    PetscReal size = 1, level = 1, widest = 1, levels = 0;

    PetscFunctionBegin;
    SpSearchStart(search, &blocks->rows[SP_PRIMAL], 0);
    for (; level > 0 && 2 * size < order && levels < SP_MOST_LEVELS; levels++) {
        const PetscReal before = size;

        PetscCall(SpSearchStep(search, &size));
        level = size - before;
        widest = fmax(widest, level);
    }
    PetscCall(SpTell(planner, "separator", widest));
    PetscCall(SpTell(planner, "diameter", level > 0 ? 2 * levels + fmax(order - 2 * size, 0) / widest : levels));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpTellNeighbourhoods(SpSearch *search, const SpSelection *primal, sp_planner *planner)
{
    PetscReal sizes[SP_NEIGHBOURHOODS][SP_NEIGHBOURHOOD_RADIUS + 1];

    PetscFunctionBegin;
    for (int k = 0; k < SP_NEIGHBOURHOODS; k++) {
        SpSearchStart(search, primal, (PetscInt)(fabs(SpNoise(k)) * (PetscReal)primal->total));
        sizes[k][0] = 1;
        for (int radius = 1; radius <= SP_NEIGHBOURHOOD_RADIUS; radius++) {
            sizes[k][radius] = sizes[k][radius - 1];
            if (radius <= 2 || sizes[k][radius] < SP_NEIGHBOURHOOD_SIZE)
                PetscCall(SpSearchStep(search, &sizes[k][radius]));
        }
    }
    PetscCall(SpTell(planner, "neighbourhood_radius", SP_NEIGHBOURHOOD_RADIUS));
    SpCallLibrary(sp_planner_set(planner, "neighbourhood_sizes", sizeof sizes / sizeof(PetscReal), sizes[0]));
    PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SpTellShape(Mat whole, const SpBlocks *blocks, PetscInt dense, sp_planner *planner)
{
    SpSearch search;
    const SpLocal *graph = &search.graph;

    PetscFunctionBegin;
    PetscCall(PetscMemzero(&search, sizeof search));
    search.dense = dense;
    PetscCall(SpLocalGet(whole, &search.graph));
    PetscCall(SpLocalExchange(graph, &search.exchange));
    PetscCall(PetscCalloc5(graph->rows, &search.seen, graph->rows, &search.offered, graph->ghost_count, &search.reached,
                           graph->rows, &search.queue, graph->rows, &search.rim));
    for (PetscInt i = 0; i < graph->rows && graph->sides > 1; i++) {
        if (graph->side[1].start[i] < graph->side[1].start[i + 1]) search.rim[search.rim_count++] = i;
    }
    PetscCall(SpTellExtent(&search, blocks, planner));
    PetscCall(SpTellNeighbourhoods(&search, &blocks->rows[SP_PRIMAL], planner));
    PetscCall(PetscFree5(search.seen, search.offered, search.reached, search.queue, search.rim));
    PetscCall(PetscSFDestroy(&search.exchange));
    PetscCall(SpLocalRestore(&search.graph));
    PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
