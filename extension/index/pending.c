#include "index/pending.h"

void pending_init(Pending *pending, const Shape *shape, const Meta *meta) {
    lender_init(&pending->lender, CurrentMemoryContext, NULL);
    pending->shape = *shape;
    pending->vacuum_count = meta->vacuum_count;
    gp_overlay_init(&pending->overlay, key_width(shape->family), meta->build_id,
                    &pending->lender.memory);
}

static void add_packed(Pending *pending, const PackedEntry *packed) {
    uint32 number = pending->overlay.edge_count;
    Entry entry;

    entry_unpack(&pending->shape, packed, &entry);
    pending->heap_blocks = Max(pending->heap_blocks, ItemPointerGetBlockNumber(&entry.row) + 1);
    GP_RESERVE(&pending->lender.memory, pending->entries, pending->entries_capacity,
               (size_t)number + 1);
    pending->entries[number] = packed;
    gp_overlay_add(&pending->overlay, entry.ends);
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

static void add_rest_of_page(Pending *pending, Page page) {
    while (pending->last_page_read < page_payload_size(page)) {
        const PackedEntry *packed = (PackedEntry *)(page_payload(page) + pending->last_page_read);

        add_packed(pending, packed);
        pending->last_page_read += packed_size(packed);
    }
}

void pending_catch_up(Pending *pending, Relation index, const Meta *meta, uint32 count) {
    if (count > 0 && pending->page_count == 0) {
        gp_dictionary_reserve(&pending->overlay.keys, (size_t)count * KEY_COLUMNS,
                              &pending->lender.memory);
        copy_next_page(pending, index, meta, meta->delta_head);
    }
    while (pending->overlay.edge_count < count) {
        const PendingPage *last = &pending->pages[pending->page_count - 1];

        CHECK_FOR_INTERRUPTS();
        if (pending->last_page_read == page_payload_size(last->copy) &&
            page_head(last->copy)->next == InvalidBlockNumber)
            recopy(last, index, meta);
        if (pending->last_page_read < page_payload_size(last->copy))
            add_rest_of_page(pending, last->copy);
        else
            copy_next_page(pending, index, meta, delta_after(last->copy));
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
