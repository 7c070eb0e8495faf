/* Which heap page each row of a rewrite lands on. A row's size includes its line pointer. */
#ifndef GP_LAYOUT_PACK_H
#define GP_LAYOUT_PACK_H

#include <stddef.h>
#include <stdint.h>

/* cffi: begin */
/*
 * As CLUSTER does it: on the open page if the row fits, else on the next. Page 0 starts with `used`
 * bytes taken. Returns the bytes taken on the last page.
 */
int64_t gp_pack_rows(const int64_t *sizes, size_t count, int64_t capacity, int64_t used,
                     int64_t *pages);

/* A new table that INSERT fills. The last four fields start as zeros. */
typedef struct GpFilling {
    int64_t capacity;
    int64_t reserved;  /* the bytes of a page that fillfactor keeps free */
    int64_t step;      /* the free space map's unit, in bytes */
    int64_t map_slots; /* the pages that one page of that map covers */
    int64_t *used;     /* by slot, for the pages under the map's last page */
    int64_t last_page;
    int64_t open_slot;
    int64_t next_slot; /* where the map's next search starts */
} GpFilling;

/* As INSERT does it: a row that misses the open page first seeks a gap in the free space map. */
void gp_insert_rows(GpFilling *table, const int64_t *sizes, size_t count, int64_t *pages);
/* cffi: end */

#endif
