/* The first half of a build: turns entries into records, numbers their keys and counts degrees. */
#include "index/builder_state.h"

#include "common/hashfn.h"
#include "utils/float.h"

void report_too_large(Relation index) {
    ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
            errmsg("graph \"%s\" would have more than %u edges or vertices",
                   RelationGetRelationName(index), MAX_NUMBERED),
            errhint("Split it into several graphs with edge_filter."));
}

void tally_extend(Builder *builder, Tally *tally, size_t length) {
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
    return gp_chain_intern(&builder->vertices, key, &builder->lender.memory);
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

void builder_close_batch(Builder *builder) {
    Batch *batch = &builder->batch;
    SegmentHeader *header = &builder->writer.header;
    uint32 numbers[GP_KEY_BATCH];

    gp_chain_intern_batch(&builder->vertices, batch->keys, batch->key_count, numbers,
                          &builder->lender.memory);
    for (int i = 0; i < batch->key_count; i++)
        *batch->ends[i] = numbers[i];
    for (int i = 0; i < batch->count; i++) {
        const uint32 *ends = batch->records[i]->ends;

        if (is_edge(ends)) {
            header->edge_count++;
            tally_count(builder, &builder->sides[GP_OUT], ends[0]);
            tally_count(builder, &builder->sides[GP_IN], ends[1]);
        } else {
            header->loose_count++;
            if (loose_vertex(ends) != GP_NONE)
                tally_count(builder, &builder->loose, loose_vertex(ends));
        }
    }
    batch->count = batch->key_count = batch->bytes_used = 0;
    if (header->first_entry + segment_entry_count(header) > MAX_NUMBERED ||
        gp_chain_count(&builder->vertices) > MAX_NUMBERED)
        report_too_large(builder->writer.index);
}

/* The caller fills in the ends, or adds their keys to the batch. */
static inline Record *add_record(Builder *builder, const Entry *entry) {
    Batch *batch = &builder->batch;
    SegmentHeader *header = &builder->writer.header;

    /* A record must be complete before its chunk can spill. */
    if (batch->count == BATCH_RECORDS || batch->bytes_used > PAGE_PAYLOAD ||
        spool_chunk_is_full(&builder->records))
        builder_close_batch(builder);

    char *record = spool_place(&builder->records);

    *(Record *)record = (Record){{GP_NONE, GP_NONE}, entry->row};
    header->heap_blocks = Max(header->heap_blocks, ItemPointerGetBlockNumber(&entry->row) + 1);
    if (builder->shape.included_count > 0)
        record_values(builder, entry, record);
    if (builder->weight_column >= 0)
        record_weight(builder, entry, record);
    if (builder->label_column >= 0)
        record_label(builder, entry, record);
    return batch->records[batch->count++] = (Record *)record;
}

void builder_add_numbered(const uint32 *ends, const Entry *entry, void *builder) {
    memcpy(add_record(builder, entry)->ends, ends, KEY_COLUMNS * sizeof(uint32));
}

void builder_add(const Entry *entry, void *argument) {
    Builder *builder = argument;
    Batch *batch = &builder->batch;
    Record *record = add_record(builder, entry);

    for (int side = 0; side < KEY_COLUMNS; side++) {
        GpKey key = entry->ends[side];

        if (key.is_null)
            continue;
        if (builder->shape.family != INT8OID) {
            key.bytes = memcpy(batch->bytes + batch->bytes_used, key.bytes, key.size);
            batch->bytes_used += key.size;
        }
        batch->keys[batch->key_count] = key;
        batch->ends[batch->key_count++] = &record->ends[side];
    }
}
