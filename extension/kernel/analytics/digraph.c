#include "kernel/analytics/digraph.h"

typedef struct VertexLoop {
    const GpDigraph *graph;
    GpRangeBody body;
    void *argument;
} VertexLoop;

static size_t work_before(const GpDigraph *graph, size_t vertex) {
    return vertex + graph->sides[GP_SIDE_OUT].offsets[vertex] +
           graph->sides[GP_SIDE_IN].offsets[vertex];
}

static size_t first_vertex_from(const GpDigraph *graph, size_t work) {
    size_t low = 0, high = graph->vertex_count;

    while (low < high) {
        size_t middle = (low + high) / 2;
        if (work_before(graph, middle) < work)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void run_vertices(void *argument, size_t begin, size_t end, int thread) {
    const VertexLoop *loop = argument;

    loop->body(loop->argument, first_vertex_from(loop->graph, begin),
               first_vertex_from(loop->graph, end), thread);
}

GpStatus gp_for_vertices(const GpRunner *runner, const GpDigraph *graph, size_t grain,
                         GpRangeBody body, void *argument) {
    VertexLoop loop = {graph, body, argument};

    return gp_parallel_for(runner, work_before(graph, graph->vertex_count), grain, run_vertices,
                           &loop);
}

typedef struct DistinctCount {
    const GpDigraph *graph;
    uint32_t *stamps;
    uint32_t *degrees;
} DistinctCount;

static void count_distinct(void *argument, size_t begin, size_t end, int thread) {
    const DistinctCount *count = argument;
    uint32_t *stamps = count->stamps + (size_t)thread * count->graph->vertex_count;

    for (size_t vertex = begin; vertex < end; vertex++) {
        uint32_t stamp = vertex + 1, degree = 0;

        stamps[vertex] = stamp;
        for (int side = 0; side < GP_SIDES; side++) {
            GpLists lists = count->graph->sides[side];
            for (uint32_t i = lists.offsets[vertex], stop = lists.offsets[vertex + 1]; i < stop;
                 i++) {
                uint32_t neighbor = lists.neighbors[i];
                degree += stamps[neighbor] != stamp;
                stamps[neighbor] = stamp;
            }
        }
        count->degrees[vertex] = degree;
    }
}

GpStatus gp_distinct_degrees(const GpRunner *runner, const GpDigraph *graph, uint32_t *stamps,
                             uint32_t *degrees) {
    DistinctCount count = {graph, stamps, degrees};

    return gp_for_vertices(runner, graph, GP_LINEAR_GRAIN, count_distinct, &count);
}
