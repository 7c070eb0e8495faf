/* What the statistics and a call's constant arguments say of it before it runs. */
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

Estimator forecast_vertices;
Estimator forecast_paths;
Estimator forecast_distances;
/* A routine that takes `key_type` gives a row for each vertex. Of others nothing is known. */
Estimator forecast_routine;

#endif
