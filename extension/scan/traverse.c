/* traverse, count_reachable, neighborhood and reachable. */
#include "scan/operations.h"

#include "kernel/traversal/traversal.h"
#include "scan/arguments.h"

#define MAX_STRATEGIES 8

enum {
    VERTEX_COLUMN,
    DEPTH_COLUMN
};

typedef struct Walk {
    GpTraversal traversal;
    uint32 min_depth;
    GpBatch batch;
    size_t emitted; /* of the batch */
} Walk;

/* NULL for 'auto'. */
static const GpStrategy *chosen_strategy(const GraphQuery *query) {
    const char *names[MAX_STRATEGIES] = {"auto"};

    for (int i = 0; gp_strategies[i] != NULL; i++)
        names[i + 1] = gp_strategies[i]->name;

    int choice = argument_choice(query, "strategy", names);

    return choice == 0 ? NULL : gp_strategies[choice - 1];
}

static void start_walk(GraphQuery *query) {
    Walk *walk = palloc0(sizeof(Walk));
    int64 least = Max(argument_count(query, "min_depth", 1), query->bounds.least);
    int64 most = Min(argument_count(query, "max_depth", GP_UNBOUNDED), query->bounds.most);
    VertexList starts = {0};

    if (least <= most)
        starts = argument_vertices(query, "start", least == 0);
    walk->min_depth = least;
    gp_traversal_start(&walk->traversal, &query->view->graph, query->direction, starts.vertices,
                       starts.count, most, chosen_strategy(query));
    query->state = walk;
}

static bool next_batch(Walk *walk) {
    while (gp_traversal_next(&walk->traversal, &walk->batch)) {
        walk->emitted = 0;
        if (walk->batch.depth >= walk->min_depth)
            return true;
    }
    walk->batch.count = walk->emitted = 0;
    return false;
}

static bool next_vertex(GraphQuery *query, Datum *values, bool *nulls) {
    Walk *walk = query->state;

    if (walk->emitted == walk->batch.count && !next_batch(walk))
        return false;
    if (query_wants(query, VERTEX_COLUMN))
        values[VERTEX_COLUMN] =
            vertices_key(query->view, walk->batch.vertices[walk->emitted], query->key_type);
    values[DEPTH_COLUMN] = Int32GetDatum(walk->batch.depth);
    walk->emitted++;
    return true;
}

static int64 count_vertices(GraphQuery *query) {
    Walk *walk = query->state;
    int64 count = 0;

    while (next_batch(walk))
        count += walk->batch.count;
    return count;
}

static bool next_count(GraphQuery *query, Datum *values, bool *nulls) {
    values[0] = Int64GetDatum(count_vertices(query));
    return true;
}

static bool next_array(GraphQuery *query, Datum *values, bool *nulls) {
    const GpTraversal *traversal = &((Walk *)query->state)->traversal;
    size_t count = count_vertices(query);
    /* The vertices that are deep enough were found last. */
    const uint32 *vertices = count > 0 ? traversal->found + traversal->found_count - count : NULL;

    values[0] = PointerGetDatum(vertices_key_array(query->view, vertices, count, query->key_type));
    return true;
}

static void start_reachable(GraphQuery *query) {
    uint32 max_depth = argument_count(query, "max_depth", GP_UNBOUNDED);
    bool *answer = palloc(sizeof(bool));
    uint32 start, target;

    *answer = argument_ends(query, &start, &target) &&
              gp_reachable(&query->view->graph, query->direction, start, target, max_depth);
    query->state = answer;
}

static bool next_answer(GraphQuery *query, Datum *values, bool *nulls) {
    values[0] = BoolGetDatum(*(bool *)query->state);
    return true;
}

static bool always(PlannerInfo *root, const Signature *signature, List *arguments) {
    return true;
}

const Operation traverse_operation = {.name = "traverse",
                                      .start = start_walk,
                                      .next = next_vertex,
                                      .count = count_vertices,
                                      .bounded_column = "depth",
                                      .is_ordered = always};
const Operation count_reachable_operation = {
    .name = "count_reachable", .start = start_walk, .next = next_count};
const Operation neighborhood_operation = {
    .name = "neighborhood", .start = start_walk, .next = next_array};
const Operation reachable_operation = {
    .name = "reachable", .start = start_reachable, .next = next_answer};
