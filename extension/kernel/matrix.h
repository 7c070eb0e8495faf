/* Turns adjacency arrays into a sparse matrix: one entry for each pair of vertices. */
#ifndef GP_MATRIX_H
#define GP_MATRIX_H

#include "kernel/runner.h"

/* cffi: begin */
typedef struct GpMatrix {
    uint32_t order;
    uint32_t *offsets; /* order + 1 of them */
    uint32_t *columns;
    double *values; /* NULL in an input means that every entry is 1 */
} GpMatrix;

typedef enum GpCombine {
    GP_COMBINE_SUM,
    GP_COMBINE_MIN,
    GP_COMBINE_MAX,
} GpCombine;

/* The row of each entry. */
void gp_matrix_rows(const GpMatrix *matrix, uint32_t *rows);

/*
 * Adds the mirror image of every entry off the diagonal. `output` has room for twice the entries
 * of `input`, and has values only if `input` has.
 */
void gp_matrix_mirror(const GpMatrix *input, const uint32_t *rows, GpMatrix *output);

/*
 * Combines the entries of a row that share a column, without sorting. `output` has room for the
 * entries of `input`, and may share its arrays. `slots` is `order` zeros of scratch space.
 */
void gp_matrix_combine(const GpMatrix *input, GpCombine combine, uint32_t *slots, GpMatrix *output);
/* cffi: end */

#endif
