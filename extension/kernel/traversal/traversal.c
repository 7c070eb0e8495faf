#include "kernel/traversal/traversal.h"

extern const GpStrategy gp_scan_strategy;

const GpStrategy *const gp_strategies[] = {&gp_scan_strategy, NULL};

void gp_traversal_start(GpTraversal *traversal, GpGraph *graph, GpDirection direction,
                        const uint32_t *starts, size_t start_count, uint32_t max_depth,
                        const GpStrategy *strategy) {
    *traversal = (GpTraversal){.graph = graph,
                               .direction = direction,
                               .max_depth = max_depth,
                               .strategy = strategy != NULL ? strategy : &gp_scan_strategy,
                               .exempt = GP_NONE};
    gp_set_init(&traversal->seen, graph->vertex_count, graph->memory);
    for (size_t i = 0; i < start_count; i++)
        if (!gp_set_contains(&traversal->seen, starts[i]))
            gp_traversal_record(traversal, starts[i]);
    traversal->level_end = traversal->found_count;
}

bool gp_traversal_next(GpTraversal *traversal, GpBatch *batch) {
    while (traversal->reported == traversal->found_count) {
        if (traversal->expanded == traversal->level_end) {
            if (traversal->level_end == traversal->found_count)
                return false;
            traversal->level_end = traversal->found_count;
            traversal->depth++;
        }
        if (traversal->depth >= traversal->max_depth)
            return false;
        gp_check_interrupts(traversal->graph);
        traversal->strategy->advance(traversal);
    }
    *batch = (GpBatch){.vertices = traversal->found + traversal->reported,
                       .count = traversal->found_count - traversal->reported,
                       .depth = traversal->depth + (traversal->reported >= traversal->level_end)};
    traversal->reported = traversal->found_count;
    return true;
}
