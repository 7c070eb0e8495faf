/* Adjacency lists for the edges that no segment holds yet. They only ever grow. */
#ifndef GP_OVERLAY_H
#define GP_OVERLAY_H

#include "kernel/vertex_set.h"

/* cffi: begin */
/* An edge is on side GP_OUT of its source, and on side GP_IN of its target. */
typedef enum GpSide {
    GP_OUT,
    GP_IN,
} GpSide;

typedef struct GpOverlayEdge {
    uint32_t ends[2];  /* source and target; GP_NONE for a row that lacks one */
    uint32_t older[2]; /* the edge before this one on that side of that end */
} GpOverlayEdge;

typedef struct GpOverlayVertex {
    uint32_t vertex;
    uint32_t newest[2];
} GpOverlayVertex;

typedef struct GpOverlay {
    GpOverlayEdge **blocks; /* edges never move, since an open query may point at them */
    size_t blocks_capacity;
    uint32_t edge_count;
    GpOverlayVertex *slots;
    uint32_t slot_shift;
    uint32_t slots_used;
} GpOverlay;

/* The overlay stays whole if `memory` unwinds. */
void gp_overlay_add(GpOverlay *overlay, uint32_t source, uint32_t target, GpMemory *memory);
/* cffi: end */

#define GP_OVERLAY_BLOCK_EDGES 512

static inline GpOverlayEdge *gp_overlay_edge(const GpOverlay *overlay, uint32_t number) {
    return &overlay->blocks[number / GP_OVERLAY_BLOCK_EDGES][number % GP_OVERLAY_BLOCK_EDGES];
}

/* The slot that holds the vertex, or the vacant one that would. The overlay must not be empty. */
static inline GpOverlayVertex *gp_overlay_vertex(const GpOverlay *overlay, uint32_t vertex) {
    uint32_t mask = UINT32_MAX >> overlay->slot_shift;
    uint32_t slot = gp_vertex_slot(vertex, overlay->slot_shift);

    while (overlay->slots[slot].vertex != vertex && overlay->slots[slot].vertex != GP_NONE)
        slot = (slot + 1) & mask;
    return &overlay->slots[slot];
}

#endif
