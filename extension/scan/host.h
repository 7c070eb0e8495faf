/* What the server lends to the traversals of one view: statistics, threads and cached indexes. */
#ifndef GRAPHITE_HOST_H
#define GRAPHITE_HOST_H

#include "kernel/traversal/traversal.h"
#include "scan/query.h"

typedef struct Host {
    GpHost kernel; /* first, so that a callback finds its host */
    View *view;
    size_t transition_bytes; /* of the transition graph that was last asked for */
} Host;

/* The threads and options. It leaves the statistics at zero. */
GpHost host_describe(Relation index);

/* It is the query's `view_state`. */
Host *host_of(GraphQuery *query);

#endif
