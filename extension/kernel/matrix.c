/*
 * In a sparse graph, a loop over a row ends at a place that the processor cannot predict, and that
 * costs more than the work. So short rows are handled four entries at a time, whatever their
 * length.
 */
#include "kernel/matrix.h"

#include <stdbool.h>
#include <string.h>

#define SHORT_ROW 4

void gp_matrix_rows(const GpMatrix *matrix, uint32_t *rows) {
    const uint32_t order = matrix->order, *offsets = matrix->offsets, count = offsets[order];

    for (uint32_t row = 0; row < order; row++) {
        size_t entry = offsets[row];
        const size_t end = offsets[row + 1];

        if (count - entry >= SHORT_ROW) {
            for (int i = 0; i < SHORT_ROW; i++)
                rows[entry + i] = row;
            entry += SHORT_ROW;
        }
        for (; entry < end; entry++)
            rows[entry] = row;
    }
}

void gp_matrix_mirror(const GpMatrix *input, const uint32_t *rows, GpMatrix *output) {
    const GpMatrix from = *input, to = *output;
    const uint32_t count = from.offsets[from.order];
    /* Shifted by one, so that filling a row leaves its end in the next row's offset. */
    uint32_t *cursors = to.offsets + 1;
    uint32_t total = 0;

    memset(to.offsets, 0, ((size_t)from.order + 1) * sizeof(uint32_t));
    for (uint32_t entry = 0; entry < count; entry++)
        cursors[from.columns[entry]] += from.columns[entry] != rows[entry];

    for (uint32_t row = 0; row < from.order; row++) {
        const uint32_t length = cursors[row] + (from.offsets[row + 1] - from.offsets[row]);

        cursors[row] = total;
        total += length;
    }

    for (uint32_t entry = 0; entry < count; entry++) {
        const uint32_t row = rows[entry], column = from.columns[entry];
        const uint32_t forward = cursors[row]++;
        const uint32_t backward = column == row ? forward : cursors[column]++;

        to.columns[forward] = column;
        to.columns[backward] = row;
        if (from.values != NULL)
            to.values[forward] = to.values[backward] = from.values[entry];
    }
}

static inline double combined(GpCombine combine, double kept, double value) {
    switch (combine) {
    case GP_COMBINE_MIN:
        return value < kept ? value : kept;
    case GP_COMBINE_MAX:
        return value > kept ? value : kept;
    default:
        return kept + value;
    }
}

static inline bool short_row_repeats(const uint32_t *at, uint32_t length) {
    return ((length > 1) & (at[1] == at[0])) |
           ((length > 2) & ((at[2] == at[0]) | (at[2] == at[1]))) |
           ((length > 3) & ((at[3] == at[0]) | (at[3] == at[1]) | (at[3] == at[2])));
}

void gp_matrix_combine(const GpMatrix *input, GpCombine combine, uint32_t *slots,
                       GpMatrix *output) {
    static const double ones[SHORT_ROW] = {1, 1, 1, 1};
    const GpMatrix from = *input, to = *output;
    const uint32_t count = from.offsets[from.order];
    uint32_t entry = 0, written = 0;

    to.offsets[0] = 0;
    for (uint32_t row = 0; row < from.order; row++) {
        const uint32_t row_start = written, end = from.offsets[row + 1], length = end - entry;
        /* In shared arrays, what is copied past the row's end must not land on later rows. */
        const bool has_room =
            count - entry >= SHORT_ROW && (written == entry || entry - written >= SHORT_ROW);

        if (length <= SHORT_ROW && has_room && !short_row_repeats(from.columns + entry, length)) {
            uint32_t columns[SHORT_ROW];
            double values[SHORT_ROW];

            memcpy(columns, from.columns + entry, sizeof(columns));
            memcpy(values, from.values != NULL ? from.values + entry : ones, sizeof(values));
            if (to.columns + written != from.columns + entry)
                memcpy(to.columns + written, columns, sizeof(columns));
            memcpy(to.values + written, values, sizeof(values));
            written += length;
            entry = end;
        }
        for (; entry < end; entry++) {
            const uint32_t column = from.columns[entry];
            const double value = from.values != NULL ? from.values[entry] : 1.0;
            /* A slot is one past the column's latest entry, so those of earlier rows are stale. */
            const uint32_t slot = slots[column];

            if (slot > row_start) {
                to.values[slot - 1] = combined(combine, to.values[slot - 1], value);
            } else {
                to.columns[written] = column;
                to.values[written] = value;
                slots[column] = ++written;
            }
        }
        to.offsets[row + 1] = written;
    }
}
