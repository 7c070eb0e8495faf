#include "kernel/traversal/lookup.h"

#include "kernel/traversal/expand.h"

void gp_lookup_start(GpLookup *lookup, GpTraversal *traversal) {
    lookup->traversal = traversal;
    lookup->has_last_level = traversal->max_depth > 0;
    traversal->max_depth -= lookup->has_last_level;
    gp_map_init(&lookup->depths, traversal->graph->vertex_count, traversal->graph->memory);
}

uint32_t gp_lookup_depth(GpLookup *lookup, uint32_t vertex) {
    GpTraversal *traversal = lookup->traversal;
    GpBatch batch;
    uint32_t depth;

    while ((depth = gp_map_get(&lookup->depths, vertex)) == GP_NONE &&
           gp_traversal_next(traversal, &batch))
        for (size_t i = 0; i < batch.count; i++)
            gp_map_put(&lookup->depths, batch.vertices[i], batch.depth);
    /* A step from any earlier level would have been taken already. */
    if (depth == GP_NONE && lookup->has_last_level && traversal->depth == traversal->max_depth &&
        gp_is_one_step_from(traversal, &traversal->seen, vertex))
        return traversal->max_depth + 1;
    return depth;
}
