#include "scan/probe.h"

#include "access/sysattr.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "parser/parse_collate.h"
#include "parser/parse_oper.h"
#include "rewrite/rewriteHandler.h"
#include "tcop/tcopprot.h"
#include "utils/lsyscache.h"
#include "utils/snapmgr.h"

static Node *equality_with_param(const RowExpression *expression, AttrNumber column, Oid type) {
    Param *param = makeNode(Param);
    /* Made by hand, ctid asks for no privilege, which a grant on columns would not give. */
    Node *left = column == SelfItemPointerAttributeNumber
                     ? (Node *)makeVar(1, column, TIDOID, -1, InvalidOid, 0)
                     : expression_column(expression, column);

    param->paramkind = PARAM_EXTERN;
    param->paramid = 1;
    param->paramtype = type;
    param->paramtypmod = -1;
    param->paramcollid = get_typcollation(type);
    param->location = -1;

    Node *equality =
        (Node *)make_op(expression->parse, list_make2(makeString("pg_catalog"), makeString("=")),
                        left, (Node *)param, NULL, -1);

    assign_expr_collations(expression->parse, equality);
    return equality;
}

/* In the target list, the expression never meets a row that a policy hides. */
static Query *make_query(const RowExpression *expression, Node *condition) {
    Query *query = makeNode(Query);

    query->commandType = CMD_SELECT;
    query->canSetTag = true;
    query->hasSubLinks = expression->parse->p_hasSubLinks;
    query->rtable = expression->parse->p_rtable;
    copy_permission_list(query, expression->parse);
    query->jointree = makeFromExpr(expression->parse->p_joinlist, condition);
    query->targetList = list_make1(makeTargetEntry((Expr *)expression->node, 1, "value", false));
    return query;
}

Probe *probe_begin(RowExpression expression, AttrNumber column, Oid type, Snapshot snapshot) {
    const char *text = expression.parse->p_sourcetext ? expression.parse->p_sourcetext : "";
    ParamListInfo params = makeParamList(1);
    Query *query = make_query(&expression, column != InvalidAttrNumber
                                               ? equality_with_param(&expression, column, type)
                                               : NULL);

    params->params[0] = (ParamExternData){.isnull = true, .ptype = type};
    PushActiveSnapshot(snapshot);

    PlannedStmt *plan = pg_plan_query(linitial(QueryRewrite(query)), text, 0, NULL);
    Probe *probe = CreateQueryDesc(plan, text, GetActiveSnapshot(), InvalidSnapshot, None_Receiver,
                                   params, NULL, 0);

    ExecutorStart(probe, 0);
    PopActiveSnapshot();
    return probe;
}

void probe_end(Probe *probe) {
    ExecutorFinish(probe);
    ExecutorEnd(probe);
    FreeQueryDesc(probe);
}

/* The plan is a scan of one plain table, so no node above the parameter keeps rows. */
void probe_seek(Probe *probe, Datum value) {
    MemoryContext previous = MemoryContextSwitchTo(probe->estate->es_query_cxt);

    probe->params->params[0].value = value;
    probe->params->params[0].isnull = false;
    ExecReScan(probe->planstate);
    MemoryContextSwitchTo(previous);
}

bool probe_next(Probe *probe, NullableDatum *result) {
    MemoryContext previous = MemoryContextSwitchTo(probe->estate->es_query_cxt);

    ResetPerTupleExprContext(probe->estate);

    TupleTableSlot *slot = ExecProcNode(probe->planstate);

    MemoryContextSwitchTo(previous);
    if (TupIsNull(slot))
        return false;
    result->value = slot_getattr(slot, 1, &result->isnull);
    return true;
}

bool probe_holds(Probe *probe, Datum value) {
    NullableDatum result;

    probe_seek(probe, value);
    while (probe_next(probe, &result))
        if (!result.isnull && DatumGetBool(result.value))
            return true;
    return false;
}
