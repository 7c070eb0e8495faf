/* Follows the edges of a search's steps, and queues the steps that they make. */
#ifndef GP_RELAX_H
#define GP_RELAX_H

#include "kernel/paths/search.h"

/* As gp_search_expand() of each step. It is faster where the first segment holds the costs. */
void gp_relax_batch(GpSearch *search, const uint32_t *steps, size_t count);

#endif
