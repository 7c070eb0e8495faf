#include "kernel/traversal/expand.h"

#include "kernel/verdicts.h"

#define SHORT_ROW 8

/*
 * No branch on a bit: whether a neighbour is new cannot be predicted. The first pass only reads the
 * bits, so that its steps overlap, and the second drops what came twice.
 */
static inline void record_unseen(GpTraversal *traversal, const uint32_t *neighbors, size_t count) {
    GP_RESERVE(traversal->graph->memory, traversal->found, traversal->found_capacity,
               traversal->found_count + count);

    uint64_t *restrict seen = traversal->seen.bits;
    uint32_t *restrict found = traversal->found;
    size_t found_count = traversal->found_count, end = found_count;

    for (size_t i = 0; i < count; i++) {
        found[end] = neighbors[i];
        end += !gp_bit_is_set(seen, neighbors[i]);
    }
    for (size_t i = found_count; i < end; i++) {
        uint32_t neighbor = found[i];

        found[found_count] = neighbor;
        found_count += !gp_bit_is_set(seen, neighbor);
        gp_set_bit(seen, neighbor);
    }
    traversal->found_count = found_count;
}

/* Nor can the length of a row, so short ones are joined into one run by copies of a fixed size. */
static void record_unseen_in_rows(GpTraversal *traversal, GpSide side, const uint32_t *vertices,
                                  size_t count) {
    const GpSegment segment = traversal->graph->segments[0];
    const uint32_t *neighbors = segment.sides[side].neighbors;
    uint32_t begins[GP_EXPANDED_AT_ONCE], ends[GP_EXPANDED_AT_ONCE];
    uint32_t run[GP_EXPANDED_AT_ONCE * SHORT_ROW];
    size_t run_length = 0, edges = 0;

    for (size_t i = 0; i < count; i++) {
        gp_segment_row(&segment, vertices[i], side, &begins[i], &ends[i]);
        __builtin_prefetch(neighbors + begins[i]);
    }
    for (size_t i = 0; i < count; i++) {
        const uint32_t *row = neighbors + begins[i];
        uint32_t length = ends[i] - begins[i];

        GP_NEED(segment.image, row, length);
        edges += length;
        if (length <= SHORT_ROW && segment.edge_count - begins[i] >= SHORT_ROW) {
            memcpy(run + run_length, row, SHORT_ROW * sizeof(uint32_t));
            run_length += length;
        } else {
            record_unseen(traversal, row, length);
        }
    }
    record_unseen(traversal, run, run_length);
    traversal->graph->edges_read += edges;
}

static inline void record_if_allowed(GpTraversal *traversal, const GpSpan *span, uint32_t i) {
    GpGraph *graph = traversal->graph;
    uint32_t neighbor = span->neighbors[i];

    if (!gp_set_contains(&traversal->seen, neighbor) &&
        (graph->may_cross == NULL || graph->may_cross(graph, gp_span_edge(span, i))) &&
        gp_traversal_may_enter(traversal, neighbor))
        gp_traversal_record(traversal, neighbor);
}

/* Edges with consecutive numbers have their verdicts side by side. */
static void record_unrejected(GpTraversal *traversal, const GpSpan *span) {
    for (uint32_t done = 0; done < span->count;) {
        uint32_t count = span->count - done;
        uint64_t open =
            gp_unrejected(traversal->graph->edge_verdicts, span->first_edge + done, &count);

        for (; open != 0; open &= open - 1)
            record_if_allowed(traversal, span, done + (uint32_t)__builtin_ctzll(open) / 2);
        done += count;
    }
}

static inline void record_span(GpTraversal *traversal, const GpSpan *span) {
    const GpGraph *graph = traversal->graph;

    if (gp_allows_everything(graph) && traversal->seen.bits != NULL)
        record_unseen(traversal, span->neighbors, span->count);
    else if (graph->edge_verdicts != NULL && span->edges == NULL)
        record_unrejected(traversal, span);
    else
        for (uint32_t i = 0; i < span->count; i++)
            record_if_allowed(traversal, span, i);
}

/* `parts` is a copy of the graph with something left out. Callbacks get the graph itself. */
static void record_spans(GpTraversal *traversal, GpGraph *parts, const uint32_t *vertices,
                         size_t count) {
    parts->edges_read = 0;
    for (size_t i = 0; i < count; i++) {
        GpCursor cursor = gp_cursor(vertices[i], traversal->direction);
        GpSpan span;

        gp_check_interrupts(parts);
        while (gp_next_span(parts, &cursor, &span))
            record_span(traversal, &span);
    }
    traversal->graph->edges_read += parts->edges_read;
}

static void expand_first_segment(GpTraversal *traversal, const uint32_t *vertices, size_t count) {
    const GpGraph *graph = traversal->graph;

    if (gp_allows_everything(graph) && traversal->seen.bits != NULL &&
        !graph->segments[0].selects_labels) {
        for (GpSide side = GP_OUT; side <= GP_IN; side++)
            if (gp_follows(traversal->direction, side))
                record_unseen_in_rows(traversal, side, vertices, count);
        return;
    }

    GpGraph first = *graph;

    first.segment_count = 1;
    first.overlay_edge_count = 0;
    record_spans(traversal, &first, vertices, count);
}

void gp_expand(GpTraversal *traversal, GpParts parts, const uint32_t *vertices, size_t count) {
    gp_check_interrupts(traversal->graph);
    if (parts & GP_FIRST_SEGMENT && traversal->graph->segment_count > 0)
        expand_first_segment(traversal, vertices, count);
    if (parts & GP_LATER_PARTS && gp_has_later_parts(traversal->graph)) {
        GpGraph later = *traversal->graph;

        later.segments[0].vertex_limit = 0;
        record_spans(traversal, &later, vertices, count);
    }
}

void gp_expand_frontier(GpTraversal *traversal, GpParts parts, size_t end) {
    uint32_t vertices[GP_EXPANDED_AT_ONCE]; /* `found` moves as it grows */

    for (size_t at = traversal->expanded; at < end; at += GP_EXPANDED_AT_ONCE) {
        size_t count = end - at < GP_EXPANDED_AT_ONCE ? end - at : GP_EXPANDED_AT_ONCE;

        memcpy(vertices, traversal->found + at, count * sizeof(uint32_t));
        gp_expand(traversal, parts, vertices, count);
    }
}

bool gp_is_one_step_from(GpTraversal *traversal, const GpVertexSet *sources, uint32_t vertex) {
    GpGraph *graph = traversal->graph;
    GpCursor cursor = gp_cursor(vertex, gp_reverse(traversal->direction));
    GpSpan span;

    gp_check_interrupts(graph);
    while (gp_next_span(graph, &cursor, &span))
        for (uint32_t i = 0; i < span.count; i++)
            if (gp_set_contains(sources, span.neighbors[i]) &&
                (graph->may_cross == NULL || graph->may_cross(graph, gp_span_edge(&span, i))))
                return gp_traversal_may_enter(traversal, vertex);
    return false;
}

void gp_collect_frontier(const GpTraversal *traversal, GpVertexSet *frontier) {
    for (size_t at = traversal->expanded; at < traversal->level_end; at++)
        gp_set_add(frontier, traversal->found[at]);
}
