#include "kernel/layout/topology.h"

#include <string.h>

#define RETURN_IF_STOPPED(runner)                                                                  \
    do {                                                                                           \
        GpStatus polled = gp_poll(runner);                                                         \
        if (polled != GP_OK)                                                                       \
            return polled;                                                                         \
    } while (0)

static GpStatus count_ends(const GpRunner *runner, const uint32_t *sources, const uint32_t *targets,
                           size_t edge_count, GpTopology *graph) {
    for (size_t edge = 0; edge < edge_count; edge++) {
        RETURN_IF_STOPPED(runner);
        if (sources[edge] >= graph->vertex_count || targets[edge] >= graph->vertex_count)
            return GP_BAD_INPUT;
        if (sources[edge] != targets[edge]) {
            graph->offsets[sources[edge] + 1]++;
            graph->offsets[targets[edge] + 1]++;
        }
    }
    for (uint32_t vertex = 0; vertex < graph->vertex_count; vertex++)
        graph->offsets[vertex + 1] += graph->offsets[vertex];
    return GP_OK;
}

/* Closes the room that repeats left unused; each list ends at its cursor. */
static void close_gaps(GpTopology *graph, const int64_t *cursors) {
    int64_t used = 0;
    for (uint32_t vertex = 0; vertex < graph->vertex_count; vertex++) {
        int64_t degree = cursors[vertex] - graph->offsets[vertex];
        memmove(graph->neighbors + used, graph->neighbors + graph->offsets[vertex],
                (size_t)degree * sizeof(uint32_t));
        graph->offsets[vertex] = used;
        used += degree;
    }
    graph->offsets[graph->vertex_count] = used;
}

GpStatus gp_topology_build(const GpRunner *runner, const uint32_t *sources, const uint32_t *targets,
                           size_t edge_count, uint32_t *scratch, int64_t *cursors,
                           GpTopology *graph) {
    GpStatus status = count_ends(runner, sources, targets, edge_count, graph);
    if (status != GP_OK)
        return status;

    memcpy(cursors, graph->offsets, graph->vertex_count * sizeof(int64_t));
    for (size_t edge = 0; edge < edge_count; edge++) {
        RETURN_IF_STOPPED(runner);
        if (sources[edge] != targets[edge]) {
            scratch[cursors[sources[edge]]++] = targets[edge];
            scratch[cursors[targets[edge]]++] = sources[edge];
        }
    }

    /* Transposing a symmetric graph sorts its lists, which brings repeats together. */
    memcpy(cursors, graph->offsets, graph->vertex_count * sizeof(int64_t));
    for (uint32_t vertex = 0; vertex < graph->vertex_count; vertex++) {
        RETURN_IF_STOPPED(runner);
        for (int64_t at = graph->offsets[vertex]; at < graph->offsets[vertex + 1]; at++) {
            uint32_t other = scratch[at];
            int64_t end = cursors[other];
            if (end == graph->offsets[other] || graph->neighbors[end - 1] != vertex)
                graph->neighbors[cursors[other]++] = vertex;
        }
    }
    close_gaps(graph, cursors);
    return GP_OK;
}

void gp_topology_extract(const GpTopology *graph, const uint32_t *members, uint32_t count,
                         uint32_t *slots, int64_t *offsets, int64_t *neighbors) {
    int64_t used = 0;
    for (uint32_t member = 0; member < count; member++)
        slots[members[member]] = member + 1;
    for (uint32_t member = 0; member < count; member++) {
        uint32_t vertex = members[member];
        offsets[member] = used;
        for (int64_t at = graph->offsets[vertex]; at < graph->offsets[vertex + 1]; at++) {
            uint32_t slot = slots[graph->neighbors[at]];
            if (slot != 0)
                neighbors[used++] = slot - 1;
        }
    }
    offsets[count] = used;
    for (uint32_t member = 0; member < count; member++)
        slots[members[member]] = 0;
}

GpStatus gp_topology_count_pages(const GpRunner *runner, const GpTopology *graph,
                                 const int64_t *pages, uint32_t *seen, uint64_t *total) {
    uint64_t sum = 0;
    for (uint32_t vertex = 0; vertex < graph->vertex_count; vertex++) {
        RETURN_IF_STOPPED(runner);
        if (pages[vertex] < 0)
            continue;
        seen[pages[vertex]] = vertex + 1;
        sum++;
        for (int64_t at = graph->offsets[vertex]; at < graph->offsets[vertex + 1]; at++) {
            int64_t page = pages[graph->neighbors[at]];
            if (page >= 0 && seen[page] != vertex + 1) {
                seen[page] = vertex + 1;
                sum++;
            }
        }
    }
    *total = sum;
    return GP_OK;
}
