#include "kernel/flat.h"

#define BLOCK 1024

static uint32_t *allocate_numbers(GpGraph *graph, size_t count) {
    return gp_allocate(graph->memory, count * sizeof(uint32_t));
}

static const uint32_t *offsets_for_all_vertices(GpGraph *graph, GpSide side) {
    const GpSegment *segment = &graph->segments[0];
    const uint32_t *offsets = segment->sides[side].offsets;

    if (graph->vertex_count == segment->vertex_limit)
        return offsets;

    uint32_t *padded = allocate_numbers(graph, (size_t)graph->vertex_count + 1);

    memcpy(padded, offsets, segment->vertex_limit * sizeof(uint32_t));
    for (size_t vertex = segment->vertex_limit; vertex <= graph->vertex_count; vertex++)
        padded[vertex] = segment->edge_count;
    return padded;
}

static inline uint32_t has_edge(const GpSegment *segment, size_t vertex) {
    const uint32_t *out = segment->sides[GP_OUT].offsets, *in = segment->sides[GP_IN].offsets;

    return (out[vertex] != out[vertex + 1]) | (in[vertex] != in[vertex + 1]);
}

static bool keeps_every_vertex(GpGraph *graph, const uint64_t *kept) {
    const GpSegment *segment = &graph->segments[0];

    for (size_t first = 0; first < graph->vertex_count; first += BLOCK) {
        uint32_t all_have_edges = first + BLOCK <= segment->vertex_limit;

        gp_check_interrupts(graph);
        /* Without an early exit, this loop takes a vector at a time. */
        if (all_have_edges)
            for (size_t i = 0; i < BLOCK; i++)
                all_have_edges &= has_edge(segment, first + i);
        if (all_have_edges)
            continue;
        for (size_t vertex = first; vertex < first + BLOCK && vertex < graph->vertex_count;
             vertex++)
            if (!gp_bit_is_set(kept, vertex) &&
                (vertex >= segment->vertex_limit || !has_edge(segment, vertex)))
                return false;
    }
    return true;
}

static bool borrow_segment(GpGraph *graph, const uint64_t *kept, GpFlatGraph *flat) {
    const GpSegment *segment = &graph->segments[0];

    if (!gp_is_one_segment(graph) || !gp_allows_everything(graph))
        return false;
    for (int side = GP_OUT; side <= GP_IN; side++) {
        GP_NEED(segment->image, segment->sides[side].offsets, (size_t)segment->vertex_limit + 1);
        GP_NEED(segment->image, segment->sides[side].neighbors, segment->edge_count);
    }

    if (!keeps_every_vertex(graph, kept))
        return false;
    *flat = (GpFlatGraph){.vertex_count = graph->vertex_count, .edge_count = segment->edge_count};
    for (int side = GP_OUT; side <= GP_IN; side++) {
        flat->offsets[side] = offsets_for_all_vertices(graph, side);
        flat->neighbors[side] = segment->sides[side].neighbors;
    }
    return true;
}

static void copy_usable_edges(GpGraph *graph, uint64_t *kept, uint32_t *offsets, uint32_t *targets,
                              uint32_t *edges) {
    uint32_t count = 0;

    for (uint32_t source = 0; source < graph->vertex_count; source++) {
        GpCursor cursor = gp_cursor(source, GP_FORWARD);
        GpSpan span;

        gp_check_interrupts(graph);
        offsets[source] = count;
        while (gp_next_span(graph, &cursor, &span)) {
            for (uint32_t i = 0; i < span.count; i++) {
                uint32_t target = span.neighbors[i];

                if (!gp_may_cross(graph, span.first_edge + i))
                    continue;
                gp_set_bit(kept, source);
                gp_set_bit(kept, target);
                if (gp_may_enter(graph, source) && gp_may_enter(graph, target)) {
                    targets[count] = target;
                    edges[count++] = span.first_edge + i;
                }
            }
        }
    }
    offsets[graph->vertex_count] = count;
}

static void drop_other_vertices(GpGraph *graph, const uint64_t *kept, uint32_t *offsets,
                                uint32_t *targets, GpFlatGraph *flat) {
    uint32_t *codes = allocate_numbers(graph, graph->vertex_count);
    uint32_t *renumbered = allocate_numbers(graph, graph->vertex_count);
    uint32_t count = 0;

    for (uint32_t vertex = 0; vertex < graph->vertex_count; vertex++) {
        gp_check_interrupts(graph);
        if (gp_bit_is_set(kept, vertex) && gp_may_enter(graph, vertex)) {
            renumbered[vertex] = count;
            offsets[count] = offsets[vertex];
            codes[count++] = vertex;
        }
    }
    offsets[count] = flat->edge_count;
    for (uint32_t edge = 0; edge < flat->edge_count && count < graph->vertex_count; edge++) {
        gp_check_interrupts(graph);
        targets[edge] = renumbered[targets[edge]];
    }
    gp_release(graph->memory, renumbered);
    flat->vertex_count = count;
    flat->codes = codes;
}

static void transpose(GpGraph *graph, GpFlatGraph *flat) {
    const uint32_t *out = flat->offsets[GP_OUT];
    const uint32_t *targets = flat->neighbors[GP_OUT];
    /* Counted two places on and filled one place on, the offsets end up in place. */
    uint32_t *offsets =
        gp_allocate_zeroed(graph->memory, ((size_t)flat->vertex_count + 2) * sizeof(uint32_t));
    uint32_t *sources = allocate_numbers(graph, flat->edge_count);

    for (uint32_t edge = 0; edge < flat->edge_count; edge++) {
        gp_check_interrupts(graph);
        offsets[(size_t)targets[edge] + 2]++;
    }
    for (size_t vertex = 0; vertex < flat->vertex_count; vertex++)
        offsets[vertex + 2] += offsets[vertex + 1];
    for (uint32_t source = 0; source < flat->vertex_count; source++) {
        gp_check_interrupts(graph);
        for (uint32_t edge = out[source]; edge < out[source + 1]; edge++)
            sources[offsets[targets[edge] + 1]++] = source;
    }
    flat->offsets[GP_IN] = offsets;
    flat->neighbors[GP_IN] = sources;
}

void gp_flatten(GpGraph *graph, uint64_t *kept, GpFlatGraph *flat) {
    if (borrow_segment(graph, kept, flat))
        return;

    uint32_t *offsets = allocate_numbers(graph, (size_t)graph->vertex_count + 1);
    uint32_t *targets = allocate_numbers(graph, graph->edge_limit);
    uint32_t *edges = allocate_numbers(graph, graph->edge_limit);

    copy_usable_edges(graph, kept, offsets, targets, edges);
    *flat = (GpFlatGraph){.edge_count = offsets[graph->vertex_count],
                          .offsets = {offsets},
                          .neighbors = {targets},
                          .edges = edges};
    drop_other_vertices(graph, kept, offsets, targets, flat);
    transpose(graph, flat);
}
