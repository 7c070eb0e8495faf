/*
 * Iterators over the paths from a vertex (after Hassan et al., "Extending In-Memory Relational
 * Database Engines with Native Graph Support"). Each does only the work that its next path needs.
 */
#ifndef GP_PATHS_H
#define GP_PATHS_H

#include "kernel/paths/steps.h"

#define GP_ANY_LENGTH UINT32_MAX

typedef enum GpPathMode {
    GP_SIMPLE, /* no vertex twice */
    GP_TRAIL,  /* no edge twice */
    GP_WALK,
    GP_TREE, /* one path to each vertex: a shortest, or under GP_CHEAPEST_FIRST a cheapest */
} GpPathMode;

typedef enum GpPathOrder {
    GP_DEPTH_FIRST,
    GP_BREADTH_FIRST,
    GP_CHEAPEST_FIRST,
} GpPathOrder;

/* Conditions on the first edges of a path. `holds` is asked only of edges that may be crossed. */
typedef struct GpStepFilters GpStepFilters;
struct GpStepFilters {
    uint32_t count;
    bool (*holds)(const GpStepFilters *filters, uint32_t position, uint32_t edge);
};

typedef struct GpPathRules {
    GpGraph *graph;
    GpDirection direction;
    GpPathMode mode;
    uint32_t start;
    uint32_t target; /* GP_NONE for any */
    uint32_t min_length;
    uint32_t max_length;
    /* Longer paths are not wanted. Unlike `max_length`, this never changes the shape of a tree. */
    uint32_t longest_wanted;
    const GpStepFilters *step_filters; /* or NULL */
} GpPathRules;

typedef struct GpPaths GpPaths;
struct GpPaths {
    /* Not to be called again once it has returned false. */
    bool (*next)(GpPaths *paths);
    /* Optional, instead of `next`. */
    uint64_t (*count)(GpPaths *paths);
    /*
     * Optional, between calls of `next`: some of the following paths, if they differ from the
     * current one only in their last step. It tries up to `most` edges, and leaves `last` as it is.
     */
    int (*siblings)(GpPaths *paths, uint32_t *ends, double *costs, int most);
    GpPathRules rules;

    /* The current path is `last` and its predecessors in `steps`. */
    GpStep last;
    GpSteps steps;
};

/* These return NULL if they can tell at once that there is no path. */
GpPaths *gp_paths_open(GpPathRules rules, GpPathOrder order);
/* The `k` cheapest simple paths, cheapest first, and with `ties` any that cost no more. */
GpPaths *gp_cheapest_paths_open(GpGraph *graph, GpDirection direction, uint32_t start,
                                uint32_t target, uint32_t k, bool ties);

uint64_t gp_paths_count(GpPaths *paths);

#endif
