#include "index/numbering.h"

/* The array stays in proportion to the keys, and only a share of the build's memory is sparse. */
static size_t key_limit(const Numbering *numbering) {
    size_t count = numbering->keys.count;
    size_t affordable = (size_t)maintenance_work_mem * 1024 / 4 / sizeof(uint32);

    return Max(2 * count, Min(16 * count, affordable));
}

static void remember(Numbering *numbering, uint64 key, uint32 number) {
    size_t before = numbering->by_key_capacity;

    if (key >= before) {
        if (key >= key_limit(numbering))
            return;
        GP_RESERVE(numbering->memory, numbering->by_key, numbering->by_key_capacity, key + 1);
        memset(numbering->by_key + before, 0xff,
               (numbering->by_key_capacity - before) * sizeof(uint32));
    }
    numbering->by_key[key] = number;
}

void numbering_intern(Numbering *numbering, const GpKey *keys, int count, uint32 *numbers) {
    GpKey unknown[GP_KEY_BATCH];
    uint32 answers[GP_KEY_BATCH];
    int places[GP_KEY_BATCH];
    int unknown_count = 0;

    if (numbering->keys.width != GP_INTEGER_KEYS) {
        gp_chain_intern_batch(&numbering->vertices, keys, count, numbers, numbering->memory);
        return;
    }
    for (int i = 0; i < count; i++) {
        uint64 key = keys[i].integer;

        numbers[i] = key < numbering->by_key_capacity ? numbering->by_key[key] : GP_NONE;
    }
    for (int i = 0; i < count; i++) {
        unknown[unknown_count] = keys[i];
        places[unknown_count] = i;
        unknown_count += numbers[i] == GP_NONE;
    }
    if (unknown_count == 0)
        return;
    gp_chain_intern_batch(&numbering->vertices, unknown, unknown_count, answers, numbering->memory);
    for (int i = 0; i < unknown_count; i++) {
        numbers[places[i]] = answers[i];
        remember(numbering, unknown[i].integer, answers[i]);
    }
}
