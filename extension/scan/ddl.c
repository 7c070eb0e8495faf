/*
 * The event trigger. Options hold names, so that a dump restores; this makes them follow renames,
 * and checks them when they are set.
 */
#include "scan/references.h"

#include "access/relation.h"
#include "catalog/namespace.h"
#include "commands/event_trigger.h"
#include "commands/tablecmds.h"
#include "utils/guc.h"

#include "index/am.h"
#include "index/lender.h"
#include "index/shape.h"
#include "scan/catalog.h"
#include "scan/columns.h"

/* Commands nest, and one that fails never ends. */
typedef struct Rename {
    Node *command;
    List *graphs;
    struct Rename *earlier;
} Rename;

static Rename *latest = NULL;

static void forget_renames(void *unused) {
    latest = NULL;
}

static bool is_rename(Node *command) {
    return IsA(command, RenameStmt) || IsA(command, AlterObjectSchemaStmt);
}

static void before_rename(Node *command) {
    const RenameStmt *rename = IsA(command, RenameStmt) ? (RenameStmt *)command : NULL;

    /* Taken ahead of the command, which may have to wait for the making of a graph. */
    if (rename != NULL && rename->renameType == OBJECT_COLUMN)
        RangeVarGetRelidExtended(rename->relation, AccessExclusiveLock, RVR_MISSING_OK,
                                 RangeVarCallbackOwnsRelation, NULL);

    List *graphs = references_of_all_graphs();
    MemoryContext previous = MemoryContextSwitchTo(TopTransactionContext);
    Rename *pending = palloc(sizeof(Rename));
    ListCell *cell;

    *pending = (Rename){command, NIL, latest};
    foreach (cell, graphs)
        pending->graphs = lappend(
            pending->graphs, memcpy(palloc(sizeof(References)), lfirst(cell), sizeof(References)));
    MemoryContextSwitchTo(previous);
    on_context_reset(TopTransactionContext, forget_renames, NULL);
    latest = pending;
}

static void after_rename(Node *command) {
    Rename *pending = latest;
    ListCell *cell;

    while (pending != NULL && pending->command != command)
        pending = pending->earlier;
    if (pending == NULL)
        return;
    latest = pending->earlier;
    foreach (cell, pending->graphs)
        references_restore(lfirst(cell));
    list_free_deep(pending->graphs);
}

static void warn_if_unusable(Relation index, NameOption option, bool is_usable) {
    if (!is_usable && options_name(index, option) != NULL)
        ereport(WARNING, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("graph \"%s\" cannot use %s \"%s\"", RelationGetRelationName(index),
                       name_option_names[option], options_name(index, option)),
                errhint("Queries that need it fail until you use ALTER INDEX ... SET or RESET."));
}

/* No error: the build is done, and ALTER INDEX can mend these names without another. */
static void check_names(Relation table, Oid index) {
    GraphRelations relations = {table, try_relation_open(index, AccessShareLock)};

    if (relations.index == NULL)
        return;
    if (is_graph_index(relations.index)) {
        warn_if_unusable(relations.index, EDGE_ID_OPTION,
                         columns_edge_id(relations, false) != InvalidAttrNumber);
        warn_if_unusable(relations.index, VERTICES_OPTION,
                         OidIsValid(columns_vertex_source(relations, false).table));
    }
    relation_close(relations.index, AccessShareLock);
}

static void after_create_index(const IndexStmt *command) {
    if (strcmp(command->accessMethod, "graphite") != 0)
        return;

    Relation table = relation_openrv(command->relation, AccessShareLock);
    ListCell *cell;

    foreach (cell, RelationGetIndexList(table)) {
        references_qualify(lfirst_oid(cell));
        /* A restore turns this off, and adds the constraints that imply a key later. */
        if (check_function_bodies)
            check_names(table, lfirst_oid(cell));
    }
    relation_close(table, NoLock);
}

static void check_option(GraphRelations relations, NameOption option) {
    Relation index = relations.index;
    Shape shape;

    shape_of(index, &shape);
    if (option == WEIGHT_OPTION)
        shape_check_weight(&shape, index, options_included_column(index, option));
    else if (option == LABEL_OPTION)
        shape_label_family(&shape, index, options_included_column(index, option));
    else if (option == EDGE_ID_OPTION)
        columns_edge_id(relations, true);
    else
        columns_vertex_source(relations, true);
}

static void check_setting(Oid index, const DefElem *setting) {
    for (int option = 0; option < NAME_OPTIONS; option++) {
        if (strcmp(setting->defname, name_option_names[option]) != 0)
            continue;
        references_qualify(index);

        GraphRelations relations = {.index = relation_open(index, NoLock)};

        relations.table = relation_open(relations.index->rd_index->indrelid, AccessShareLock);
        if (options_name(relations.index, option) != NULL)
            check_option(relations, option);
        catalog_close(relations);
    }
}

static void after_alter(const AlterTableStmt *command) {
    ListCell *cell, *setting;

    foreach (cell, command->cmds) {
        const AlterTableCmd *action = lfirst(cell);

        if (action->subtype != AT_SetRelOptions)
            continue;

        Oid index = RangeVarGetRelid(command->relation, NoLock, true);

        if (references_of(index) != NULL)
            foreach (setting, (List *)action->def)
                check_setting(index, lfirst(setting));
    }
}

PG_FUNCTION_INFO_V1(graphite_follow_names);
Datum graphite_follow_names(PG_FUNCTION_ARGS) {
    if (!CALLED_AS_EVENT_TRIGGER(fcinfo))
        elog(ERROR, "graphite._follow_names() was not called as an event trigger");

    const EventTriggerData *trigger = (EventTriggerData *)fcinfo->context;
    Node *command = trigger->parsetree;

    if (strcmp(trigger->event, "ddl_command_start") == 0) {
        if (is_rename(command))
            before_rename(command);
    } else if (is_rename(command)) {
        after_rename(command);
    } else if (IsA(command, IndexStmt)) {
        after_create_index((IndexStmt *)command);
    } else if (IsA(command, AlterTableStmt)) {
        after_alter((AlterTableStmt *)command);
    }
    PG_RETURN_VOID();
}
