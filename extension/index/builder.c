#include "index/builder.h"

#include "common/hashfn.h"
#include "utils/float.h"

#include "index/segment_writer.h"

#define REMEMBERED_BLOBS 512

/* What is kept of an entry until its position is known. A RecordLayout places the rest. */
typedef struct Record {
    uint32 ends[KEY_COLUMNS];
    ItemPointerData row;
} Record;

/* Offsets in a record. */
typedef struct RecordLayout {
    size_t label;
    size_t weight;
    size_t nulls;
    size_t values[MAX_INCLUDED];
    size_t size;
} RecordLayout;

typedef struct InRecord {
    uint32 source;
    uint32 edge;
    uint32 label; /* only if the graph has labels */
} InRecord;

/* First how many records each number has, and then where its next one goes. */
typedef struct Tally {
    uint32 *counts;
    size_t length;
    size_t capacity;
} Tally;

/* Repeated short values, such as labels, are stored once. */
typedef struct RememberedBlob {
    BlobPlace place;
    uint32 size;
    char bytes[52];
} RememberedBlob;

struct Builder {
    SegmentWriter writer;
    Shape shape;
    int weight_column;
    int label_column;
    Lender lender;
    size_t memory;
    RecordLayout layout;
    SpillFile spill;
    Spool records;
    GpChain vertices;
    GpDictionary keys;
    GpDictionary labels;
    Tally sides[2];
    Tally loose; /* by vertex; entries with no end come after these */
    Tally by_label;
    bool has_nulls;
    RememberedBlob blobs[REMEMBERED_BLOBS];
};

void report_too_large(Relation index) {
    ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
            errmsg("graph \"%s\" would have more than %u edges or vertices",
                   RelationGetRelationName(index), MAX_NUMBERED),
            errhint("Split it into several graphs with edge_filter."));
}

static void tally_extend(Builder *builder, Tally *tally, size_t length) {
    if (length <= tally->length)
        return;
    GP_RESERVE(&builder->lender.memory, tally->counts, tally->capacity, length);
    memset(tally->counts + tally->length, 0, (length - tally->length) * sizeof(uint32));
    tally->length = length;
}

static inline void tally_count(Builder *builder, Tally *tally, uint32 number) {
    if (unlikely(number >= tally->length))
        tally_extend(builder, tally, (size_t)number + 1024);
    tally->counts[number]++;
}

/* Returns the position after the last. */
static uint32 tally_to_positions(Tally *tally, uint32 position) {
    for (size_t i = 0; i < tally->length; i++) {
        uint32 count = tally->counts[i];

        tally->counts[i] = position;
        position += count;
    }
    return position;
}

static size_t add_field(RecordLayout *layout, size_t size) {
    layout->size += size;
    return layout->size - size;
}

static void plan_records(Builder *builder) {
    RecordLayout *layout = &builder->layout;

    layout->size = sizeof(Record);
    layout->label = add_field(layout, builder->label_column >= 0 ? sizeof(uint32) : 0);
    layout->weight = add_field(layout, builder->weight_column >= 0 ? sizeof(double) : 0);
    layout->nulls = add_field(layout, null_mask_bytes(&builder->shape));
    for (int i = 0; i < builder->shape.included_count; i++)
        layout->values[i] = add_field(layout, value_stride(&builder->shape.included[i]));
    layout->size = INTALIGN(layout->size);
}

Builder *builder_begin(Relation index, const Meta *meta, Space *space, Segment *base) {
    Builder *builder = palloc0(sizeof(Builder));
    SegmentWriter *writer = &builder->writer;

    writer_init(writer, index, space);
    shape_of(index, &builder->shape);
    builder->weight_column = meta->weight_column;
    builder->label_column = meta->label_column;
    builder->keys = (GpDictionary){.width = key_width(builder->shape.family), .seed = writer->id};
    if (meta->weight_column >= 0)
        shape_check_weight(&builder->shape, index, meta->weight_column);
    if (meta->label_column >= 0)
        builder->labels = (GpDictionary){
            .width = key_width(shape_label_family(&builder->shape, index, meta->label_column)),
            .seed = writer->id};
    if (base != NULL) {
        gp_chain_append(&builder->vertices, &base->keys);
        writer->header.first_vertex = base->keys.count;
        writer->header.first_entry = segment_entry_count(&base->header);
    }
    gp_chain_append(&builder->vertices, &builder->keys);

    plan_records(builder);
    lender_init(&builder->lender, CurrentMemoryContext, NULL);
    builder->memory = (size_t)maintenance_work_mem * 1024;
    builder->spill.lender = &builder->lender;
    spool_init(&builder->records, &builder->spill, builder->layout.size, builder->memory / 32,
               builder->memory / 4);
    return builder;
}

uint32 builder_vertex(Builder *builder, GpKey key) {
    uint32 vertex = gp_chain_intern(&builder->vertices, key, &builder->lender.memory);

    if (unlikely(vertex == MAX_NUMBERED))
        report_too_large(builder->writer.index);
    return vertex;
}

static BlobPlace add_blob(Builder *builder, const ValueType *type, Datum value) {
    const char *bytes = DatumGetPointer(value);
    size_t size = value_size(type, value);
    bool aligned = !VARATT_IS_SHORT(bytes);
    RememberedBlob *blob = builder->blobs;

    if (size > sizeof(blob->bytes))
        return writer_add_blob(&builder->writer, bytes, size, aligned);
    blob += hash_bytes((const unsigned char *)bytes, size) % REMEMBERED_BLOBS;
    if (blob->size != size || memcmp(blob->bytes, bytes, size) != 0) {
        blob->place = writer_add_blob(&builder->writer, bytes, size, aligned);
        blob->size = size;
        memcpy(blob->bytes, bytes, size);
    }
    return blob->place;
}

static void record_values(Builder *builder, const Entry *entry, char *record) {
    const RecordLayout *layout = &builder->layout;

    memset(record + sizeof(Record), 0, layout->size - sizeof(Record));
    for (int i = 0; i < builder->shape.included_count; i++) {
        const ValueType *type = &builder->shape.included[i];
        uint64 word;

        if (entry->nulls[i]) {
            record[layout->nulls + i / 8] |= 1 << (i % 8);
            builder->has_nulls = true;
        } else if (type->length < 0) {
            word = add_blob(builder, type, entry->values[i]);
            memcpy(record + layout->values[i], &word, sizeof(word));
        } else if (type->by_value) {
            value_store(type, entry->values[i], &word);
            memcpy(record + layout->values[i], &word, type->length);
        } else {
            value_store(type, entry->values[i], record + layout->values[i]);
        }
    }
}

static void record_weight(Builder *builder, const Entry *entry, char *record) {
    int column = builder->weight_column;
    double weight = entry->nulls[column] ? -1
                                         : weight_from_datum(builder->shape.included[column].oid,
                                                             entry->values[column]);

    if (weight < 0)
        weight = get_float8_nan();
    memcpy(record + builder->layout.weight, &weight, sizeof(weight));
}

/* Label numbers are the dictionary's plus one, and zero stands for NULL. */
static void record_label(Builder *builder, const Entry *entry, char *record) {
    int column = builder->label_column;
    uint32 label = 0;

    if (!entry->nulls[column]) {
        GpKey key = key_from_datum(builder->shape.included[column].oid, entry->values[column]);

        label = 1 + gp_dictionary_intern(&builder->labels, key, &builder->lender.memory);
    }
    memcpy(record + builder->layout.label, &label, sizeof(label));
    tally_count(builder, &builder->by_label, label);
}

static inline bool is_edge(const uint32 *ends) {
    return ends[0] != GP_NONE && ends[1] != GP_NONE;
}

void builder_add_numbered(const uint32 *ends, const Entry *entry, void *argument) {
    Builder *builder = argument;
    SegmentHeader *header = &builder->writer.header;
    char *record = spool_place(&builder->records);

    if (unlikely(header->first_entry + segment_entry_count(header) == MAX_NUMBERED))
        report_too_large(builder->writer.index);
    *(Record *)record = (Record){{ends[0], ends[1]}, entry->row};
    header->heap_blocks = Max(header->heap_blocks, ItemPointerGetBlockNumber(&entry->row) + 1);
    if (is_edge(ends)) {
        header->edge_count++;
        tally_count(builder, &builder->sides[GP_OUT], ends[0]);
        tally_count(builder, &builder->sides[GP_IN], ends[1]);
    } else {
        header->loose_count++;
        if (loose_vertex(ends) != GP_NONE)
            tally_count(builder, &builder->loose, loose_vertex(ends));
    }
    if (builder->shape.included_count > 0)
        record_values(builder, entry, record);
    if (builder->weight_column >= 0)
        record_weight(builder, entry, record);
    if (builder->label_column >= 0)
        record_label(builder, entry, record);
}

void builder_add(const Entry *entry, void *builder) {
    uint32 ends[KEY_COLUMNS];

    ends[0] = builder_vertex(builder, entry->ends[0]);
    ends[1] = builder_vertex(builder, entry->ends[1]);
    builder_add_numbered(ends, entry, builder);
}

/* A recent segment has rows only for the vertices that it touches. */
static bool is_sparse(const Builder *builder) {
    return builder->writer.header.first_vertex > 0;
}

static bool has_row(const Builder *builder, uint32 vertex) {
    return !is_sparse(builder) ||
           (builder->sides[GP_OUT].counts[vertex] | builder->sides[GP_IN].counts[vertex]) != 0;
}

static void size_dictionary(Section *sections, const GpDictionary *dictionary) {
    bool has_offsets = dictionary->width == GP_VARYING_KEYS && dictionary->count > 0;

    sections[DICTIONARY_KEYS].size = gp_dictionary_key_bytes(dictionary);
    sections[DICTIONARY_OFFSETS].size = has_offsets ? (dictionary->count + 1) * sizeof(uint64) : 0;
    sections[DICTIONARY_SLOTS].size = dictionary->slot_count * sizeof(uint32);
}

static void size_sections(Builder *builder, uint32 vertex_count) {
    SegmentHeader *header = &builder->writer.header;
    Section *sections = header->sections;
    uint64 entries = segment_entry_count(header);
    uint64 edge_numbers = header->edge_count * sizeof(uint32);
    uint64 rows = 0;

    for (uint32 vertex = 0; vertex < vertex_count; vertex++)
        rows += has_row(builder, vertex);
    header->key_count = builder->keys.count;
    header->label_count = builder->labels.count;
    size_dictionary(sections + KEYS_SECTION, &builder->keys);
    size_dictionary(sections + LABELS_SECTION, &builder->labels);
    for (GpSide side = GP_OUT; side <= GP_IN; side++) {
        Section *group = sections + side_section(side);

        group[SIDE_OFFSETS].size = (rows + 1) * sizeof(uint32);
        group[SIDE_NEIGHBORS].size = edge_numbers;
        group[SIDE_LABELS].size = builder->label_column >= 0 ? edge_numbers : 0;
    }
    sections[IN_EDGES_SECTION].size = edge_numbers;
    if (is_sparse(builder))
        sections[ROW_GROUPS_SECTION].size = (vertex_count + 31) / 32 * sizeof(GpRowGroup);
    sections[LOOSE_ENDS_SECTION].size = header->loose_count * sizeof(LooseEnds);
    sections[TIDS_SECTION].size = entries * sizeof(ItemPointerData);
    if (builder->weight_column >= 0)
        sections[WEIGHTS_SECTION].size = header->edge_count * sizeof(double);
    if (builder->has_nulls)
        sections[NULLS_SECTION].size = entries * null_mask_bytes(&builder->shape);
    for (int i = 0; i < builder->shape.included_count; i++)
        sections[VALUES_SECTION + i].size = entries * value_stride(&builder->shape.included[i]);
}

static void write_dictionary(Builder *builder, SectionId first, const GpDictionary *dictionary) {
    const void *arrays[] = {[DICTIONARY_KEYS] = dictionary->keys,
                            [DICTIONARY_OFFSETS] = dictionary->offsets,
                            [DICTIONARY_SLOTS] = dictionary->slots};

    for (size_t i = 0; i < lengthof(arrays); i++) {
        writer_append(&builder->writer, first + i, arrays[i],
                      builder->writer.header.sections[first + i].size);
        gp_release(&builder->lender.memory, arrays[i]);
    }
}

static void write_rows(Builder *builder, uint32 vertex_count) {
    SegmentWriter *writer = &builder->writer;
    uint32 offsets[2] = {0, 0};
    uint32 rows = 0;

    for (uint32 first = 0; first < vertex_count; first += 32) {
        GpRowGroup group = {.rows_before = rows};
        uint32 group_offsets[2][32];

        for (uint32 vertex = first; vertex < Min(first + 32, vertex_count); vertex++) {
            if (!has_row(builder, vertex))
                continue;
            group.present |= (uint32)1 << (vertex - first);
            for (GpSide side = GP_OUT; side <= GP_IN; side++) {
                group_offsets[side][rows - group.rows_before] = offsets[side];
                offsets[side] += builder->sides[side].counts[vertex];
            }
            rows++;
        }
        for (GpSide side = GP_OUT; side <= GP_IN; side++)
            writer_append(writer, side_section(side) + SIDE_OFFSETS, group_offsets[side],
                          (rows - group.rows_before) * sizeof(uint32));
        if (is_sparse(builder))
            writer_append(writer, ROW_GROUPS_SECTION, &group, sizeof(group));
    }
    for (GpSide side = GP_OUT; side <= GP_IN; side++)
        writer_append(writer, side_section(side) + SIDE_OFFSETS, &offsets[side], sizeof(uint32));
}

static uint32 label_of(const Builder *builder, const char *record) {
    return *(const uint32 *)(record + builder->layout.label);
}

/* The records by their final position, and the edges by their position on side GP_IN. */
typedef struct Placement {
    Scatter out;
    Scatter in;
    uint32 next_without_ends;
} Placement;

static void place_records(Builder *builder, Placement *placement, Items items) {
    size_t size = builder->layout.size;

    for (size_t i = 0; i < items.count; i++) {
        const char *record = items.bytes + i * size;
        const uint32 *ends = ((const Record *)record)->ends;
        uint32 position;

        CHECK_FOR_INTERRUPTS();
        if (is_edge(ends)) {
            uint32 *in =
                (uint32 *)scatter_place(&placement->in, builder->sides[GP_IN].counts[ends[1]]++);

            position = builder->sides[GP_OUT].counts[ends[0]]++;
            in[0] = ends[0];
            in[1] = builder->writer.header.first_entry + position;
            if (builder->label_column >= 0)
                in[2] = label_of(builder, record);
        } else if (loose_vertex(ends) != GP_NONE) {
            position = builder->loose.counts[loose_vertex(ends)]++;
        } else {
            position = placement->next_without_ends++;
        }
        memcpy(scatter_place(&placement->out, position), record, size);
    }
}

/* Placing is stable, so records that arrive by label leave every row sorted by label. */
static void place_records_by_label(Builder *builder, Placement *placement) {
    size_t size = builder->layout.size;
    Scatter sorted;
    Items items;

    scatter_init(&sorted, &builder->spill, size, tally_to_positions(&builder->by_label, 0),
                 builder->memory / 4);
    while (spool_next(&builder->records, &items)) {
        for (size_t i = 0; i < items.count; i++) {
            const char *record = items.bytes + i * size;

            memcpy(scatter_place(&sorted, builder->by_label.counts[label_of(builder, record)]++),
                   record, size);
        }
    }
    while (scatter_next(&sorted, &items))
        place_records(builder, placement, items);
}

static void place_all(Builder *builder, Placement *placement) {
    const SegmentHeader *header = &builder->writer.header;
    bool has_labels = builder->label_column >= 0;
    size_t in_size = has_labels ? sizeof(InRecord) : offsetof(InRecord, label);
    size_t memory = has_labels ? builder->memory / 2 : builder->memory / 4 * 3;
    size_t in_memory = memory / (builder->layout.size + in_size) * in_size;

    tally_to_positions(&builder->sides[GP_OUT], 0);
    tally_to_positions(&builder->sides[GP_IN], 0);
    placement->next_without_ends = tally_to_positions(&builder->loose, header->edge_count);
    scatter_init(&placement->out, &builder->spill, builder->layout.size,
                 segment_entry_count(header), memory - in_memory);
    scatter_init(&placement->in, &builder->spill, in_size, header->edge_count, in_memory);
    if (has_labels)
        place_records_by_label(builder, placement);
    else
        for (Items items; spool_next(&builder->records, &items);)
            place_records(builder, placement, items);
}

static void write_entries(Builder *builder, Scatter *records) {
    SegmentWriter *writer = &builder->writer;
    const RecordLayout *layout = &builder->layout;
    size_t size = layout->size;
    uint32 edges_left = writer->header.edge_count;

    for (Items all; scatter_next(records, &all);) {
        Items edges = {all.bytes, Min(all.count, edges_left)};
        Items loose = {all.bytes + edges.count * size, all.count - edges.count};

        edges_left -= edges.count;
        writer_append_field(writer, OUT_SECTION + SIDE_NEIGHBORS, edges, size,
                            offsetof(Record, ends[1]), sizeof(uint32));
        writer_append_field(writer, OUT_SECTION + SIDE_LABELS, edges, size, layout->label,
                            sizeof(uint32));
        writer_append_field(writer, WEIGHTS_SECTION, edges, size, layout->weight, sizeof(double));
        writer_append_field(writer, LOOSE_ENDS_SECTION, loose, size, offsetof(Record, ends),
                            sizeof(LooseEnds));
        writer_append_field(writer, TIDS_SECTION, all, size, offsetof(Record, row),
                            sizeof(ItemPointerData));
        writer_append_field(writer, NULLS_SECTION, all, size, layout->nulls,
                            null_mask_bytes(&builder->shape));
        for (int i = 0; i < builder->shape.included_count; i++)
            writer_append_field(writer, VALUES_SECTION + i, all, size, layout->values[i],
                                value_stride(&builder->shape.included[i]));
    }
}

static void write_in_side(SegmentWriter *writer, Scatter *records) {
    for (Items items; scatter_next(records, &items);) {
        writer_append_field(writer, IN_SECTION + SIDE_NEIGHBORS, items, records->item_size,
                            offsetof(InRecord, source), sizeof(uint32));
        writer_append_field(writer, IN_EDGES_SECTION, items, records->item_size,
                            offsetof(InRecord, edge), sizeof(uint32));
        writer_append_field(writer, IN_SECTION + SIDE_LABELS, items, records->item_size,
                            offsetof(InRecord, label), sizeof(uint32));
    }
}

SegmentLink builder_finish(Builder *builder) {
    uint32 vertex_count = gp_chain_count(&builder->vertices);
    Placement placement;

    if (segment_entry_count(&builder->writer.header) == 0)
        return (SegmentLink){0};
    tally_extend(builder, &builder->sides[GP_OUT], vertex_count);
    tally_extend(builder, &builder->sides[GP_IN], vertex_count);
    size_sections(builder, vertex_count);
    writer_lay_out(&builder->writer);
    write_dictionary(builder, KEYS_SECTION, &builder->keys);
    write_dictionary(builder, LABELS_SECTION, &builder->labels);
    write_rows(builder, vertex_count);
    place_all(builder, &placement);
    write_entries(builder, &placement.out);
    write_in_side(&builder->writer, &placement.in);
    spill_close(&builder->spill);
    return writer_finish(&builder->writer);
}
