#include "index/lender.h"

#include "settings.h"

void budget_check(const Budget *budget, size_t more) {
    size_t used = MemoryContextMemAllocated(budget->context, true) + budget->reserved;
    size_t limit = settings_work_mem_bytes();

    if (more > limit || used > limit - more)
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("query on graph \"%s\" needs more than %zu kB of memory", budget->graph_name,
                       limit / 1024),
                errhint("Raise graphite.work_mem, or narrow the query."));
}

static void *resize(GpMemory *memory, void *block, size_t size) {
    Lender *lender = (Lender *)memory;

    if (size == 0) {
        pfree(block);
        return NULL;
    }
    if (lender->budget != NULL) {
        size_t held = block != NULL ? GetMemoryChunkSpace(block) : 0;

        if (size > held)
            budget_check(lender->budget, size - held);
    }
    return block != NULL ? repalloc_huge(block, size)
                         : MemoryContextAllocHuge(lender->context, size);
}

void lender_init(Lender *lender, MemoryContext context, Budget *budget) {
    *lender = (Lender){.memory = {.resize = resize}, .context = context, .budget = budget};
}

static GpStatus process_interrupts(void) {
    CHECK_FOR_INTERRUPTS();
    return GP_OK;
}

GpRunner server_runner(void) {
    return (GpRunner){.threads = settings_threads(),
                      .interrupt_pending = &InterruptPending,
                      .handle_interrupt = process_interrupts};
}

void on_context_reset(MemoryContext context, void (*release)(void *), void *argument) {
    MemoryContextCallback *callback = MemoryContextAlloc(context, sizeof(MemoryContextCallback));

    callback->func = release;
    callback->arg = argument;
    MemoryContextRegisterResetCallback(context, callback);
}
