#include "scan/plan.h"

#include "access/htup_details.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_opfamily.h"
#include "funcapi.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/supportnodes.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/planner.h"
#include "optimizer/restrictinfo.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "scan/planner.h"
#include "scan/query.h"

typedef struct Candidate {
    FuncExpr *call;
    const Signature *signature;
    TupleDesc columns; /* NULL for a function that returns one value */
    List *bound_values;
    List *bound_kinds;
} Candidate;

static set_rel_pathlist_hook_type previous_pathlist_hook;
static create_upper_paths_hook_type previous_upper_hook;

extern PGDLLEXPORT Datum graphite_query(PG_FUNCTION_ARGS);

/* The planner calls this before it makes paths, and that loads the hooks in time. */
PG_FUNCTION_INFO_V1(graphite_query_support);
Datum graphite_query_support(PG_FUNCTION_ARGS) {
    Node *request = (Node *)PG_GETARG_POINTER(0);

    if (IsA(request, SupportRequestRows)) {
        SupportRequestRows *rows = (SupportRequestRows *)request;
        const Signature *signature = signature_of(rows->funcid);

        if (rows->root != NULL && IsA(rows->node, FuncExpr) &&
            signature->operation->estimate_rows != NULL) {
            rows->rows = signature->operation->estimate_rows(rows->root, signature,
                                                             ((FuncExpr *)rows->node)->args);
            PG_RETURN_POINTER(rows);
        }
    }
    PG_RETURN_POINTER(NULL);
}

static bool is_graph_function(Oid function) {
    FmgrInfo info;

    if (function < FirstNormalObjectId || !OidIsValid(get_func_support(function)))
        return false;
    fmgr_info(function, &info);
    return info.fn_addr == graphite_query;
}

static AttrNumber column_named(const Candidate *candidate, const char *name) {
    for (int i = 0; name != NULL && i < candidate->columns->natts; i++)
        if (strcmp(NameStr(TupleDescAttr(candidate->columns, i)->attname), name) == 0)
            return i + 1;
    return InvalidAttrNumber;
}

/* How the condition bounds the column, with the value in `value`. -1 if it does not. */
static int bound_kind(const Candidate *candidate, Expr *condition, Node **value) {
    const Operation *operation = candidate->signature->operation;

    if (!is_opclause(condition) || list_length(((OpExpr *)condition)->args) != 2)
        return -1;

    OpExpr *comparison = (OpExpr *)condition;
    bool is_commuted = !IsA(linitial(comparison->args), Var);
    Var *column = list_nth(comparison->args, is_commuted);
    Oid operator = is_commuted ? get_commutator(comparison->opno) : comparison->opno;

    *value = list_nth(comparison->args, !is_commuted);
    if (!IsA(column, Var) || contain_var_clause(*value) || contain_volatile_functions(*value) ||
        contain_subplans(*value))
        return -1;

    int strategy = get_op_opfamily_strategy(operator, INTEGER_BTREE_FAM_OID);
    bool is_equality = strategy == BTEqualStrategyNumber || comparison->opfuncid == F_UUID_EQ ||
                       (comparison->opfuncid == F_TEXTEQ &&
                        get_collation_isdeterministic(comparison->inputcollid));

    if (column->varattno == column_named(candidate, operation->bounded_column))
        return strategy != InvalidStrategy ? strategy : -1;
    if (column->varattno == column_named(candidate, operation->sought_column))
        return is_equality ? SOUGHT_VERTEX : -1;
    return -1;
}

static void find_bounds(Candidate *candidate, RelOptInfo *rel) {
    ListCell *cell;

    foreach (cell, rel->baserestrictinfo) {
        Node *value;
        int kind = bound_kind(candidate, lfirst_node(RestrictInfo, cell)->clause, &value);

        /* A scan seeks one vertex. A second condition stays a filter. */
        if (kind == SOUGHT_VERTEX && list_member_int(candidate->bound_kinds, kind))
            continue;
        if (kind >= 0) {
            candidate->bound_values = lappend(candidate->bound_values, value);
            candidate->bound_kinds = lappend_int(candidate->bound_kinds, kind);
        }
    }
}

/* The columns that the rest of the plan or the scan's own conditions read. */
static List *needed_columns(RelOptInfo *rel) {
    List *sources = list_concat_copy(rel->reltarget->exprs,
                                     extract_actual_clauses(rel->baserestrictinfo, false));
    List *columns = NIL;
    ListCell *cell;

    foreach (cell, pull_var_clause((Node *)sources, PVC_RECURSE_PLACEHOLDERS))
        if (lfirst_node(Var, cell)->varno == (int)rel->relid)
            columns = list_append_unique(columns, lfirst(cell));
    return columns;
}

static bool needs_whole_row(RelOptInfo *rel) {
    ListCell *cell;

    foreach (cell, needed_columns(rel))
        if (lfirst_node(Var, cell)->varattno <= InvalidAttrNumber)
            return true;
    return false;
}

/* The Function Scan keeps ordinality, ROWS FROM, whole rows, and arguments that are volatile. */
static bool find_candidate(RelOptInfo *rel, RangeTblEntry *entry, Candidate *candidate) {
    if (entry->rtekind != RTE_FUNCTION || entry->funcordinality ||
        list_length(entry->functions) != 1 || IS_DUMMY_REL(rel))
        return false;

    FuncExpr *call = (FuncExpr *)linitial_node(RangeTblFunction, entry->functions)->funcexpr;

    if (!IsA(call, FuncExpr) || !is_graph_function(call->funcid) ||
        contain_volatile_functions((Node *)call->args) || needs_whole_row(rel))
        return false;
    *candidate = (Candidate){.call = call, .signature = signature_of(call->funcid)};
    if (call->funcretset) {
        get_expr_result_type((Node *)call, NULL, &candidate->columns);
        find_bounds(candidate, rel);
    }
    return true;
}

/* A path's custom_private holds the scan's expressions, its kinds of bound and its columns. */
static Plan *make_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets,
                       List *clauses, List *children) {
    CustomScan *scan = makeNode(CustomScan);
    List *columns = NIL;
    ListCell *cell;

    foreach (cell, lthird(path->custom_private)) {
        Expr *column = copyObject(lfirst(cell));

        columns =
            lappend_int(columns, IsA(column, Var) ? ((Var *)column)->varattno - 1 : ROW_COUNT);
        scan->custom_scan_tlist =
            lappend(scan->custom_scan_tlist,
                    makeTargetEntry(column, foreach_current_index(cell) + 1, NULL, false));
    }
    scan->scan.plan.targetlist = targets;
    scan->scan.plan.qual = extract_actual_clauses(clauses, false);
    scan->flags = path->flags;
    scan->custom_exprs = linitial(path->custom_private);
    scan->custom_private = list_make2(columns, lsecond(path->custom_private));
    scan->methods = &graph_scan_methods;
    return &scan->scan.plan;
}

static const CustomPathMethods path_methods = {.CustomName = "Graph Scan",
                                               .PlanCustomPath = make_plan};

static CustomPath *make_path(RelOptInfo *rel, const Candidate *candidate, List *columns) {
    CustomPath *path = makeNode(CustomPath);

    path->path.pathtype = T_CustomScan;
    path->path.parent = rel;
    path->path.pathtarget = rel->reltarget;
    path->custom_private = list_make3(lcons(candidate->call, list_copy(candidate->bound_values)),
                                      candidate->bound_kinds, columns);
    path->methods = &path_methods;
    return path;
}

static List *order_of_rows(PlannerInfo *root, RelOptInfo *rel, const Candidate *candidate) {
    const Operation *operation = candidate->signature->operation;
    ListCell *cell;

    if (operation->is_ordered == NULL ||
        !operation->is_ordered(root, candidate->signature, candidate->call->args))
        return NIL;
    foreach (cell, rel->reltarget->exprs) {
        Var *column = lfirst(cell);

        if (IsA(column, Var) && column->varno == (int)rel->relid &&
            column->varattno == column_named(candidate, operation->bounded_column))
            return expression_pathkey(root, (Expr *)column, Int4LessOperator, rel->relids);
    }
    return NIL;
}

static void replace_function_scan(PlannerInfo *root, RelOptInfo *rel, Index number,
                                  RangeTblEntry *entry) {
    Candidate candidate;

    if (previous_pathlist_hook != NULL)
        previous_pathlist_hook(root, rel, number, entry);
    if (!find_candidate(rel, entry, &candidate))
        return;

    CustomPath *path = make_path(rel, &candidate, needed_columns(rel));

    path->path.param_info = get_baserel_parampathinfo(root, rel, rel->lateral_relids);
    cost_functionscan(&path->path, root, rel, path->path.param_info);
    path->path.pathkeys = order_of_rows(root, rel, &candidate);
    rel->pathlist = NIL;
    add_path(rel, &path->path);
}

/* The one count(*) that the target list computes, or NULL if it needs anything else. */
static Aggref *sole_row_count(PlannerInfo *root, RelOptInfo *output) {
    List *parts = pull_var_clause((Node *)output->reltarget->exprs,
                                  PVC_INCLUDE_AGGREGATES | PVC_INCLUDE_PLACEHOLDERS);
    Aggref *count = parts != NIL ? linitial(parts) : NULL;
    ListCell *cell;

    if (count == NULL || !IsA(count, Aggref) || count->aggfnoid != F_COUNT_ ||
        count->aggfilter != NULL || root->parse->groupClause != NIL ||
        root->parse->groupingSets != NIL || root->hasHavingQual)
        return NULL;
    foreach (cell, parts)
        if (!equal(lfirst(cell), count))
            return NULL;
    return count;
}

static void push_count_into_scan(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input,
                                 RelOptInfo *output, void *extra) {
    Candidate candidate;

    if (previous_upper_hook != NULL)
        previous_upper_hook(root, stage, input, output, extra);
    if (stage != UPPERREL_GROUP_AGG || input->reloptkind != RELOPT_BASEREL ||
        input->rtekind != RTE_FUNCTION || root->hasPseudoConstantQuals)
        return;

    Aggref *count = sole_row_count(root, output);

    if (count == NULL || !find_candidate(input, root->simple_rte_array[input->relid], &candidate) ||
        candidate.signature->operation->count == NULL ||
        list_length(candidate.bound_kinds) != list_length(input->baserestrictinfo))
        return;

    CustomPath *path = make_path(output, &candidate, list_make1(count));

    path->path.rows = 1;
    path->path.startup_cost = path->path.total_cost =
        input->cheapest_total_path->startup_cost + input->tuples * cpu_operator_cost;
    add_path(output, &path->path);
}

void planner_install(void) {
    RegisterCustomScanMethods(&graph_scan_methods);
    previous_pathlist_hook = set_rel_pathlist_hook;
    set_rel_pathlist_hook = replace_function_scan;
    previous_upper_hook = create_upper_paths_hook;
    create_upper_paths_hook = push_count_into_scan;
}
