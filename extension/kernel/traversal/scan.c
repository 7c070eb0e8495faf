/*
 * The `scan` strategy reads the adjacency row of each frontier vertex (Chen, "Managing Massive
 * Graphs in Relational DBMS"). Its work follows the edges that it meets, never the graph.
 */
#include "kernel/traversal/traversal.h"

/* A slice grows with the work done so far, so a reader who stops early wastes a bounded share. */
#define LEAST_SLICE 8
#define LARGEST_SLICE 2048

/* No branch on a bit: whether a neighbour is new cannot be predicted. */
static inline void record_unseen(GpTraversal *traversal, const GpSpan *span) {
    GP_RESERVE(traversal->graph->memory, traversal->found, traversal->found_capacity,
               traversal->found_count + span->count);

    uint64_t *restrict seen = traversal->seen.bits;
    uint32_t *restrict found = traversal->found;
    const uint32_t *neighbors = span->neighbors;
    size_t count = traversal->found_count;

    for (uint32_t i = 0, end = span->count; i < end; i++) {
        uint32_t neighbor = neighbors[i];
        uint64_t word = seen[neighbor / 64];
        uint64_t marked = word | UINT64_C(1) << (neighbor % 64);

        found[count] = neighbor;
        count += marked != word;
        seen[neighbor / 64] = marked;
    }
    traversal->found_count = count;
}

static inline void record_allowed(GpTraversal *traversal, const GpSpan *span) {
    GpGraph *graph = traversal->graph;

    for (uint32_t i = 0; i < span->count; i++) {
        uint32_t neighbor = span->neighbors[i];

        if (!gp_set_contains(&traversal->seen, neighbor) &&
            (graph->may_cross == NULL || graph->may_cross(graph, gp_span_edge(span, i))) &&
            gp_traversal_may_enter(traversal, neighbor))
            gp_traversal_record(traversal, neighbor);
    }
}

static void advance(GpTraversal *traversal) {
    GpGraph *graph = traversal->graph;
    size_t slice = traversal->expanded + LEAST_SLICE;
    size_t end = traversal->expanded + (slice < LARGEST_SLICE ? slice : LARGEST_SLICE);
    bool unchecked = gp_allows_everything(graph);

    if (end > traversal->level_end)
        end = traversal->level_end;
    for (size_t at = traversal->expanded; at < end; at++) {
        GpCursor cursor = gp_cursor(traversal->found[at], traversal->direction);
        GpSpan span;

        gp_check_interrupts(graph);
        while (gp_next_span(graph, &cursor, &span)) {
            if (unchecked && traversal->seen.bits != NULL)
                record_unseen(traversal, &span);
            else
                record_allowed(traversal, &span);
        }
    }
    traversal->expanded = end;
}

const GpStrategy gp_scan_strategy = {.name = "scan", .advance = advance};
