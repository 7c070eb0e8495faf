/* Numbers the keys of a build. Small integers, the usual keys, are found again without hashing. */
#ifndef GRAPHITE_NUMBERING_H
#define GRAPHITE_NUMBERING_H

#include "compat.h"

#include "kernel/dictionary.h"

typedef struct Numbering {
    GpMemory *memory;
    GpChain vertices;
    GpDictionary keys; /* the chain's last */
    uint32 *by_key;    /* GP_NONE where the chain must be asked */
    size_t by_key_capacity;
} Numbering;

/* As gp_chain_intern_batch(). */
void numbering_intern(Numbering *numbering, const GpKey *keys, int count, uint32 *numbers);

#endif
