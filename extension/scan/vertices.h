/* The vertices of a view: the ends of the edges that the caller sees, and the vertex table's rows.
 */
#ifndef GRAPHITE_VERTICES_H
#define GRAPHITE_VERTICES_H

#include "kernel/flat.h"
#include "scan/view.h"

#define KEY_PREFETCH_DISTANCE 8

void vertices_set_filter(View *view, text *filter);
void vertices_close(View *view);

/*
 * The number of a key, or GP_NONE. The index may know a key that is no vertex for the caller, and
 * such a number merely reaches nothing. Where the vertex itself will be shown, ask for `existing`:
 * that may add to graph.vertex_count, so do it before starting a kernel.
 */
uint32 vertices_find(View *view, GpKey key, bool existing);

static inline Datum vertices_key(const View *view, uint32 vertex, Oid type) {
    GpKey key = gp_chain_key(&view->reader.vertices, vertex);

    return type == INT8OID ? Int64GetDatum(key.integer)
                           : key_to_datum(view->reader.shape.family, key, type);
}

/* For a loop that shows the keys of `vertices`, and has come to place `at`. */
static pg_attribute_always_inline void
vertices_prefetch_key(const View *view, const uint32 *vertices, size_t count, size_t at) {
    const GpDictionary *base = view->reader.vertices.links[0];
    uint32 vertex = vertices[Min(at + KEY_PREFETCH_DISTANCE, count - 1)];

    if (vertex < base->count && base->width == GP_VARYING_KEYS)
        __builtin_prefetch(base->offsets + vertex);
    else if (vertex < base->count)
        __builtin_prefetch(base->keys + (size_t)vertex * base->width);
}

ArrayType *vertices_key_array(const View *view, const uint32 *vertices, size_t count, Oid type);

/* The whole view, with the vertex table's rows that have no edge. */
void vertices_flatten(View *view, GpFlatGraph *flat);

#endif
