#include "scan/references.h"

#include "access/genam.h"
#include "access/relation.h"
#include "access/reloptions.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "catalog/indexing.h"
#include "catalog/namespace.h"
#include "commands/defrem.h"
#include "nodes/makefuncs.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "scan/catalog.h"
#include "scan/columns.h"

static Datum stored_options(HeapTuple tuple) {
    bool is_null;
    Datum options = SysCacheGetAttr(RELOID, tuple, Anum_pg_class_reloptions, &is_null);

    return is_null ? (Datum)0 : options;
}

static Referent column_named(Oid table, const char *name) {
    AttrNumber column = get_attnum(table, name);

    return (Referent){column != InvalidAttrNumber ? table : InvalidOid, column};
}

/* A key without a table is rare, and the one case that takes a lock. */
static Oid implied_vertex_table(const References *references) {
    GraphRelations relations = {.table = try_relation_open(references->table, AccessShareLock)};
    Oid table = InvalidOid;

    if (relations.table == NULL)
        return InvalidOid;
    relations.index = try_relation_open(references->index, AccessShareLock);
    if (relations.index != NULL) {
        if (relations.index->rd_rel->relkind == RELKIND_INDEX)
            table = columns_vertex_source(relations, false).table;
        relation_close(relations.index, AccessShareLock);
    }
    relation_close(relations.table, AccessShareLock);
    return table;
}

static void resolve(References *references, const Options *options) {
    char *vertices_name = options_name_in(options, VERTICES_OPTION);
    Oid vertices = InvalidOid;

    if (vertices_name != NULL)
        vertices = columns_find_vertex_table(references->table, vertices_name);
    else if (options_name_in(options, KEY_OPTION) != NULL)
        vertices = implied_vertex_table(references);
    for (int option = 0; option < NAME_OPTIONS; option++) {
        char *name = options_name_in(options, option);

        references->is_set[option] = name != NULL;
        if (name != NULL)
            references->referents[option] =
                option == VERTICES_OPTION
                    ? (Referent){vertices, InvalidAttrNumber}
                    : column_named(option == KEY_OPTION ? vertices : references->table, name);
    }
}

/* NULL unless it is a graph's. */
static HeapTuple class_row(Oid index) {
    HeapTuple tuple = SearchSysCacheCopy1(RELOID, ObjectIdGetDatum(index));

    return HeapTupleIsValid(tuple) &&
                   ((Form_pg_class)GETSTRUCT(tuple))->relam == get_am_oid("graphite", false)
               ? tuple
               : NULL;
}

static const Options *options_in(HeapTuple tuple) {
    return (const Options *)options_parse(stored_options(tuple), false);
}

References *references_of(Oid index) {
    HeapTuple tuple = class_row(index);

    if (tuple == NULL)
        return NULL;

    References *references = palloc0(sizeof(References));

    references->index = index;
    references->table = IndexGetRelation(index, true);
    references->index_name = ((Form_pg_class)GETSTRUCT(tuple))->relname;
    resolve(references, options_in(tuple));
    return references;
}

List *references_of_all_graphs(void) {
    Relation classes = table_open(RelationRelationId, AccessShareLock);
    List *graphs = NIL;
    ScanKeyData key;

    ScanKeyInit(&key, Anum_pg_class_relam, BTEqualStrategyNumber, F_OIDEQ,
                ObjectIdGetDatum(get_am_oid("graphite", false)));

    SysScanDesc scan = systable_beginscan(classes, InvalidOid, false, NULL, 1, &key);

    for (HeapTuple tuple; HeapTupleIsValid(tuple = systable_getnext(scan));) {
        References *references = references_of(((Form_pg_class)GETSTRUCT(tuple))->oid);

        if (references != NULL)
            graphs = lappend(graphs, references);
    }
    systable_endscan(scan);
    table_close(classes, AccessShareLock);
    return graphs;
}

/* NULL if it has been dropped. */
static char *name_of(Referent referent) {
    char *table = get_rel_name(referent.table);

    if (table == NULL)
        return NULL;
    if (referent.column != InvalidAttrNumber)
        return get_attname(referent.table, referent.column, true);
    return quote_qualified_identifier(get_namespace_name(get_rel_namespace(referent.table)), table);
}

static List *options_to_rewrite(const References *wanted, Oid index) {
    References *present = references_of(index);
    List *changes = NIL;

    if (present == NULL || present->table != wanted->table)
        return NIL;
    for (int option = 0; option < NAME_OPTIONS; option++) {
        Referent referent = wanted->referents[option];
        char *name = name_of(referent);

        if (name != NULL && present->is_set[option] &&
            (present->referents[option].table != referent.table ||
             present->referents[option].column != referent.column))
            changes = lappend(changes, makeDefElem(pstrdup(name_option_names[option]),
                                                   (Node *)makeString(name), -1));
    }
    return changes;
}

/* ALTER INDEX would need its owner, and would shut out readers. */
static void store_options(Oid index, List *changes) {
    Relation classes = table_open(RelationRelationId, RowExclusiveLock);
    HeapTuple tuple = class_row(index);
    Datum options = transformRelOptions(stored_options(tuple), changes, NULL, NULL, false, false);
    int column = Anum_pg_class_reloptions;
    bool is_null = false;

    CatalogTupleUpdate(classes, &tuple->t_self,
                       heap_modify_tuple_by_cols(tuple, RelationGetDescr(classes), 1, &column,
                                                 &options, &is_null));
    table_close(classes, RowExclusiveLock);
    CommandCounterIncrement();
}

/* REINDEX CONCURRENTLY keeps an index's name, and not its OID. */
static Oid present_index(const References *references) {
    if (SearchSysCacheExists1(RELOID, ObjectIdGetDatum(references->index)))
        return references->index;
    return get_relname_relid(NameStr(references->index_name), get_rel_namespace(references->table));
}

void references_restore(const References *wanted) {
    if (options_to_rewrite(wanted, present_index(wanted)) == NIL)
        return;
    /* This keeps out VACUUM, which writes the same row, and builds, which copy it. */
    LockRelationOid(wanted->table, ShareUpdateExclusiveLock);

    Oid index = present_index(wanted);

    LockRelationOid(index, ShareUpdateExclusiveLock);

    List *changes = options_to_rewrite(wanted, index);

    if (changes != NIL)
        store_options(index, changes);
}

void references_qualify(Oid index) {
    References *references = references_of(index);

    if (references == NULL || !references->is_set[VERTICES_OPTION] ||
        OidIsValid(references->referents[VERTICES_OPTION].table))
        return;

    RangeVar *name =
        catalog_parse_name(options_name_in(options_in(class_row(index)), VERTICES_OPTION));

    if (name != NULL) {
        references->referents[VERTICES_OPTION].table = RangeVarGetRelid(name, NoLock, true);
        references_restore(references);
    }
}
