/* Runs a graph function as a plain call: in a select list, or where the Graph Scan cannot. */
#include "scan/query.h"

#include "funcapi.h"
#include "utils/snapmgr.h"
#include "utils/tuplestore.h"

#include "scan/memo.h"

static GraphQuery *begin_call(FunctionCallInfo fcinfo) {
    Node *call = fcinfo->flinfo->fn_expr;
    GraphQuery *query = query_create(call != NULL && IsA(call, FuncExpr) ? (FuncExpr *)call : NULL,
                                     fcinfo->flinfo->fn_oid, GetActiveSnapshot());

    memcpy(query->arguments, fcinfo->args, fcinfo->nargs * sizeof(NullableDatum));
    return query;
}

static void materialize(FunctionCallInfo fcinfo) {
    ReturnSetInfo *set = (ReturnSetInfo *)fcinfo->resultinfo;
    Datum values[MAX_COLUMNS];
    bool nulls[MAX_COLUMNS] = {false};

    InitMaterializedSRF(fcinfo, 0);

    GraphQuery *query = begin_call(fcinfo);
    MemoryContext row_context =
        AllocSetContextCreate(CurrentMemoryContext, "graphite row", ALLOCSET_DEFAULT_SIZES);
    MemoryContext previous = MemoryContextSwitchTo(row_context);

    query_start(query);
    while (query->signature->operation->next(query, values, nulls)) {
        CHECK_FOR_INTERRUPTS();
        tuplestore_putvalues(set->setResult, set->setDesc, values, nulls);
        memset(nulls, 0, sizeof(nulls));
        MemoryContextReset(row_context);
    }
    MemoryContextSwitchTo(previous);
    MemoryContextDelete(row_context);
    query_destroy(query);
}

static Datum compute_value(FunctionCallInfo fcinfo) {
    GraphQuery *query = begin_call(fcinfo);
    Datum value;

    query_start(query);
    query->signature->operation->next(query, &value, &fcinfo->isnull);
    query_destroy(query);
    return value;
}

PG_FUNCTION_INFO_V1(graphite_query);
Datum graphite_query(PG_FUNCTION_ARGS) {
    if (!fcinfo->flinfo->fn_retset)
        return memo_call(fcinfo, compute_value);
    materialize(fcinfo);
    return (Datum)0;
}
