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

/* The keys of a batch for which an array had no answer. */
typedef struct Unknown {
    int count;
    int places[GP_KEY_BATCH];
    GpKey keys[GP_KEY_BATCH];
    uint32 numbers[GP_KEY_BATCH];
} Unknown;

static void ask_chain(Numbering *numbering, const GpKey *keys, int count,
                      const GpChain *key_of_number, uint32 *numbers, Unknown *unknown) {
    int missing = 0;

    for (int i = 0; i < count; i++) {
        unknown->places[missing] = i;
        missing += numbers[i] == GP_NONE;
    }
    for (int i = 0; i < missing; i++) {
        GpKey key = keys[unknown->places[i]];

        unknown->keys[i] = key_of_number != NULL ? gp_chain_key(key_of_number, key.integer) : key;
    }
    gp_chain_intern_batch(&numbering->vertices, unknown->keys, missing, unknown->numbers,
                          numbering->memory);
    for (int i = 0; i < missing; i++)
        numbers[unknown->places[i]] = unknown->numbers[i];
    unknown->count = missing;
}

void numbering_intern(Numbering *numbering, const GpKey *keys, int count, uint32 *numbers) {
    Unknown unknown;

    if (numbering->keys.width != GP_INTEGER_KEYS) {
        gp_chain_intern_batch(&numbering->vertices, keys, count, numbers, numbering->memory);
        return;
    }
    for (int i = 0; i < count; i++) {
        uint64 key = keys[i].integer;

        numbers[i] = key < numbering->by_key_capacity ? numbering->by_key[key] : GP_NONE;
    }
    ask_chain(numbering, keys, count, NULL, numbers, &unknown);
    for (int i = 0; i < unknown.count; i++)
        remember(numbering, unknown.keys[i].integer, unknown.numbers[i]);
}

void numbering_renumber(Numbering *numbering, const GpKey *keys, int count, uint32 *numbers) {
    uint32 kept = numbering->vertices.firsts[numbering->vertices.length - 1];
    Unknown unknown;

    if (numbering->by_old_number == NULL) {
        size_t bytes = (gp_chain_count(numbering->old_vertices) - kept) * sizeof(uint32);

        numbering->by_old_number = memset(gp_allocate(numbering->memory, bytes), 0xff, bytes);
    }
    for (int i = 0; i < count; i++) {
        uint32 old = keys[i].integer;

        numbers[i] = old < kept ? old : numbering->by_old_number[old - kept];
    }
    ask_chain(numbering, keys, count, numbering->old_vertices, numbers, &unknown);
    for (int i = 0; i < unknown.count; i++)
        numbering->by_old_number[keys[unknown.places[i]].integer - kept] = unknown.numbers[i];
}

void numbering_end(Numbering *numbering) {
    gp_release(numbering->memory, numbering->by_old_number);
    gp_release(numbering->memory, numbering->by_key);
}
