/* Finds the edges of many vertices at once, so that the waits for memory overlap. */
#ifndef GP_ROWS_H
#define GP_ROWS_H

#include "kernel/graph.h"

#define GP_MOST_ROWS 64

/* The length of a row cannot be predicted, so those up to this one are handled as if that long. */
#define GP_SHORT_ROW 8

/* Positions on one side of the first segment, whatever their labels. */
typedef struct GpRows {
    GpSide side;
    size_t count;
    uint32_t begins[GP_MOST_ROWS];
    uint32_t ends[GP_MOST_ROWS];
} GpRows;

/* The rows' neighbours are then ready to read. */
void gp_find_rows(GpGraph *graph, GpSide side, const uint32_t *vertices, size_t count,
                  GpRows *rows);

#endif
