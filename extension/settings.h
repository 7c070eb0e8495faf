/* The graphite.* settings. */
#ifndef GRAPHITE_SETTINGS_H
#define GRAPHITE_SETTINGS_H

#include "compat.h"

void settings_define(void);
size_t settings_work_mem_bytes(void);
uint64 settings_cache_bytes(void);
int settings_threads(void);

#endif
