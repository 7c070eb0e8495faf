/* Follows the edges of a search's steps, and queues the steps that they make. */
#ifndef GP_RELAX_H
#define GP_RELAX_H

#include "kernel/paths/search.h"

/* Whether gp_relax_batch() can serve: the first segment's rows hold the costs. */
static inline bool gp_relaxes_batches(const GpSearch *search) {
    const GpSegment *base = &search->graph->segments[0];

    return !search->counts_edges && search->graph->segment_count > 0 && base->weights != NULL &&
           !base->selects_labels;
}

/* As gp_search_expand() of each step, and several times faster. */
void gp_relax_batch(GpSearch *search, const uint32_t *steps, size_t count);

#endif
