#include "kernel/paths/search.h"

void gp_search_init(GpSearch *search, GpGraph *graph, GpDirection direction, bool counts_edges) {
    *search = (GpSearch){.graph = graph,
                         .direction = direction,
                         .counts_edges = counts_edges || graph->cost == NULL};
    gp_map_init(&search->best, graph->vertex_count, graph->memory);
}

void gp_search_start(GpSearch *search, uint32_t origin, uint32_t exempt) {
    if (search->steps.count > 0)
        gp_map_clear(&search->best);
    search->steps.count = search->queue.count = search->taken = search->reported = 0;
    search->exempt = exempt;
    gp_search_offer(search, gp_first_step(origin));
}

static inline bool improves(const GpSearch *search, uint32_t vertex, double cost) {
    uint32_t known = gp_map_get(&search->best, vertex);

    return known == GP_NONE || cost < search->steps.items[known].cost;
}

static inline void record(GpSearch *search, GpStep step) {
    uint32_t number = gp_steps_add(&search->steps, step, search->graph->memory);

    gp_map_put(&search->best, step.vertex, number);
    if (!search->counts_edges)
        gp_queue_push(&search->queue, step.cost, number, search->graph->memory);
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
static inline void relax_by_cost(GpSearch *search, uint32_t from, const GpSpan *span) {
    bool is_unchecked = gp_allows_everything(search->graph) && search->avoided == NULL;
    double so_far = search->steps.items[from].cost;

    for (uint32_t i = 0; i < span->count; i++) {
        uint32_t neighbor = span->neighbors[i];
        uint32_t edge = gp_span_edge(span, i);
        double cost = stored_cost(search->graph, edge);

        if (gp_likely(cost >= 0)) {
            if (!improves(search, neighbor, so_far + cost) ||
                !(is_unchecked || cost_to_enter(search, edge, neighbor) >= 0))
                continue;
        } else {
            cost = cost_to_enter(search, edge, neighbor);
            if (!(cost >= 0) || !improves(search, neighbor, so_far + cost))
                continue;
        }
        record(search, gp_step_after(&search->steps, from, edge, neighbor, cost));
    }
}

void gp_search_expand(GpSearch *search, uint32_t step) {
    GpCursor cursor = gp_cursor(search->steps.items[step].vertex, search->direction);
    GpSpan span;

    gp_check_interrupts(search->graph);
    while (gp_next_span(search->graph, &cursor, &span)) {
        if (search->counts_edges)
            relax_by_length(search, step, &span);
        else
            relax_by_cost(search, step, &span);
    }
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
