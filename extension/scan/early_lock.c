#include "scan/early_lock.h"

#include "catalog/index.h"
#include "nodes/makefuncs.h"
#include "storage/lmgr.h"
#include "utils/lsyscache.h"

#include "scan/catalog.h"

void lock_before_snapshot(PlannerInfo *root, const FuncExpr *call) {
    const Const *name = linitial(call->args);

    /* Once the planner has sized its arrays by the range table, it only asks for estimates. */
    if (root == NULL || root->parse == NULL || root->simple_rel_array != NULL ||
        !IsA(name, Const) || name->constisnull)
        return;

    Oid index = catalog_try_find(DatumGetTextPP(name->constvalue));
    Oid table = OidIsValid(index) ? IndexGetRelation(index, true) : InvalidOid;

    if (!OidIsValid(table))
        return;
    LockRelationOid(table, AccessShareLock);

    char *table_name = get_rel_name(table);

    if (table_name == NULL)
        return;

    /* Nothing scans this entry, but a cached plan takes its lock before each run. */
    RangeTblEntry *entry = makeNode(RangeTblEntry);

    entry->rtekind = RTE_RELATION;
    entry->relid = table;
    entry->relkind = get_rel_relkind(table);
    entry->rellockmode = AccessShareLock;
    entry->eref = makeAlias(table_name, NIL);
    root->parse->rtable = lappend(root->parse->rtable, entry);
}
