#include "kernel/overlay.h"

static size_t slot_count(const GpOverlay *overlay) {
    return overlay->slots != NULL ? (size_t)1 << (32 - overlay->slot_shift) : 0;
}

static void double_slots(GpOverlay *overlay, GpMemory *memory) {
    GpOverlayVertex *old_slots = overlay->slots;
    size_t old_count = slot_count(overlay);
    uint32_t shift = old_slots != NULL ? overlay->slot_shift - 1 : 32 - 6;
    size_t bytes = sizeof(GpOverlayVertex) << (32 - shift);

    overlay->slots = memset(gp_allocate(memory, bytes), 0xff, bytes);
    overlay->slot_shift = shift;
    for (size_t slot = 0; slot < old_count; slot++)
        if (old_slots[slot].vertex != GP_NONE)
            *gp_overlay_vertex(overlay, old_slots[slot].vertex) = old_slots[slot];
    gp_release(memory, old_slots);
}

void gp_overlay_add(GpOverlay *overlay, uint32_t source, uint32_t target, GpMemory *memory) {
    uint32_t number = overlay->edge_count;

    if (((size_t)overlay->slots_used + 2) * 2 > slot_count(overlay))
        double_slots(overlay, memory);
    if (number % GP_OVERLAY_BLOCK_EDGES == 0) {
        size_t block = number / GP_OVERLAY_BLOCK_EDGES;

        GP_RESERVE(memory, overlay->blocks, overlay->blocks_capacity, block + 1);
        overlay->blocks[block] =
            gp_allocate(memory, GP_OVERLAY_BLOCK_EDGES * sizeof(GpOverlayEdge));
    }

    GpOverlayEdge *edge = gp_overlay_edge(overlay, number);

    *edge = (GpOverlayEdge){{source, target}, {GP_NONE, GP_NONE}};
    for (int side = GP_OUT; side <= GP_IN; side++) {
        if (edge->ends[side] == GP_NONE)
            continue;

        GpOverlayVertex *slot = gp_overlay_vertex(overlay, edge->ends[side]);

        overlay->slots_used += slot->vertex == GP_NONE;
        slot->vertex = edge->ends[side];
        edge->older[side] = slot->newest[side];
        slot->newest[side] = number;
    }
    overlay->edge_count++;
}
