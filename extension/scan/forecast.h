/* What the statistics and a call's constant arguments say of a traversal before it runs. */
#ifndef GRAPHITE_FORECAST_H
#define GRAPHITE_FORECAST_H

#include "kernel/traversal/controller.h"
#include "scan/query.h"

typedef struct Forecast {
    GpHost host;
    GpOutline outline;
    uint32 min_depth;
} Forecast;

/*
 * False if the graph is not known yet, has no statistics, is locked, or is not wholly open to the
 * current role. It neither waits nor fails, since the query may never read the graph. `root` may be
 * NULL.
 */
bool forecast_traversal(PlannerInfo *root, const Signature *signature, List *arguments,
                        Bounds bounds, Forecast *forecast);

/* An Operation's `estimate`. */
bool forecast_estimate(PlannerInfo *root, const Signature *signature, List *arguments,
                       Bounds bounds, Estimate *estimate);

#endif
