/* A whole graph as flat arrays, which is what every analytics kernel reads. */
#ifndef GP_ANALYTICS_DIGRAPH_H
#define GP_ANALYTICS_DIGRAPH_H

#include <stdbool.h>

#include "kernel/runner.h"

/* cffi: begin */
/* The list of v is neighbors[offsets[v]] up to neighbors[offsets[v + 1]], in any order. */
typedef struct GpLists {
    const uint32_t *offsets;
    const uint32_t *neighbors;
} GpLists;

/* Each edge is in both sides: its source's list in sides[0], and its target's in sides[1]. */
typedef struct GpDigraph {
    uint32_t vertex_count;
    GpLists sides[2];
    /* Edges work both ways. */
    bool symmetric;
} GpDigraph;

/*
 * Counts the vertices that share an edge with each vertex, itself aside.
 * `stamps` is zeroed scratch of vertex_count entries a thread, and is left dirty.
 */
GpStatus gp_distinct_degrees(const GpRunner *runner, const GpDigraph *graph, uint32_t *stamps,
                             uint32_t *degrees);
/* cffi: end */

enum {
    GP_SIDE_OUT,
    GP_SIDE_IN,
    GP_SIDES
};

/* Vertices plus edges in a slice of a kernel that spends constant time on each. */
#define GP_LINEAR_GRAIN 65536

static inline uint32_t gp_list_length(GpLists lists, size_t vertex) {
    return lists.offsets[vertex + 1] - lists.offsets[vertex];
}

/* Like gp_parallel_for over the vertices, but a slice holds about `grain` vertices plus edges. */
GpStatus gp_for_vertices(const GpRunner *runner, const GpDigraph *graph, size_t grain,
                         GpRangeBody body, void *argument);

#endif
