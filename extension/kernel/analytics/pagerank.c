/*
 * Result: the PageRank of each vertex. The rank of vertices without an outgoing edge is spread
 * over all vertices, as LDBC Graphalytics defines it.
 *
 * Method: power iteration, each vertex pulling from its in-neighbours. Shares are fixed-point
 * integers, so sums are exact in any order. A vertex's sum is then the difference of two running
 * totals over the edge array, and no branch depends on the length of a list.
 *
 * Paper: Page, Brin, Motwani and Winograd, "The PageRank Citation Ranking", 1999.
 */
#include "kernel/analytics/analytics.h"

#include <math.h>
#include <stdatomic.h>

/* A rank of 1 in fixed point. */
#define UNIT 0x1p62
#define BLOCK_VERTICES 512
#define BLOCK_EDGES 2048
#define PREFETCH 128

/* Only AVX-512 converts between doubles and 64-bit integers a vector at a time. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define WIDE_VECTORS __attribute__((target_clones("arch=x86-64-v4", "default")))
#else
#define WIDE_VECTORS
#endif

typedef struct Round {
    const GpDigraph *graph;
    const GpPageRank *state;
    bool pulls;
    /* What every vertex gets besides its in-neighbours' shares. */
    double base;
    _Atomic uint64_t dangling;
    _Atomic uint64_t change;
} Round;

/* Adds to totals[i] the shares in the lists of vertices first to first + i, modulo 2^64. */
static void add_running_totals(const GpDigraph *graph, int side, const uint64_t *shares,
                               size_t first, size_t count, uint64_t *totals) {
    const GpLists lists = graph->sides[side];
    const size_t edge_count = lists.offsets[graph->vertex_count];
    const uint32_t *ends = lists.offsets + first + 1;
    uint64_t running[BLOCK_EDGES + 1], total = 0;
    size_t done = 0;

    for (size_t edge = lists.offsets[first]; done < count; edge += BLOCK_EDGES) {
        const uint32_t *neighbors = lists.neighbors + edge;
        size_t left = ends[count - 1] - edge, length = left < BLOCK_EDGES ? left : BLOCK_EDGES;

        running[0] = total;
        const size_t ahead = edge_count - edge - length < PREFETCH ? 0 : PREFETCH;
#pragma GCC unroll 4
        for (size_t i = 0; i < length; i++) {
            __builtin_prefetch(&shares[neighbors[i + ahead]]);
            running[i + 1] = total += shares[neighbors[i]];
        }

        size_t stop = count;
        if (length < left)
            for (stop = done; ends[stop] - edge <= length;)
                stop++;
#pragma GCC unroll 4
        for (; done < stop; done++)
            totals[done] += running[ends[done] - edge];
    }
}

/* Turns running totals into ranks and shares. Returns the rank that has no edge to leave by. */
WIDE_VECTORS static uint64_t share_out(const Round *round, size_t first, size_t count,
                                       const uint64_t *restrict totals, double *restrict ranks,
                                       uint64_t *restrict shares) {
    const uint32_t *out = round->graph->sides[GP_SIDE_OUT].offsets + first;
    const uint32_t *in = round->graph->sides[GP_SIDE_IN].offsets + first;
    const uint32_t in_mask = round->graph->symmetric ? UINT32_MAX : 0;
    const double base = round->base, damping = round->state->damping;
    uint64_t dangling = 0;

    for (size_t i = 0; i < count; i++) {
        int64_t degree = (int64_t)(out[i + 1] - out[i]) + ((in[i + 1] - in[i]) & in_mask);

        ranks[i] = base + damping * (double)(int64_t)(totals[i + 1] - totals[i]);
        shares[i] = (int64_t)(ranks[i] / (double)(degree + (degree == 0)));
        dangling += shares[i] & -(uint64_t)(degree == 0);
    }
    return dangling;
}

static void rank_slice(void *argument, size_t begin, size_t end, int thread) {
    Round *round = argument;
    const GpDigraph *graph = round->graph;
    const GpPageRank state = *round->state;
    uint64_t dangling = 0;
    double change = 0;

    (void)thread;
    for (size_t first = begin; first < end; first += BLOCK_VERTICES) {
        const size_t count = end - first < BLOCK_VERTICES ? end - first : BLOCK_VERTICES;
        uint64_t totals[BLOCK_VERTICES + 1] = {0};
        double ranks[BLOCK_VERTICES];

        if (round->pulls)
            add_running_totals(graph, GP_SIDE_IN, state.shares, first, count, totals + 1);
        if (round->pulls && graph->symmetric)
            add_running_totals(graph, GP_SIDE_OUT, state.shares, first, count, totals + 1);
        dangling += share_out(round, first, count, totals, ranks, state.next_shares + first);
        for (size_t i = 0; i < count && state.ranks != NULL; i++) {
            change += fabs(ranks[i] / UNIT - state.ranks[first + i]);
            state.ranks[first + i] = ranks[i] / UNIT;
        }
    }
    round->dangling += dangling;
    round->change += (uint64_t)(change * UNIT);
}

static GpStatus run_round(const GpRunner *runner, const GpDigraph *graph, GpPageRank *state,
                          bool pulls, double spread) {
    Round round = {graph, state, pulls, spread / graph->vertex_count, 0, 0};
    GpStatus status = gp_for_vertices(runner, graph, GP_LINEAR_GRAIN, rank_slice, &round);
    uint64_t *written = state->next_shares;

    state->next_shares = state->shares;
    state->shares = written;
    state->dangling = round.dangling;
    state->change = (double)round.change / UNIT;
    return status;
}

GpStatus gp_pagerank_start(const GpRunner *runner, const GpDigraph *graph, GpPageRank *state) {
    return run_round(runner, graph, state, false, UNIT);
}

GpStatus gp_pagerank_round(const GpRunner *runner, const GpDigraph *graph, GpPageRank *state) {
    return run_round(runner, graph, state, true,
                     (1 - state->damping) * UNIT + state->damping * (double)state->dangling);
}
