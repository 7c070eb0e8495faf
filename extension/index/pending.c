#include "index/pending.h"

void pending_init(Pending *pending, const Shape *shape, const Meta *meta) {
    lender_init(&pending->lender, CurrentMemoryContext, NULL);
    pending->shape = *shape;
    pending->keys = (GpDictionary){.width = key_width(shape->family), .seed = meta->build_id};
    pending->vacuum_count = meta->vacuum_count;
    gp_chain_append(&pending->vertices, &pending->keys);
}

static void add_packed(Pending *pending, const PackedEntry *packed) {
    GpMemory *memory = &pending->lender.memory;
    uint32 number = pending->overlay.edge_count;
    Entry entry;

    entry_unpack(&pending->shape, packed, &entry);

    uint32 source = gp_chain_intern(&pending->vertices, entry.ends[0], memory);
    uint32 target = gp_chain_intern(&pending->vertices, entry.ends[1], memory);

    GP_RESERVE(memory, pending->entries, pending->entries_capacity, (size_t)number + 1);
    pending->entries[number] = packed;
    pending->heap_blocks = Max(pending->heap_blocks, ItemPointerGetBlockNumber(&entry.row) + 1);
    gp_overlay_add(&pending->overlay, source, target, memory);
}

void pending_add(const Entry *entry, void *argument) {
    Pending *pending = argument;
    PackedEntry *packed =
        gp_allocate(&pending->lender.memory, entry_pack(&pending->shape, entry, NULL));

    entry_pack(&pending->shape, entry, packed);
    add_packed(pending, packed);
}

/* Open queries may point into the copy. Only marks change, and later entries appear. */
static void recopy(const PendingPage *page, Relation index, const Meta *meta) {
    DeltaPosition position = page->position;

    delta_copy_page(index, meta->build_id, &position, page->copy);
}

static void copy_next_page(Pending *pending, Relation index, const Meta *meta,
                           DeltaPosition position) {
    PendingPage page = {position, gp_allocate(&pending->lender.memory, BLCKSZ)};

    GP_RESERVE(&pending->lender.memory, pending->pages, pending->pages_capacity,
               pending->page_count + 1);
    recopy(&page, index, meta);
    pending->pages[pending->page_count++] = page;
    pending->last_page_read = 0;
}

void pending_catch_up(Pending *pending, Relation index, const Meta *meta, uint32 count) {
    if (count > 0 && pending->page_count == 0)
        copy_next_page(pending, index, meta, meta->delta_head);
    while (pending->overlay.edge_count < count) {
        const PendingPage *last = &pending->pages[pending->page_count - 1];

        CHECK_FOR_INTERRUPTS();
        if (pending->last_page_read == page_payload_size(last->copy) &&
            page_head(last->copy)->next == InvalidBlockNumber)
            recopy(last, index, meta);
        if (pending->last_page_read == page_payload_size(last->copy)) {
            copy_next_page(pending, index, meta, delta_after(last->copy));
            continue;
        }

        const PackedEntry *packed =
            (const PackedEntry *)(page_payload(last->copy) + pending->last_page_read);

        add_packed(pending, packed);
        pending->last_page_read += packed_size(packed);
    }
}

void pending_refresh_marks(Pending *pending, Relation index, const Meta *meta) {
    if (pending->vacuum_count >= meta->vacuum_count)
        return;
    for (size_t i = 0; i < pending->page_count && meta->delta_deleted_count > 0; i++) {
        CHECK_FOR_INTERRUPTS();
        recopy(&pending->pages[i], index, meta);
    }
    pending->vacuum_count = meta->vacuum_count;
}
