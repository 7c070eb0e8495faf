/* Breadth-first traversal: each vertex once, at its shortest distance, a batch at a time. */
#ifndef GP_TRAVERSAL_H
#define GP_TRAVERSAL_H

#include "kernel/graph.h"

#define GP_UNBOUNDED UINT32_MAX

/* cffi: begin */
typedef struct GpTraversal GpTraversal;

typedef struct GpStrategy {
    const char *name;
    /*
     * Expands some of the frontier, or all of it: moves `expanded` towards `level_end`, and records
     * the vertices that this finds at `depth + 1`.
     */
    void (*advance)(GpTraversal *traversal);
} GpStrategy;

struct GpTraversal {
    GpGraph *graph;
    GpDirection direction;
    uint32_t max_depth;
    const GpStrategy *strategy;
    uint32_t exempt; /* may be entered whatever the graph says; GP_NONE for no vertex */

    GpVertexSet seen;
    uint32_t *found; /* in order of depth */
    size_t found_count;
    size_t found_capacity;
    size_t expanded;  /* the frontier is found[expanded .. level_end) */
    size_t level_end; /* later vertices lie at depth + 1 */
    size_t reported;
    uint32_t depth;
};

/* Valid until the next call. */
typedef struct GpBatch {
    const uint32_t *vertices;
    size_t count;
    uint32_t depth;
} GpBatch;

/* Starts may repeat. A NULL strategy leaves the choice to the traversal. */
void gp_traversal_start(GpTraversal *traversal, GpGraph *graph, GpDirection direction,
                        const uint32_t *starts, size_t start_count, uint32_t max_depth,
                        const GpStrategy *strategy);

/* The first batch holds the starts. No batch is empty. */
bool gp_traversal_next(GpTraversal *traversal, GpBatch *batch);

/* Searches from both ends at once. */
bool gp_reachable(GpGraph *graph, GpDirection direction, uint32_t start, uint32_t target,
                  uint32_t max_depth);
/* cffi: end */

/* Ends with NULL. */
extern const GpStrategy *const gp_strategies[];

static inline void gp_traversal_record(GpTraversal *traversal, uint32_t vertex) {
    GP_RESERVE(traversal->graph->memory, traversal->found, traversal->found_capacity,
               traversal->found_count + 1);
    traversal->found[traversal->found_count++] = vertex;
    gp_set_add(&traversal->seen, vertex);
}

static inline bool gp_traversal_may_enter(const GpTraversal *traversal, uint32_t vertex) {
    return vertex == traversal->exempt || gp_may_enter(traversal->graph, vertex);
}

#endif
