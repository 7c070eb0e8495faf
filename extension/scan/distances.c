/* distances: one search for each start, which yields the vertices nearest first. */
#include "scan/operations.h"

#include "utils/float.h"

#include "kernel/paths/search.h"
#include "scan/arguments.h"

enum {
    START_COLUMN,
    VERTEX_COLUMN,
    COST_COLUMN
};

typedef struct Distances {
    GpSearch search;
    double max_cost;
    VertexList starts;
    size_t started;
    bool has_targets;
    GpVertexSet targets;
    size_t target_count; /* SIZE_MAX if every vertex is one */
    size_t missing;      /* from the current start */
} Distances;

static double read_max_cost(const GraphQuery *query) {
    const NullableDatum *given = argument_given(query, "max_cost");
    double max_cost = given != NULL ? DatumGetFloat8(given->value) : get_float8_infinity();

    if (!(max_cost >= 0))
        argument_reject("max_cost", float8out_internal(max_cost),
                        "Pass zero or a positive number.");
    return max_cost;
}

/* Drops the repeats from the list, and makes a set of the rest. */
static void collect(GpGraph *graph, VertexList *list, GpVertexSet *set) {
    size_t kept = 0;

    gp_set_init(set, graph->vertex_count, graph->memory);
    for (size_t i = 0; i < list->count; i++) {
        CHECK_FOR_INTERRUPTS();
        if (!gp_set_contains(set, list->vertices[i])) {
            gp_set_add(set, list->vertices[i]);
            list->vertices[kept++] = list->vertices[i];
        }
    }
    list->count = kept;
}

static void choose_targets(GraphQuery *query, Distances *distances) {
    VertexList targets = argument_vertices(query, "targets", false);
    uint32 sought;

    distances->has_targets = argument_given(query, "targets") != NULL;
    if (!distances->has_targets && argument_sought_vertex(query, &sought)) {
        distances->has_targets = true;
        targets = (VertexList){&sought, sought != GP_NONE};
    }
    collect(&query->view->graph, &targets, &distances->targets);
    distances->target_count = distances->has_targets ? targets.count : SIZE_MAX;
}

static void start_distances(GraphQuery *query) {
    Distances *distances = palloc0(sizeof(Distances));
    GpVertexSet starts;

    distances->max_cost = read_max_cost(query);
    distances->starts = argument_vertices(query, "start", true);
    collect(&query->view->graph, &distances->starts, &starts);
    gp_set_free(&starts);
    choose_targets(query, distances);
    gp_search_init(&distances->search, &query->view->graph, query->direction, false);
    query->state = distances;
}

static const GpStep *next_target(Distances *distances) {
    for (;;) {
        const GpStep *step =
            distances->missing > 0 ? gp_search_next(&distances->search, distances->max_cost) : NULL;

        CHECK_FOR_INTERRUPTS();
        if (step == NULL) {
            if (distances->started == distances->starts.count)
                return NULL;

            uint32 start = distances->starts.vertices[distances->started++];

            gp_search_start(&distances->search, start, start);
            distances->missing = distances->target_count;
        } else if (!distances->has_targets || gp_set_contains(&distances->targets, step->vertex)) {
            distances->missing--;
            return step;
        }
    }
}

static bool next_distance(GraphQuery *query, Datum *values, bool *nulls) {
    Distances *distances = query->state;
    const GpStep *step = next_target(distances);

    if (step == NULL)
        return false;
    if (query_wants(query, START_COLUMN))
        values[START_COLUMN] = vertices_key(
            query->view, distances->starts.vertices[distances->started - 1], query->key_type);
    if (query_wants(query, VERTEX_COLUMN))
        values[VERTEX_COLUMN] = vertices_key(query->view, step->vertex, query->key_type);
    values[COST_COLUMN] = Float8GetDatum(step->cost);
    return true;
}

static const char *by_cost_if_one_start(const Signature *signature, List *arguments) {
    Oid type = signature->types[signature_place(signature, "start")];

    return argument_element_type(type) == type ? "cost" : NULL;
}

const Operation distances_operation = {.name = "distances",
                                       .start = start_distances,
                                       .next = next_distance,
                                       .ordered_column = by_cost_if_one_start,
                                       .sought_column = "vertex"};
