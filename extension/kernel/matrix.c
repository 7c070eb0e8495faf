#include "kernel/matrix.h"

#include <string.h>

void gp_matrix_mirror(const GpMatrix *input, GpMatrix *output) {
    const uint32_t order = input->order;
    const uint32_t *offsets = input->offsets, *columns = input->columns;
    /* Shifted by one, so that filling a row leaves its end in the next row's offset. */
    uint32_t *cursors = output->offsets + 1;

    memset(output->offsets, 0, ((size_t)order + 1) * sizeof(uint32_t));
    for (uint32_t row = 0; row < order; row++)
        for (uint32_t entry = offsets[row]; entry < offsets[row + 1]; entry++)
            cursors[columns[entry]] += columns[entry] != row;

    uint32_t total = 0;
    for (uint32_t row = 0; row < order; row++) {
        const uint32_t length = cursors[row] + (offsets[row + 1] - offsets[row]);
        cursors[row] = total;
        total += length;
    }

    for (uint32_t row = 0; row < order; row++)
        for (uint32_t entry = offsets[row]; entry < offsets[row + 1]; entry++) {
            const uint32_t column = columns[entry];
            const uint32_t forward = cursors[row]++;
            const uint32_t backward = column == row ? forward : cursors[column]++;

            output->columns[forward] = column;
            output->columns[backward] = row;
            if (input->values != NULL)
                output->values[forward] = output->values[backward] = input->values[entry];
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

void gp_matrix_combine(const GpMatrix *input, GpCombine combine, uint32_t *slots,
                       GpMatrix *output) {
    const GpMatrix from = *input, to = *output;
    uint32_t entry = 0, written = 0;

    to.offsets[0] = 0;
    for (uint32_t row = 0; row < from.order; row++) {
        const uint32_t row_start = written, end = from.offsets[row + 1];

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
