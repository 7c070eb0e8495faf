#include "kernel/dictionary.h"

static inline uint64_t mix(uint64_t value) {
    value = (value ^ (value >> 32)) * UINT64_C(0x9e3779b97f4a7c15);
    value = (value ^ (value >> 29)) * UINT64_C(0xbf58476d1ce4e5b9);
    return value ^ (value >> 32);
}

static inline uint64_t hash_key(const GpDictionary *dictionary, GpKey key) {
    if (dictionary->width == GP_INTEGER_KEYS)
        return mix((uint64_t)key.integer ^ dictionary->seed);

    uint64_t hash = dictionary->seed + key.size;
    uint64_t word;
    uint32_t at = 0;

    for (; at + sizeof(word) <= key.size; at += sizeof(word)) {
        memcpy(&word, key.bytes + at, sizeof(word));
        hash = mix(hash ^ word);
    }
    for (word = 0; at < key.size; at++)
        word = word << 8 | (uint8_t)key.bytes[at];
    return mix(hash ^ word);
}

static inline bool holds_key(const GpDictionary *dictionary, uint32_t number, GpKey key) {
    GpKey held = gp_dictionary_key(dictionary, number);

    if (dictionary->width == GP_INTEGER_KEYS)
        return held.integer == key.integer;
    return held.size == key.size && memcmp(held.bytes, key.bytes, key.size) == 0;
}

/* A slot's low bits hold the number, and the bits that it cannot need hold more of the hash. */
static inline uint32_t slot_tag(const GpDictionary *dictionary, uint64_t hash) {
    return (uint32_t)(hash >> 32) & ~(uint32_t)(dictionary->slot_count - 1);
}

/* The next number from `*slot` on whose tag matches, or GP_NONE. It moves past that slot. */
static inline uint32_t next_candidate(const GpDictionary *dictionary, uint64_t hash, size_t *slot) {
    size_t mask = dictionary->slot_count - 1;
    uint32_t tag = slot_tag(dictionary, hash);

    for (;;) {
        const uint32_t *place = &dictionary->slots[(*slot)++ & mask];

        GP_NEED(dictionary->image, place, 1);
        if (*place == 0 || (*place ^ tag) <= mask)
            return (*place & mask) - 1;
    }
}

uint32_t gp_dictionary_find(const GpDictionary *dictionary, GpKey key) {
    if (dictionary->count == 0)
        return GP_NONE;

    uint64_t hash = hash_key(dictionary, key);

    for (size_t slot = hash;;) {
        uint32_t number = next_candidate(dictionary, hash, &slot);

        if (number == GP_NONE || holds_key(dictionary, number, key))
            return number;
    }
}

static void occupy_slot(GpDictionary *dictionary, uint32_t number) {
    size_t mask = dictionary->slot_count - 1;
    uint64_t hash = hash_key(dictionary, gp_dictionary_key(dictionary, number));
    size_t slot = hash & mask;

    while (dictionary->slots[slot] != 0)
        slot = (slot + 1) & mask;
    dictionary->slots[slot] = slot_tag(dictionary, hash) | (number + 1);
}

static void double_slots(GpDictionary *dictionary, GpMemory *memory) {
    GpDictionary grown = *dictionary;

    grown.slot_count = dictionary->slot_count > 0 ? dictionary->slot_count * 2 : 16;
    grown.slots = gp_allocate_zeroed(memory, grown.slot_count * sizeof(uint32_t));
    for (uint32_t number = 0; number < grown.count; number++) {
        if (number % 65536 == 65535 && memory->poll != NULL)
            memory->poll();
        occupy_slot(&grown, number);
    }
    gp_release(memory, dictionary->slots);
    *dictionary = grown;
}

size_t gp_dictionary_key_bytes(const GpDictionary *dictionary) {
    if (dictionary->width != GP_VARYING_KEYS || dictionary->count == 0)
        return (size_t)dictionary->count * dictionary->width;
    GP_NEED(dictionary->image, dictionary->offsets + dictionary->count, 1);
    return dictionary->offsets[dictionary->count];
}

uint32_t gp_dictionary_intern(GpDictionary *dictionary, GpKey key, GpMemory *memory) {
    uint32_t number = gp_dictionary_find(dictionary, key);

    if (number != GP_NONE)
        return number;

    size_t used = gp_dictionary_key_bytes(dictionary);

    number = dictionary->count;
    if (((size_t)number + 1) * 3 > dictionary->slot_count * 2)
        double_slots(dictionary, memory);
    /* The spare byte gives the empty string an address. */
    GP_RESERVE(memory, dictionary->keys, dictionary->keys_capacity, used + key.size + 1);
    if (dictionary->width == GP_VARYING_KEYS) {
        GP_RESERVE(memory, dictionary->offsets, dictionary->offsets_capacity, (size_t)number + 2);
        dictionary->offsets[number] = used;
        dictionary->offsets[number + 1] = used + key.size;
    }
    memcpy(dictionary->keys + used,
           dictionary->width == GP_INTEGER_KEYS ? (const char *)&key.integer : key.bytes, key.size);
    dictionary->count++;
    occupy_slot(dictionary, number);
    return number;
}

static uint32_t find_in_links(const GpChain *chain, int links, GpKey key) {
    for (int link = 0; link < links; link++) {
        uint32_t number = gp_dictionary_find(chain->links[link], key);

        if (number != GP_NONE &&
            (link + 1 == chain->length || number < chain->firsts[link + 1] - chain->firsts[link]))
            return chain->firsts[link] + number;
    }
    return GP_NONE;
}

uint32_t gp_chain_find(const GpChain *chain, GpKey key) {
    return key.is_null ? GP_NONE : find_in_links(chain, chain->length, key);
}

uint32_t gp_chain_intern(GpChain *chain, GpKey key, GpMemory *memory) {
    if (key.is_null)
        return GP_NONE;

    int last = chain->length - 1;
    uint32_t number = find_in_links(chain, last, key);

    if (number != GP_NONE)
        return number;
    return chain->firsts[last] + gp_dictionary_intern(chain->links[last], key, memory);
}

/* Each step runs for all the keys before the next, so that their cache misses overlap. */
static void find_first_candidates(const GpDictionary *dictionary, const GpKey *keys, int count,
                                  uint32_t *numbers) {
    uint64_t hashes[GP_KEY_BATCH];

    for (int i = 0; i < count; i++) {
        hashes[i] = hash_key(dictionary, keys[i]);
        __builtin_prefetch(&dictionary->slots[hashes[i] & (dictionary->slot_count - 1)]);
    }
    for (int i = 0; i < count; i++) {
        size_t slot = hashes[i];

        numbers[i] = next_candidate(dictionary, hashes[i], &slot);
        if (numbers[i] != GP_NONE && dictionary->width == GP_VARYING_KEYS)
            __builtin_prefetch(dictionary->offsets + numbers[i]);
        else if (numbers[i] != GP_NONE)
            __builtin_prefetch(dictionary->keys + (size_t)numbers[i] * dictionary->width);
    }
    for (int i = 0; i < count && dictionary->width == GP_VARYING_KEYS; i++)
        if (numbers[i] != GP_NONE)
            __builtin_prefetch(gp_dictionary_key(dictionary, numbers[i]).bytes);
}

void gp_chain_intern_batch(GpChain *chain, const GpKey *keys, int count, uint32_t *numbers,
                           GpMemory *memory) {
    const GpDictionary *first = chain->links[0];
    bool has_candidates = first->count > 0;

    if (has_candidates)
        find_first_candidates(first, keys, count, numbers);
    for (int i = 0; i < count; i++)
        if (!has_candidates || keys[i].is_null || numbers[i] == GP_NONE ||
            !holds_key(first, numbers[i], keys[i]))
            numbers[i] = gp_chain_intern(chain, keys[i], memory);
}
