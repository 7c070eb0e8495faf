/*
 * The `scan` strategy reads the adjacency row of each frontier vertex (Chen, "Managing Massive
 * Graphs in Relational DBMS"). Its work follows the edges that it meets, never the graph.
 */
#include "kernel/traversal/expand.h"

/* A slice grows with the work done so far, so a reader who stops early wastes a bounded share. */
#define LEAST_SLICE 8
#define LARGEST_SLICE 2048

#define ROW_COST 7.0
#define EDGE_COST 1.8

static void advance(GpTraversal *traversal) {
    size_t slice = traversal->expanded + LEAST_SLICE;
    size_t end = traversal->expanded + (slice < LARGEST_SLICE ? slice : LARGEST_SLICE);

    if (end > traversal->level_end)
        end = traversal->level_end;
    gp_expand_frontier(traversal, GP_ALL_PARTS, end);
    traversal->expanded = end;
}

static double cost(const GpLevel *level, const GpHost *host) {
    (void)host;
    return level->frontier * ROW_COST + level->frontier_edges * EDGE_COST;
}

GP_STRATEGY(scan, advance, cost)
