#include "index/spool.h"

#include "commands/tablespace.h"
#include "port/pg_bitutils.h"
#include "utils/wait_event.h"

#define LEAST_CHUNK 4096
#define LARGEST_CHUNK (256 * 1024)

static void check_transfer(SpillFile *spill, ssize_t done, size_t size, const char *action) {
    if (done == (ssize_t)size)
        return;
    if (done >= 0)
        errno = ENOSPC;
    ereport(ERROR, errcode_for_file_access(),
            errmsg("could not %s temporary file \"%s\": %m", action, FilePathName(spill->file)),
            errhint("Free some disk space, or raise maintenance_work_mem."));
}

static off_t spill_write(SpillFile *spill, char *bytes, size_t size) {
    if (spill->file == 0) {
        PrepareTempTablespaces();
        spill->file = OpenTemporaryFile(false);
    }
    check_transfer(spill,
                   FileWrite(spill->file, bytes, size, spill->size, WAIT_EVENT_BUFFILE_WRITE), size,
                   "write to");
    spill->size += size;
    return spill->size - size;
}

void spill_close(SpillFile *spill) {
    if (spill->file != 0)
        FileClose(spill->file);
}

void spool_init(Spool *spool, SpillFile *spill, size_t item_size, size_t chunk_size,
                size_t memory) {
    chunk_size = Min(Max(chunk_size, LEAST_CHUNK), LARGEST_CHUNK);
    *spool = (Spool){.spill = spill,
                     .item_size = item_size,
                     .chunk_size = Max(chunk_size / item_size, 1) * item_size,
                     .memory_left = memory};
}

void spool_open_chunk(Spool *spool) {
    GpMemory *memory = &spool->spill->lender->memory;

    if (spool->open_chunk != NULL) {
        SpoolChunk full = {0};

        if (spool->memory_left >= spool->chunk_size) {
            spool->memory_left -= spool->chunk_size;
            full.memory = spool->open_chunk;
            spool->open_chunk = NULL;
        } else {
            full.offset = spill_write(spool->spill, spool->open_chunk, spool->chunk_size);
        }
        GP_RESERVE(memory, spool->chunks, spool->chunks_capacity, spool->chunk_count + 1);
        spool->chunks[spool->chunk_count++] = full;
    }
    if (spool->open_chunk == NULL)
        spool->open_chunk = gp_allocate(memory, spool->chunk_size);
    spool->open_size = 0;
}

bool spool_next(Spool *spool, Items *items) {
    GpMemory *memory = &spool->spill->lender->memory;
    size_t size = spool->chunk_size;

    CHECK_FOR_INTERRUPTS();
    gp_release(memory, spool->lent);
    if (spool->chunks_read == spool->chunk_count) {
        spool->lent = spool->open_chunk;
        spool->open_chunk = NULL;
        size = spool->open_size;
    } else {
        SpoolChunk chunk = spool->chunks[spool->chunks_read++];

        spool->lent = chunk.memory != NULL ? chunk.memory : gp_allocate(memory, size);
        if (chunk.memory == NULL)
            check_transfer(spool->spill,
                           FileRead(spool->spill->file, spool->lent, size, chunk.offset,
                                    WAIT_EVENT_BUFFILE_READ),
                           size, "read from");
    }
    *items = (Items){spool->lent, size / spool->item_size};
    return spool->lent != NULL;
}

void scatter_init(Scatter *scatter, SpillFile *spill, size_t item_size, uint32 count,
                  size_t memory) {
    GpMemory *lent = &spill->lender->memory;
    /* An eighth is kept for the chunks of the later windows. */
    size_t fitting = Max(memory / 8 * 7 / item_size, 1);
    int window_bits = count <= fitting ? 32 : pg_leftmost_one_pos64(fitting);
    uint64 window_items = Min(count, UINT64CONST(1) << window_bits);
    size_t later_windows = (uint64)count >> window_bits;

    *scatter = (Scatter){.item_size = item_size,
                         .count = count,
                         .window_bits = window_bits,
                         .window = gp_allocate(lent, window_items * item_size),
                         .later_windows = gp_allocate(lent, later_windows * sizeof(Spool))};
    for (size_t i = 0; i < later_windows; i++)
        spool_init(&scatter->later_windows[i], spill, sizeof(uint32) + item_size,
                   memory / 8 / later_windows, 0);
}

bool scatter_next(Scatter *scatter, Items *items) {
    if (scatter->read == scatter->count) {
        pfree(scatter->window);
        return false;
    }
    if (scatter->read > 0) {
        Spool *spool = &scatter->later_windows[(scatter->read >> scatter->window_bits) - 1];

        for (Items spilled; spool_next(spool, &spilled);) {
            for (size_t i = 0; i < spilled.count; i++) {
                const char *item = spilled.bytes + i * spool->item_size;
                uint32 position;

                memcpy(&position, item, sizeof(position));
                memcpy(scatter->window + (position - scatter->read) * scatter->item_size,
                       item + sizeof(position), scatter->item_size);
            }
        }
    }
    *items = (Items){scatter->window,
                     Min(scatter->count - scatter->read, UINT64CONST(1) << scatter->window_bits)};
    scatter->read += items->count;
    return true;
}
