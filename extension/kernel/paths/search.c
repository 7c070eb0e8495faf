#include "kernel/paths/search.h"

/* A search that has met this share of the vertices is worth reading the whole base for. */
#define WIDE_SHARE 64
#define PREFETCH_LAG 4

/* The loop over a row must hold no call, and must know its side when it is compiled. */
#define HOT static inline __attribute__((always_inline))

void gp_search_init(GpSearch *search, GpGraph *graph, GpDirection direction, bool counts_edges) {
    *search = (GpSearch){.graph = graph,
                         .direction = direction,
                         .counts_edges = counts_edges || graph->cost == NULL};
    gp_map_init(&search->best, graph->vertex_count, graph->memory);
}

/* Without a branch: whether the vertex is new cannot be predicted. */
static inline bool improves(const GpSearch *search, uint32_t vertex, double cost) {
    uint32_t known = gp_map_get(&search->best, vertex);
    uint32_t is_new = known == GP_NONE;

    return is_new | (cost < search->steps.items[known + is_new].cost);
}

HOT void record(GpSearch *search, GpStep step) {
    uint32_t number = gp_steps_add(&search->steps, step, search->graph->memory);

    gp_map_put(&search->best, step.vertex, number);
    if (!search->counts_edges)
        gp_queue_push(&search->queue, step.cost, number, search->graph->memory);
}

void gp_search_start(GpSearch *search, uint32_t origin, uint32_t exempt) {
    if (search->steps.count > 0)
        gp_map_clear(&search->best);
    search->steps.count = search->queue.count = search->taken = search->reported = 0;
    search->exempt = exempt;
    search->is_wide = false;
    record(search, gp_first_step(origin));
}

void gp_search_offer(GpSearch *search, GpStep step) {
    if (improves(search, step.vertex, step.cost))
        record(search, step);
}

uint32_t gp_search_take(GpSearch *search) {
    if (search->counts_edges)
        return (uint32_t)search->taken++;

    uint32_t step = gp_queue_pop(&search->queue);

    return gp_map_get(&search->best, search->steps.items[step].vertex) == step ? step : GP_NONE;
}

static inline double cost_to_enter(const GpSearch *search, uint32_t edge, uint32_t vertex) {
    if (search->avoided != NULL && gp_stack_contains(search->avoided, vertex))
        return GP_IMPOSSIBLE;
    return gp_cost_to_enter(search->graph, edge, vertex, search->exempt);
}

static inline void relax_by_length(GpSearch *search, uint32_t from, const GpSpan *span) {
    for (uint32_t i = 0; i < span->count; i++) {
        uint32_t neighbor = span->neighbors[i];

        if (gp_map_get(&search->best, neighbor) != GP_NONE)
            continue;

        uint32_t edge = gp_span_edge(span, i);

        if (cost_to_enter(search, edge, neighbor) >= 0)
            record(search, gp_step_after(&search->steps, from, edge, neighbor, 1));
    }
}

/* NaN unless the base holds it. This asks no callback, so it may precede gp_may_cross(). */
static inline double stored_cost(const GpGraph *graph, uint32_t edge) {
    const GpSegment *base = &graph->segments[0];
    uint32_t position = edge - base->first_edge;

    if (graph->segment_count == 0 || base->weights == NULL || position >= base->edge_count)
        return NAN;
    GP_NEED(base->image, base->weights + position, 1);
    return base->weights[position];
}

/* A cost that is not stored is computed even where it cannot help, so a negative one is noticed. */
HOT bool relax(GpSearch *search, uint32_t from, uint32_t edge, uint32_t neighbor, double stored) {
    GpStep step = gp_step_after(&search->steps, from, edge, neighbor, stored);

    if (gp_likely(stored >= 0)) {
        if (!improves(search, neighbor, step.cost))
            return false;
        if (!(gp_allows_everything(search->graph) && search->avoided == NULL) &&
            !(cost_to_enter(search, edge, neighbor) >= 0))
            return false;
    } else {
        step.cost = search->steps.items[from].cost + cost_to_enter(search, edge, neighbor);
        if (!(step.cost >= 0) || !improves(search, neighbor, step.cost))
            return false;
    }
    record(search, step);
    return true;
}

static void relax_spans(GpSearch *search, uint32_t from, GpCursor cursor) {
    GpSpan span;

    while (gp_next_span(search->graph, &cursor, &span)) {
        if (search->counts_edges)
            relax_by_length(search, from, &span);
        for (uint32_t i = 0; !search->counts_edges && i < span.count; i++) {
            uint32_t edge = gp_span_edge(&span, i);

            relax(search, from, edge, span.neighbors[i], stored_cost(search->graph, edge));
        }
    }
}

/* Fills the base's arrays, so that relax_row() can read them without asking. */
static bool widen(GpSearch *search) {
    const GpSegment *base = &search->graph->segments[0];

    if (search->counts_edges || search->graph->segment_count == 0 || base->weights == NULL ||
        base->rows != NULL || base->selects_labels || base->first_edge != 0)
        return false;
    GP_NEED(base->image, base->weights, base->edge_count);
    for (GpSide side = GP_OUT; side <= GP_IN; side++) {
        if (!gp_follows(search->direction, side))
            continue;
        GP_NEED(base->image, base->sides[side].offsets, (size_t)base->vertex_limit + 1);
        GP_NEED(base->image, base->sides[side].neighbors, base->edge_count);
        if (side == GP_IN)
            GP_NEED(base->image, base->sides[side].edges, base->edge_count);
    }
    return true;
}

/*
 * A step waits in the queue long enough to fetch its vertex's edges into the processor's cache.
 * Each address comes from the previous fetch, so the stages work on ever older steps.
 */
HOT void prefetch_queued(const GpSearch *search, const GpSegment *base, GpSide side) {
    const GpAdjacency *rows = &base->sides[side];
    const GpStep *newest = &search->steps.items[search->steps.count - 1];
    uint32_t older = newest[-PREFETCH_LAG].vertex;
    uint32_t oldest = newest[-2 * PREFETCH_LAG].vertex;

    if (older >= base->vertex_limit || oldest >= base->vertex_limit)
        return;
    __builtin_prefetch(rows->offsets + newest->vertex);
    __builtin_prefetch(rows->neighbors + rows->offsets[older]);
    if (side == GP_OUT) {
        __builtin_prefetch(base->weights + rows->offsets[older]);
        __builtin_prefetch(base->weights + rows->offsets[older + 1]);
        return;
    }

    uint32_t begin = rows->offsets[oldest];
    uint32_t end = rows->offsets[oldest + 1];

    __builtin_prefetch(rows->edges + rows->offsets[older]);
    if (begin < end) {
        __builtin_prefetch(base->weights + rows->edges[begin]);
        __builtin_prefetch(base->weights + rows->edges[begin + (end - begin) / 2]);
        __builtin_prefetch(base->weights + rows->edges[end - 1]);
    }
}

/* On a large graph the queue is so long that a row may have left the cache again by its turn. */
HOT void prefetch_next(const GpSearch *search, const GpSegment *base, GpSide side) {
    const GpAdjacency *rows = &base->sides[side];
    uint32_t next = search->queue.count > 0
                        ? search->steps.items[search->queue.entries[0].item].vertex
                        : GP_NONE;

    if (next >= base->vertex_limit)
        return;
    __builtin_prefetch(rows->neighbors + rows->offsets[next]);
    if (side == GP_OUT)
        __builtin_prefetch(base->weights + rows->offsets[next]);
    else
        __builtin_prefetch(rows->edges + rows->offsets[next]);
    if (search->best.values != NULL)
        __builtin_prefetch(search->best.values + next);
}

HOT void relax_row(GpSearch *search, uint32_t from, uint32_t vertex, GpSide side) {
    GpGraph *graph = search->graph;
    const GpSegment *base = &graph->segments[0];
    GpAdjacency rows = base->sides[side];
    const double *weights = base->weights;
    uint32_t end = rows.offsets[vertex + 1];

    prefetch_next(search, base, side);
    graph->edges_read += end - rows.offsets[vertex];
    for (uint32_t at = rows.offsets[vertex]; at < end; at++) {
        uint32_t edge = side == GP_OUT ? at : rows.edges[at];

        if (relax(search, from, edge, rows.neighbors[at], weights[edge]))
            prefetch_queued(search, base, side);
    }
    if (!gp_is_one_segment(graph))
        relax_spans(search, from, (GpCursor){.vertex = vertex, .sides = 1 << side, .part = 1});
}

void gp_search_expand(GpSearch *search, uint32_t step) {
    GpGraph *graph = search->graph;
    uint32_t vertex = search->steps.items[step].vertex;

    gp_check_interrupts(graph);
    if (search->is_wide && vertex < graph->segments[0].vertex_limit) {
        if (gp_follows(search->direction, GP_OUT))
            relax_row(search, step, vertex, GP_OUT);
        if (gp_follows(search->direction, GP_IN))
            relax_row(search, step, vertex, GP_IN);
        return;
    }
    relax_spans(search, step, gp_cursor(vertex, search->direction));
    if (!search->is_wide &&
        search->steps.count > graph->vertex_count / WIDE_SHARE + 2 * PREFETCH_LAG)
        search->is_wide = widen(search);
}

void gp_search_grow(GpSearch *search, size_t count, double radius) {
    for (; count > 0 && gp_search_front(search) < radius; count--) {
        uint32_t step = gp_search_take(search);

        if (step != GP_NONE)
            gp_search_expand(search, step);
    }
}

/* A length is final as soon as its vertex is found. */
static const GpStep *next_by_length(GpSearch *search, double max_cost) {
    while (search->reported == search->steps.count) {
        if (!(gp_search_front(search) + 1 <= max_cost))
            return NULL;
        gp_search_expand(search, gp_search_take(search));
    }
    return &search->steps.items[search->reported++];
}

/* `reported` is one more than the number of the step that awaits expansion, or zero. */
static const GpStep *next_by_cost(GpSearch *search, double max_cost) {
    if (search->reported > 0)
        gp_search_expand(search, (uint32_t)search->reported - 1);
    search->reported = 0;
    while (gp_search_front(search) <= max_cost) {
        uint32_t step = gp_search_take(search);

        if (step != GP_NONE) {
            search->reported = (size_t)step + 1;
            return &search->steps.items[step];
        }
        gp_check_interrupts(search->graph);
    }
    return NULL;
}

const GpStep *gp_search_next(GpSearch *search, double max_cost) {
    return search->counts_edges ? next_by_length(search, max_cost) : next_by_cost(search, max_cost);
}
