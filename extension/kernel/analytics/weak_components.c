/*
 * Result: the weakly connected component of each vertex.
 *
 * Method: lock-free union-find in which a parent is never above its child, so a component's root is
 * its first vertex. A few edges of each vertex are joined first. That usually reveals one giant
 * component, whose vertices can skip the rest of their edges.
 *
 * Paper: Sutton, Ben-Nun and Barak, "Optimizing Parallel Graph Connectivity Computation via
 * Subgraph Sampling" (Afforest), 2018.
 */
#include "kernel/analytics/analytics.h"

#include <stdatomic.h>

#define SAMPLED_EDGES 2
#define SAMPLED_VERTICES 255

typedef struct Forest {
    const GpDigraph *graph;
    _Atomic uint32_t *parents;
    uint32_t first_edges;
    uint32_t giant;
} Forest;

static inline uint32_t parent_of(_Atomic uint32_t *parents, uint32_t vertex) {
    return atomic_load_explicit(&parents[vertex], memory_order_relaxed);
}

/* Halves the path. A racing write is harmless: either value is an ancestor, and never of a root. */
static inline uint32_t find_root(_Atomic uint32_t *parents, uint32_t vertex) {
    for (;;) {
        uint32_t parent = parent_of(parents, vertex), grandparent = parent_of(parents, parent);

        if (parent == grandparent)
            return parent;
        atomic_store_explicit(&parents[vertex], grandparent, memory_order_relaxed);
        vertex = grandparent;
    }
}

static inline void join(_Atomic uint32_t *parents, uint32_t one, uint32_t other) {
    for (;;) {
        one = find_root(parents, one);
        other = find_root(parents, other);

        uint32_t low = one < other ? one : other, high = one < other ? other : one;
        if (low == high || atomic_compare_exchange_weak(&parents[high], &high, low))
            return;
    }
}

static void plant(void *argument, size_t begin, size_t end, int thread) {
    _Atomic uint32_t *parents = ((Forest *)argument)->parents;

    (void)thread;
    for (size_t vertex = begin; vertex < end; vertex++)
        atomic_init(&parents[vertex], vertex);
}

static void join_first_edges(void *argument, size_t begin, size_t end, int thread) {
    const Forest forest = *(Forest *)argument;
    const GpLists out = forest.graph->sides[GP_SIDE_OUT];

    (void)thread;
    for (size_t vertex = begin; vertex < end; vertex++) {
        const uint32_t *neighbors = out.neighbors + out.offsets[vertex];
        uint32_t length = gp_list_length(out, vertex);

        for (uint32_t i = 0; i < length && i < forest.first_edges; i++)
            join(forest.parents, vertex, neighbors[i]);
    }
}

/* Only an edge with both ends in the giant is skipped by both, and such an edge joins nothing. */
static void join_outside_giant(void *argument, size_t begin, size_t end, int thread) {
    const Forest forest = *(Forest *)argument;

    (void)thread;
    for (size_t vertex = begin; vertex < end; vertex++) {
        for (int side = 0; side < GP_SIDES; side++) {
            GpLists lists = forest.graph->sides[side];
            uint32_t i = lists.offsets[vertex], stop = lists.offsets[vertex + 1];

            if (find_root(forest.parents, vertex) == find_root(forest.parents, forest.giant))
                break;
            for (; i < stop; i++)
                join(forest.parents, vertex, lists.neighbors[i]);
        }
    }
}

/* The most frequent root of a sample. A wrong guess only costs time. */
static uint32_t guess_giant(const Forest *forest) {
    uint32_t roots[SAMPLED_VERTICES], giant = 0;
    int most = 0;

    for (size_t i = 0; i < SAMPLED_VERTICES; i++) {
        int count = 1;

        roots[i] = find_root(forest->parents, i * forest->graph->vertex_count / SAMPLED_VERTICES);
        for (size_t j = 0; j < i; j++)
            count += roots[j] == roots[i];
        if (count > most) {
            most = count;
            giant = roots[i];
        }
    }
    return giant;
}

GpStatus gp_weak_components(const GpRunner *runner, const GpDigraph *graph, uint32_t *parents,
                            int64_t *components) {
    const size_t count = graph->vertex_count;
    /* A sample of a sparse graph would be most of it. */
    const bool sampled = graph->sides[GP_SIDE_OUT].offsets[count] > SAMPLED_EDGES * count;
    Forest forest = {graph, (_Atomic uint32_t *)parents, sampled ? SAMPLED_EDGES : UINT32_MAX, 0};
    GpStatus status = gp_parallel_for(runner, count, 4 * GP_LINEAR_GRAIN, plant, &forest);
    int64_t found = 0;

    if (status == GP_OK)
        status = gp_for_vertices(runner, graph, GP_LINEAR_GRAIN, join_first_edges, &forest);
    if (status == GP_OK && sampled) {
        forest.giant = guess_giant(&forest);
        status = gp_for_vertices(runner, graph, GP_LINEAR_GRAIN, join_outside_giant, &forest);
    }
    for (size_t vertex = 0; vertex < count && status == GP_OK; vertex++) {
        components[vertex] = parents[vertex] == vertex ? ++found : components[parents[vertex]];
        if (vertex % GP_LINEAR_GRAIN == 0)
            status = gp_poll(runner);
    }
    return status;
}
