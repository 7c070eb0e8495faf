/* Holds the records of a build in bounded memory, and spills the rest to a temporary file. */
#ifndef GRAPHITE_SPOOL_H
#define GRAPHITE_SPOOL_H

#include "compat.h"

#include "storage/fd.h"

#include "index/lender.h"

typedef struct SpillFile {
    Lender *lender;
    File file; /* zero until something spills */
    off_t size;
} SpillFile;

typedef struct SpoolChunk {
    char *memory; /* NULL if it was spilled */
    off_t offset;
} SpoolChunk;

/* Items of one size, read back once, in the order of arrival. */
typedef struct Spool {
    SpillFile *spill;
    size_t item_size;
    size_t chunk_size;
    size_t memory_left;
    char *open_chunk;
    size_t open_size;
    SpoolChunk *chunks;
    size_t chunk_count;
    size_t chunks_capacity;
    size_t chunks_read;
    char *lent;
} Spool;

/* Items of one size that arrive in any order, each with its final position. */
typedef struct Scatter {
    size_t item_size;
    uint64 count;
    int window_bits; /* the first window of positions is filled in place, and the rest spilled */
    char *window;
    Spool *later_windows;
    uint64 read;
} Scatter;

/* Valid until the next call on its source. */
typedef struct Items {
    const char *bytes;
    size_t count;
} Items;

void spill_close(SpillFile *spill);

void spool_init(Spool *spool, SpillFile *spill, size_t item_size, size_t chunk_size, size_t memory);
void spool_open_chunk(Spool *spool);
bool spool_next(Spool *spool, Items *items);

static inline bool spool_chunk_is_full(const Spool *spool) {
    return spool->open_chunk == NULL || spool->open_size == spool->chunk_size;
}

/* Where to write the next item. It stays there until the chunk is full. */
static inline char *spool_place(Spool *spool) {
    if (unlikely(spool_chunk_is_full(spool)))
        spool_open_chunk(spool);
    spool->open_size += spool->item_size;
    return spool->open_chunk + spool->open_size - spool->item_size;
}

/* Every position below `count` must get exactly one item. */
void scatter_init(Scatter *scatter, SpillFile *spill, size_t item_size, uint32 count,
                  size_t memory);
bool scatter_next(Scatter *scatter, Items *items);

static inline char *scatter_place(Scatter *scatter, uint32 position) {
    uint64 window = (uint64)position >> scatter->window_bits;

    if (window == 0)
        return scatter->window + position * scatter->item_size;

    char *place = spool_place(&scatter->later_windows[window - 1]);

    memcpy(place, &position, sizeof(position));
    return place + sizeof(position);
}

#endif
