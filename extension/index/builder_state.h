/* What builder_collect.c gathers for builder_write.c. */
#ifndef GRAPHITE_BUILDER_STATE_H
#define GRAPHITE_BUILDER_STATE_H

#include "index/builder.h"
#include "index/segment_writer.h"

#define REMEMBERED_BLOBS 512
#define BATCH_RECORDS (GP_KEY_BATCH / KEY_COLUMNS)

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

/* The last records, whose ends are looked up and counted together so that cache misses overlap. */
typedef struct Batch {
    int count;
    Record *records[BATCH_RECORDS];
    int key_count;
    GpKey keys[GP_KEY_BATCH];
    uint32 *ends[GP_KEY_BATCH]; /* where each key's number goes */
    size_t bytes_used;
    char bytes[2 * PAGE_PAYLOAD];
} Batch;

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
    Batch batch;
    GpChain vertices;
    GpDictionary keys;
    GpDictionary labels;
    Tally sides[2];
    Tally loose; /* by vertex; entries with no end come after these */
    Tally by_label;
    bool has_nulls;
    RememberedBlob blobs[REMEMBERED_BLOBS];
};

static inline bool is_edge(const uint32 *ends) {
    return ends[0] != GP_NONE && ends[1] != GP_NONE;
}

void tally_extend(Builder *builder, Tally *tally, size_t length);
void builder_close_batch(Builder *builder);

#endif
