/*
 * Result: the strongly connected component of each vertex.
 *
 * Method: one depth-first search with explicit stacks, on the calling thread. A vertex's `low` is
 * the least stack height that it is known to reach; it roots a component if that is its own.
 *
 * Paper: Tarjan, "Depth-First Search and Linear Graph Algorithms", 1972.
 */
#include "kernel/analytics/analytics.h"

#define UNSEEN 0
#define PLACED UINT32_MAX

typedef struct Frame {
    /* Where the vertex stands in `open`, from 1. */
    uint32_t height;
    uint32_t next_edge;
} Frame;

typedef struct Search {
    GpLists out;
    uint32_t *lows;
    /* The vertices seen and not yet placed in a component. */
    uint32_t *open;
    uint32_t height;
    Frame *path;
    size_t depth;
    /* The root of each placed vertex. */
    int64_t *roots;
} Search;

static inline void enter(Search *search, uint32_t vertex) {
    search->open[search->height++] = vertex;
    search->lows[vertex] = search->height;
    search->path[search->depth++] = (Frame){search->height, search->out.offsets[vertex]};
}

/* Follows the deepest vertex's edges up to its next unseen neighbour, or leaves that vertex. */
static inline void advance(Search *search) {
    Frame *frame = &search->path[search->depth - 1];
    uint32_t *lows = search->lows;
    uint32_t vertex = search->open[frame->height - 1], low = lows[vertex];

    for (uint32_t i = frame->next_edge, stop = search->out.offsets[vertex + 1]; i < stop; i++) {
        uint32_t neighbor = search->out.neighbors[i];

        if (lows[neighbor] == UNSEEN) {
            /* The edge is read again on the way back, which collects the neighbour's low. */
            frame->next_edge = i;
            lows[vertex] = low;
            enter(search, neighbor);
            return;
        }
        low = lows[neighbor] < low ? lows[neighbor] : low;
    }
    lows[vertex] = low;
    search->depth--;
    while (low == frame->height && search->height >= low) {
        uint32_t member = search->open[--search->height];
        lows[member] = PLACED;
        search->roots[member] = vertex;
    }
}

GpStatus gp_strong_components(const GpRunner *runner, const GpDigraph *graph, uint32_t *scratch,
                              int64_t *components) {
    const size_t count = graph->vertex_count;
    Search search = {.out = graph->sides[GP_SIDE_OUT],
                     .lows = scratch,
                     .open = scratch + count,
                     .path = (Frame *)(scratch + 2 * count),
                     .roots = components};
    uint32_t *numbers = scratch + 4 * count, found = 0;
    GpStatus status = GP_OK;

    for (size_t vertex = 0; vertex < count; vertex++) {
        if (search.lows[vertex] == UNSEEN)
            enter(&search, vertex);
        for (; search.depth > 0 && status == GP_OK; status = gp_poll(runner))
            advance(&search);
        if (status != GP_OK || (status = gp_poll(runner)) != GP_OK)
            return status;

        uint32_t *number = &numbers[components[vertex]];
        if (*number == 0)
            *number = ++found;
        components[vertex] = *number;
    }
    return GP_OK;
}
