#include "kernel/paths/orders.h"

GpPaths *gp_paths_open(GpPathRules rules, GpPathOrder order) {
    if (rules.longest_wanted > rules.max_length)
        rules.longest_wanted = rules.max_length;
    if (rules.min_length > rules.longest_wanted)
        return NULL;
    /* In a tree by cost, a long path can take a vertex from a short one. */
    if (rules.mode != GP_TREE || order != GP_CHEAPEST_FIRST)
        rules.max_length = rules.longest_wanted;

    if (order == GP_CHEAPEST_FIRST)
        return gp_best_first_open(&rules, false);
    if (rules.target != GP_NONE && rules.mode == GP_TREE)
        return gp_breadth_first_open(&rules);
    if (order == GP_DEPTH_FIRST)
        return gp_depth_first_open(&rules);
    return rules.target != GP_NONE ? gp_best_first_open(&rules, true)
                                   : gp_breadth_first_open(&rules);
}

uint64_t gp_paths_count(GpPaths *paths) {
    uint64_t count = 0;

    if (paths->count != NULL)
        return paths->count(paths);
    while (paths->next(paths))
        count++;
    return count;
}

void *gp_paths_allocate(const GpPathRules *rules, size_t size, bool (*next)(GpPaths *paths)) {
    GpPaths *paths = gp_allocate_zeroed(rules->graph->memory, size);

    paths->next = next;
    paths->rules = *rules;
    return paths;
}

/* An edge can only repeat where its far end does, so neither search goes back beyond `shortest`. */
bool gp_path_repeats(const GpPaths *paths, const GpVertexMap *shortest, uint32_t from,
                     uint32_t edge, uint32_t vertex) {
    const GpStep *steps = paths->steps.items;
    GpPathMode mode = paths->rules.mode;
    uint32_t earliest = mode == GP_WALK ? GP_NONE : gp_map_get(shortest, vertex);

    if (earliest == GP_NONE || mode == GP_TREE)
        return earliest != GP_NONE;
    gp_check_interrupts(paths->rules.graph);
    for (; from != GP_NONE && steps[from].length >= steps[earliest].length;
         from = steps[from].previous)
        if (mode == GP_SIMPLE ? steps[from].vertex == vertex : steps[from].edge == edge)
            return true;
    return false;
}
