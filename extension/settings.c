#include "settings.h"

#include <limits.h>
#include <unistd.h>

#include "utils/guc.h"

#include "kernel/runner.h"

#define MOST_AUTOMATIC_THREADS 8

static int work_mem_kb = 1024 * 1024;
static int cache_size_mb = 16 * 1024;
static int max_threads = 0;

void settings_define(void) {
    DefineCustomIntVariable("graphite.work_mem", "Most memory that one graph query may use.", NULL,
                            &work_mem_kb, work_mem_kb, 64, MAX_KILOBYTES, PGC_USERSET, GUC_UNIT_KB,
                            NULL, NULL, NULL);
    DefineCustomIntVariable("graphite.cache_size", "Most disk space that graph images may keep.",
                            NULL, &cache_size_mb, cache_size_mb, 0, INT_MAX, PGC_SUSET, GUC_UNIT_MB,
                            NULL, NULL, NULL);
    DefineCustomIntVariable("graphite.max_threads", "Most threads that one graph query may use.",
                            "Zero means one for each processor, up to eight.", &max_threads,
                            max_threads, 0, GP_MAX_THREADS, PGC_USERSET, 0, NULL, NULL, NULL);
    MarkGUCPrefixReserved("graphite");
}

size_t settings_work_mem_bytes(void) {
    return (size_t)work_mem_kb * 1024;
}

uint64 settings_cache_bytes(void) {
    return (uint64)cache_size_mb * 1024 * 1024;
}

int settings_threads(void) {
    static long processors = 0;

    if (max_threads > 0)
        return max_threads;
    if (processors == 0)
        processors = Max(sysconf(_SC_NPROCESSORS_ONLN), 1);
    return (int)Min(processors, MOST_AUTOMATIC_THREADS);
}
