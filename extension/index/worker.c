#include "index/worker.h"

#include "access/relation.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "pgstat.h"
#include "postmaster/bgworker.h"
#include "storage/ipc.h"
#include "storage/latch.h"
#include "storage/lmgr.h"
#include "storage/proc.h"
#include "tcop/tcopprot.h"
#include "utils/guc.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "index/am.h"
#include "index/delta.h"
#include "index/merge.h"
#include "index/options.h"

#define POLL_MS 100
#define REQUEST_INTERVAL_MS 1000
#define PATIENCE_MS 30000
/* A delta that grows by this much between polls is being loaded in bulk. */
#define BULK_GROWTH 16384

typedef struct Assignment {
    Oid database;
    Oid table;
    Oid index;
} Assignment;

typedef enum Outcome {
    NOTHING_TO_DO,
    POSTPONED,
    MERGED,
} Outcome;

static bool was_requested_lately(Oid index) {
    static struct {
        Oid index;
        TimestampTz time;
    } requests[13];
    TimestampTz now = GetCurrentTimestamp();
    int slot = index % lengthof(requests);

    if (requests[slot].index == index &&
        !TimestampDifferenceExceeds(requests[slot].time, now, REQUEST_INTERVAL_MS))
        return true;
    requests[slot].index = index;
    requests[slot].time = now;
    return false;
}

void worker_request_if_due(Relation index, uint64 pending) {
    Assignment assignment = {MyDatabaseId, index->rd_index->indrelid, RelationGetRelid(index)};

    if (pending < options_merge_threshold(index) || RelationUsesLocalBuffers(index) ||
        RecoveryInProgress() || !graph_lock(assignment.index, WORKER_LOCK, false, false))
        return;
    graph_unlock(assignment.index, WORKER_LOCK, false);
    if (was_requested_lately(assignment.index))
        return;

    BackgroundWorker worker = {
        .bgw_name = "graphite merge",
        .bgw_type = "graphite merge",
        .bgw_flags = BGWORKER_SHMEM_ACCESS | BGWORKER_BACKEND_DATABASE_CONNECTION,
        .bgw_start_time = BgWorkerStart_RecoveryFinished,
        .bgw_restart_time = BGW_NEVER_RESTART,
        .bgw_library_name = "$libdir/graphite_pg",
        .bgw_function_name = "graphite_worker_main",
    };

    memcpy(worker.bgw_extra, &assignment, sizeof(assignment));
    (void)RegisterDynamicBackgroundWorker(&worker, NULL);
}

/* Merging during a bulk load would write the graph again and again, and could reuse no page. */
static Outcome merge_unless_loading(Relation table, Relation index, bool patient,
                                    uint64 *last_end) {
    uint64 threshold = options_merge_threshold(index);
    Meta meta;

    meta_read(index, &meta);

    uint64 pending = delta_length(index, &meta);
    uint64 growth = meta.delta_head.entry + pending - *last_end;

    *last_end += growth;
    if (pending < threshold)
        return NOTHING_TO_DO;
    if (patient && growth >= BULK_GROWTH)
        return POSTPONED;
    pgstat_report_activity(STATE_RUNNING, psprintf("merging %s", RelationGetRelationName(index)));
    return merge_graph(table, index, MERGE_CHEAPEST, threshold, false) ? MERGED : POSTPONED;
}

/* It never waits for a lock, so it can never be what deadlocks a user's transaction. */
static Outcome attempt(const Assignment *assignment, bool patient, uint64 *last_end) {
    Outcome outcome = POSTPONED;

    SetCurrentStatementStartTimestamp();
    StartTransactionCommand();
    if (ConditionalLockRelationOid(assignment->table, AccessShareLock) &&
        ConditionalLockRelationOid(assignment->index, RowExclusiveLock)) {
        PushActiveSnapshot(GetTransactionSnapshot());

        Relation index = try_relation_open(assignment->index, NoLock);

        outcome = NOTHING_TO_DO;
        if (index != NULL && is_graph_index(index) && index->rd_index->indisready &&
            index->rd_index->indrelid == assignment->table) {
            Relation table = relation_open(assignment->table, NoLock);

            outcome = merge_unless_loading(table, index, patient, last_end);
            relation_close(table, NoLock);
        }
        if (index != NULL)
            relation_close(index, NoLock);
        PopActiveSnapshot();
    }
    CommitTransactionCommand();
    pgstat_report_activity(STATE_IDLE, NULL);
    return outcome;
}

/*
 * With this flag the server treats it as it does autovacuum: a command that waits for its locks
 * cancels it after deadlock_timeout, and DROP DATABASE ends it.
 */
static void give_way_to_commands(void) {
    LWLockAcquire(ProcArrayLock, LW_EXCLUSIVE);
    MyProc->statusFlags |= PROC_IS_AUTOVACUUM;
    ProcGlobal->statusFlags[MyProc->pgxactoff] = MyProc->statusFlags;
    LWLockRelease(ProcArrayLock);
}

/* At exit the server releases only advisory locks, and those of a transaction that is open. */
static void release_worker_lock(int code, Datum unused) {
    LockReleaseSession(DEFAULT_LOCKMETHOD);
}

PGDLLEXPORT void graphite_worker_main(Datum unused);

void graphite_worker_main(Datum unused) {
    Assignment assignment;
    uint64 last_end = 0;

    memcpy(&assignment, MyBgworkerEntry->bgw_extra, sizeof(assignment));
    pqsignal(SIGTERM, die);
    BackgroundWorkerUnblockSignals();
    BackgroundWorkerInitializeConnectionByOid(assignment.database, InvalidOid, 0);
    give_way_to_commands();
    /* A database's default could make it wait for a safe snapshot. */
    SetConfigOption("default_transaction_isolation", "read committed", PGC_SUSET, PGC_S_OVERRIDE);
    before_shmem_exit(release_worker_lock, 0);
    if (!graph_lock(assignment.index, WORKER_LOCK, true, false))
        return;
    for (int postponed_ms = 0; postponed_ms < 2 * PATIENCE_MS;) {
        Outcome outcome = attempt(&assignment, postponed_ms < PATIENCE_MS, &last_end);

        if (outcome == NOTHING_TO_DO)
            break;
        postponed_ms = outcome == MERGED ? 0 : postponed_ms + POLL_MS;
        ResetLatch(MyLatch);
        (void)WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, POLL_MS,
                        PG_WAIT_EXTENSION);
        CHECK_FOR_INTERRUPTS();
    }
}
