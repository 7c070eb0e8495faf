#include "index/entry.h"

#include "access/tableam.h"
#include "access/tupmacs.h"
#include "access/visibilitymap.h"
#include "catalog/index.h"
#include "utils/array.h"
#include "utils/datum.h"
#include "utils/guc.h"
#include "utils/snapmgr.h"

#define ALIGNED(size) TYPEALIGN(8, size)

size_t value_size(const ValueType *type, Datum value) {
    return type->length > 0 ? (size_t)type->length : datumGetSize(value, false, type->length);
}

void value_store(const ValueType *type, Datum value, void *place) {
    if (type->by_value)
        store_att_byval(place, value, type->length);
    else
        memcpy(place, DatumGetPointer(value), value_size(type, value));
}

static size_t pack_end(Oid family, GpKey key, char *place) {
    size_t prefix = family == TEXTOID ? sizeof(key.size) : 0;

    if (place != NULL) {
        memcpy(place, &key.size, prefix);
        memcpy(place + prefix, family == INT8OID ? (const char *)&key.integer : key.bytes,
               key.size);
    }
    return ALIGNED(prefix + key.size);
}

static GpKey unpack_end(Oid family, const char *place) {
    if (family == INT8OID)
        return gp_integer_key(*(const int64 *)place);
    if (family == UUIDOID)
        return gp_bytes_key(place, UUID_LEN);
    return gp_bytes_key(place + sizeof(uint32), *(const uint32 *)place);
}

size_t entry_pack(const Shape *shape, const Entry *entry, PackedEntry *packed) {
    char *start = (char *)packed;
    size_t size = sizeof(PackedEntry);
    uint16 flags = 0;
    uint64 null_mask = 0;

    /* Padding is checksummed and logged, so it must not hold stray bytes. */
    if (packed != NULL)
        memset(packed, 0, entry_pack(shape, entry, NULL));
    for (int side = 0; side < KEY_COLUMNS; side++) {
        if (entry->ends[side].is_null)
            flags |= PACKED_NULL_END(side);
        else
            size += pack_end(shape->family, entry->ends[side], start ? start + size : NULL);
    }

    size_t mask_offset = size;

    if (shape->included_count > 0)
        size += sizeof(null_mask);
    for (int i = 0; i < shape->included_count; i++) {
        if (entry->nulls[i]) {
            null_mask |= UINT64CONST(1) << i;
            continue;
        }
        if (packed != NULL)
            value_store(&shape->included[i], entry->values[i], start + size);
        size += ALIGNED(value_size(&shape->included[i], entry->values[i]));
    }
    if (packed != NULL) {
        *packed = (PackedEntry){(uint16)size | flags, entry->row};
        if (null_mask != 0)
            memcpy(start + mask_offset, &null_mask, sizeof(null_mask));
    }
    return size;
}

void entry_unpack(const Shape *shape, const PackedEntry *packed, Entry *entry) {
    const char *place = (const char *)(packed + 1);

    entry->row = packed->row;
    for (int side = 0; side < KEY_COLUMNS; side++) {
        entry->ends[side] = NULL_KEY;
        if (!(packed->size_and_flags & PACKED_NULL_END(side))) {
            entry->ends[side] = unpack_end(shape->family, place);
            place += pack_end(shape->family, entry->ends[side], NULL);
        }
    }
    if (shape->included_count == 0)
        return;

    uint64 null_mask = *(const uint64 *)place;

    place += sizeof(null_mask);
    for (int i = 0; i < shape->included_count; i++) {
        const ValueType *type = &shape->included[i];

        entry->nulls[i] = null_mask >> i & 1;
        entry->values[i] = entry->nulls[i] ? 0 : fetch_att(place, type->by_value, type->length);
        if (!entry->nulls[i])
            place += ALIGNED(value_size(type, entry->values[i]));
    }
}

/* A build obeys the limit too, so that whatever it accepts can also be inserted. */
static void check_size(Relation index, const Shape *shape, const Entry *entry) {
    size_t size = entry_pack(shape, entry, NULL);

    if (size > PAGE_PAYLOAD)
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("an edge of %zu bytes exceeds the limit of %d for graph \"%s\"", size,
                       PAGE_PAYLOAD, RelationGetRelationName(index)),
                errhint("Use shorter keys, or leave long columns out of INCLUDE."));
}

static inline void visit_if_it_fits(Relation index, const Shape *shape, const Entry *entry,
                                    EntryVisitor visit, void *argument) {
    if (shape->included_count > 0 || entry->ends[0].size + entry->ends[1].size > PAGE_PAYLOAD / 2)
        check_size(index, shape, entry);
    visit(entry, argument);
}

void entries_of_row(Relation index, const Shape *shape, ItemPointer row, const Datum *values,
                    const bool *nulls, EntryVisitor visit, void *argument) {
    Entry entry;

    entry.row = *row;
    entry.ends[0] = nulls[0] ? NULL_KEY : key_from_datum(shape->ends[0].oid, values[0]);
    entry.ends[1] = NULL_KEY;
    for (int i = 0; i < shape->included_count; i++) {
        entry.nulls[i] = nulls[KEY_COLUMNS + i];
        entry.values[i] = values[KEY_COLUMNS + i];
        if (!entry.nulls[i] && shape->included[i].length == -1)
            entry.values[i] = PointerGetDatum(PG_DETOAST_DATUM_PACKED(entry.values[i]));
    }
    if (!nulls[1] && shape->target_is_array) {
        ArrayIterator targets = array_create_iterator(DatumGetArrayTypeP(values[1]), 0, NULL);
        Datum target;
        bool is_null;

        while (array_iterate(targets, &target, &is_null)) {
            CHECK_FOR_INTERRUPTS();
            if (!is_null) {
                entry.ends[1] = key_from_datum(shape->ends[1].oid, target);
                visit_if_it_fits(index, shape, &entry, visit, argument);
            }
        }
        if (!entry.ends[1].is_null)
            return;
    } else if (!nulls[1]) {
        entry.ends[1] = key_from_datum(shape->ends[1].oid, values[1]);
    }
    visit_if_it_fits(index, shape, &entry, visit, argument);
}

typedef struct TableWalk {
    Shape shape;
    MemoryContext row_context;
    EntryVisitor visit;
    void *argument;
} TableWalk;

/* Rows that are no longer alive are kept, since an older snapshot may see them. */
static void visit_row(Relation index, ItemPointer row, Datum *values, bool *nulls, bool is_alive,
                      void *argument) {
    TableWalk *walk = argument;
    MemoryContext previous = MemoryContextSwitchTo(walk->row_context);

    entries_of_row(index, &walk->shape, row, values, nulls, walk->visit, walk->argument);
    MemoryContextSwitchTo(previous);
    if (!walk->row_context->isReset)
        MemoryContextReset(walk->row_context);
}

static TableWalk begin_walk(Relation index, EntryVisitor visit, void *argument) {
    TableWalk walk = {.visit = visit, .argument = argument};

    shape_of(index, &walk.shape);
    walk.row_context =
        AllocSetContextCreate(CurrentMemoryContext, "graphite row", ALLOCSET_DEFAULT_SIZES);
    return walk;
}

static BlockNumber leading_visible_blocks(Relation table, BlockNumber blocks) {
    Buffer map = InvalidBuffer;
    BlockNumber visible = 0;

    while (visible < blocks && VM_ALL_VISIBLE(table, visible, &map))
        visible++;
    if (BufferIsValid(map))
        ReleaseBuffer(map);
    return visible;
}

/*
 * A build's scan locks the page for every row, which one with a snapshot need not. On all-visible
 * pages both find the same rows, and the table's lock keeps those pages as they are. Neither scan
 * is synchronised, since vertex numbers follow the heap's order. The longer one reports its
 * progress.
 */
double entries_of_table(Relation table, Relation index, IndexInfo *info, EntryVisitor visit,
                        void *argument) {
    TableWalk walk = begin_walk(index, visit, argument);
    BlockNumber blocks = RelationGetNumberOfBlocks(table);
    BlockNumber visible = info->ii_Concurrent ? 0 : leading_visible_blocks(table, blocks);
    double rows = 0;

    if (visible > 0) {
        info->ii_Concurrent = true;
        rows += table_index_build_range_scan(table, index, info, false, false, visible > blocks / 2,
                                             0, visible, visit_row, &walk, NULL);
        info->ii_Concurrent = false;
    }
    if (visible == 0 || visible < blocks)
        rows += table_index_build_range_scan(
            table, index, info, false, false, visible <= blocks / 2, visible,
            visible > 0 ? blocks - visible : InvalidBlockNumber, visit_row, &walk, NULL);
    MemoryContextDelete(walk.row_context);
    return rows;
}

/* The condition of a partial index is the owner's code, so it runs as the owner, as in a build. */
void entries_of_snapshot(Relation table, Relation index, Snapshot snapshot, EntryVisitor visit,
                         void *argument) {
    TableWalk walk = begin_walk(index, visit, argument);
    int level = NewGUCNestLevel();
    Oid caller;
    int security;

    GetUserIdAndSecContext(&caller, &security);
    SetUserIdAndSecContext(table->rd_rel->relowner, security | SECURITY_RESTRICTED_OPERATION);

    IndexInfo *info = BuildIndexInfo(index);

    /* This is what makes the heap honour the scan's snapshot. */
    info->ii_Concurrent = true;
    table_index_build_scan(table, index, info, true, false, visit_row, &walk,
                           table_beginscan_strat(table, snapshot, 0, NULL, true, false));
    AtEOXact_GUC(false, level);
    SetUserIdAndSecContext(caller, security);
    MemoryContextDelete(walk.row_context);
}
