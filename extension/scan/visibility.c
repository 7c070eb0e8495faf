#include "scan/visibility.h"

#include "access/heapam.h"
#include "access/xact.h"
#include "storage/predicate.h"

#define MAP_BYTES_PER_PAGE (BLCKSZ - MAXALIGN(SizeOfPageHeaderData))
#define BLOCKS_PER_MAP_BYTE (BITS_PER_BYTE / BITS_PER_HEAPBLOCK)
#define ALL_VISIBLE_BYTE 0x55

/* After so many merges in the midst of opening, every edge is checked against the heap instead. */
#define ATTEMPTS 3

static void copy_map(Visibility *visibility, BlockNumber blocks) {
    size_t size = ((size_t)blocks + BLOCKS_PER_MAP_BYTE - 1) / BLOCKS_PER_MAP_BYTE;
    Buffer buffer = InvalidBuffer;

    visibility->map = palloc(size);
    visibility->mapped_blocks = blocks;
    for (size_t offset = 0; offset < size; offset += MAP_BYTES_PER_PAGE) {
        size_t step = Min(size - offset, MAP_BYTES_PER_PAGE);

        visibilitymap_get_status(visibility->table, offset * BLOCKS_PER_MAP_BYTE, &buffer);
        if (BufferIsValid(buffer))
            memcpy(visibility->map + offset, PageGetContents(BufferGetPage(buffer)), step);
        else
            memset(visibility->map + offset, 0, step);
    }
    if (BufferIsValid(buffer))
        ReleaseBuffer(buffer);
    /* The map is read without a lock, and the marks must be read after it. */
    pg_read_barrier();
}

static bool map_is_all_visible(const Visibility *visibility) {
    size_t whole_bytes = visibility->mapped_blocks / BLOCKS_PER_MAP_BYTE;
    int last_bits = visibility->mapped_blocks % BLOCKS_PER_MAP_BYTE * BITS_PER_HEAPBLOCK;
    uint8 common = ALL_VISIBLE_BYTE;

    for (size_t i = 0; i < whole_bytes; i++)
        common &= visibility->map[i];
    if (last_bits > 0)
        common &= visibility->map[whole_bytes] | 0xff << last_bits;
    return common == ALL_VISIBLE_BYTE;
}

/*
 * The entries are fixed first, so the map already shows the insert of each. The marks are read
 * last, so they show every removal that the map does, unless a merge has moved the marking on.
 */
static bool open_with_map(Visibility *visibility, GraphRelations relations) {
    Reader *reader = visibility->reader;

    reader_open(reader, relations.table, relations.index);
    copy_map(visibility, reader->heap_blocks);
    if (!reader_refresh_marks(reader)) {
        visibility->mapped_blocks = 0;
        return false;
    }
    visibility->sees_every_entry =
        meta_deleted_entries(&reader->meta) == 0 && map_is_all_visible(visibility);
    return true;
}

void visibility_open(Visibility *visibility, Reader *reader, GraphRelations relations,
                     Snapshot snapshot, Budget *budget) {
    *visibility = (Visibility){
        .reader = reader, .table = relations.table, .snapshot = snapshot, .fetched = GP_NONE};
    PredicateLockRelation(relations.table, snapshot);
    PredicateLockRelation(relations.index, snapshot);
    if (!catalog_index_is_current(relations.index)) {
        reader_open_on_table(reader, relations.table, relations.index, snapshot, budget);
        visibility->sees_every_entry = true;
    } else if (IsolationIsSerializable()) {
        /* A delete looks for conflicts before it clears the map, so the map could hide one. */
        reader_open(reader, relations.table, relations.index);
    } else {
        for (int attempt = 0; attempt < ATTEMPTS; attempt++)
            if (open_with_map(visibility, relations))
                break;
    }
}

void visibility_close(Visibility *visibility) {
    if (BufferIsValid(visibility->buffer))
        ReleaseBuffer(visibility->buffer);
}

HeapTuple visibility_fetch(Visibility *visibility, uint32 entry) {
    if (entry == visibility->fetched)
        return &visibility->tuple;

    const ItemPointerData *root = reader_row(visibility->reader, entry);

    if (root == NULL)
        return NULL;

    ItemPointerData row = *root;

    CHECK_FOR_INTERRUPTS();
    visibility->heap_checks++;
    visibility->buffer = ReleaseAndReadBuffer(visibility->buffer, visibility->table,
                                              ItemPointerGetBlockNumber(&row));
    LockBuffer(visibility->buffer, BUFFER_LOCK_SHARE);

    bool is_visible = heap_hot_search_buffer(&row, visibility->table, visibility->buffer,
                                             visibility->snapshot, &visibility->tuple, NULL, true);

    LockBuffer(visibility->buffer, BUFFER_LOCK_UNLOCK);
    visibility->tuple.t_self = row;
    visibility->fetched = is_visible ? entry : GP_NONE;
    return is_visible ? &visibility->tuple : NULL;
}
