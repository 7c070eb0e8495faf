/* The undirected simple graph that a layout is planned on, and its rows' pages. */
#ifndef GP_LAYOUT_TOPOLOGY_H
#define GP_LAYOUT_TOPOLOGY_H

#include "kernel/runner.h"

/* cffi: begin */
/* Symmetric, sorted, without loops or repeats: what METIS needs in order not to crash. */
typedef struct GpTopology {
    uint32_t vertex_count;
    int64_t *offsets;
    uint32_t *neighbors;
} GpTopology;

/*
 * Fills `graph`, whose offsets start as zeros. Its neighbors and `scratch` have room for two
 * entries an edge, and `cursors` for one a vertex.
 */
GpStatus gp_topology_build(const GpRunner *runner, const uint32_t *sources, const uint32_t *targets,
                           size_t edge_count, uint32_t *scratch, int64_t *cursors,
                           GpTopology *graph);

/*
 * Writes the subgraph among `members`, numbered by their place in that list. `slots` has an entry
 * for each vertex, zero before and after.
 */
void gp_topology_extract(const GpTopology *graph, const uint32_t *members, uint32_t count,
                         uint32_t *slots, int64_t *offsets, int64_t *neighbors);

/*
 * Sums, over the vertices with a page (not negative), the pages that hold the vertex and its
 * neighbors. `seen` has a zero for each page.
 */
GpStatus gp_topology_count_pages(const GpRunner *runner, const GpTopology *graph,
                                 const int64_t *pages, uint32_t *seen, uint64_t *total);
/* cffi: end */

static inline int64_t gp_topology_degree(const GpTopology *graph, uint32_t vertex) {
    return graph->offsets[vertex + 1] - graph->offsets[vertex];
}

#endif
