/* The second half of a build: gives each record its position, and writes the sections. */
#include "index/builder_state.h"

typedef struct InRecord {
    uint32 source;
    uint32 edge;
    uint32 label; /* only if the graph has labels */
} InRecord;

/* Returns the position after the last. */
static uint32 tally_to_positions(Tally *tally, uint32 position) {
    for (size_t i = 0; i < tally->length; i++) {
        uint32 count = tally->counts[i];

        tally->counts[i] = position;
        position += count;
    }
    return position;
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
    builder_close_batch(builder);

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
