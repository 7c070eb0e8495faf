/* Looks up the neighbours or the keys of many vertices at once, for a routine. */
#ifndef GRAPHITE_RAGGED_H
#define GRAPHITE_RAGGED_H

#include "kernel/call.h"
#include "scan/query.h"

/* Zeroed at first. Each look-up overwrites the last. */
typedef struct RaggedBuffer {
    uint64 *offsets;
    size_t offsets_capacity;
    char *data;
    size_t data_capacity;
} RaggedBuffer;

GpRagged ragged_neighbors(GraphQuery *query, RaggedBuffer *buffer, const uint32 *vertices,
                          size_t count);
GpRagged ragged_keys(GraphQuery *query, RaggedBuffer *buffer, const uint32 *vertices, size_t count);

#endif
