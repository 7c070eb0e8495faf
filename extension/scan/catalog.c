#include "scan/catalog.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "access/sysattr.h"
#include "access/xlog.h"
#include "catalog/index.h"
#include "catalog/namespace.h"
#include "catalog/pg_inherits.h"
#include "commands/defrem.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/rls.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"
#include "utils/varlena.h"

#include "index/am.h"
#include "index/options.h"
#include "index/shape.h"

RangeVar *catalog_parse_name(const char *name) {
    List *parts;

    if (!SplitIdentifierString(pstrdup(name), '.', &parts) || parts == NIL ||
        list_length(parts) > 2)
        return NULL;
    return makeRangeVar(list_length(parts) == 2 ? linitial(parts) : NULL, llast(parts), -1);
}

static void report_unknown(const char *name) {
    ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT), errmsg("graph \"%s\" does not exist", name),
            errhint("graphite.graphs lists the graphs. Qualify and quote the name as you would "
                    "that of an index."));
}

Oid catalog_find(text *name) {
    RangeVar *parsed = catalog_parse_name(text_to_cstring(name));
    Oid index = parsed != NULL ? RangeVarGetRelid(parsed, NoLock, true) : InvalidOid;
    HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(index));

    if (!HeapTupleIsValid(tuple))
        return InvalidOid;

    Form_pg_class form = (Form_pg_class)GETSTRUCT(tuple);
    bool is_graph = form->relkind == RELKIND_INDEX && form->relam == get_am_oid("graphite", true);

    ReleaseSysCache(tuple);
    return is_graph ? index : InvalidOid;
}

/* Everything else locks a table before its index, so the other order could deadlock. */
static void lock_table_first(const RangeVar *name, Oid index, Oid former_index, void *argument) {
    Oid *locked = argument;
    Oid table = OidIsValid(index) ? IndexGetRelation(index, true) : InvalidOid;

    if (table == *locked)
        return;
    if (OidIsValid(*locked))
        UnlockRelationOid(*locked, AccessShareLock);
    if (OidIsValid(table))
        LockRelationOid(table, AccessShareLock);
    *locked = table;
}

static void refuse(GraphRelations relations, int code, const char *reason, const char *remedy) {
    ereport(ERROR, errcode(code),
            errmsg("graph \"%s\" on table \"%s\" cannot be read, because %s",
                   RelationGetRelationName(relations.index),
                   RelationGetRelationName(relations.table), reason),
            errhint("%s", remedy));
}

static void check_usable(GraphRelations relations) {
    Relation table = relations.table;

    if (table->rd_rel->relkind == RELKIND_PARTITIONED_TABLE)
        refuse(relations, ERRCODE_FEATURE_NOT_SUPPORTED, "partitioned tables are not supported",
               "Define the graph on one partition, or on a plain table.");
    if (table->rd_rel->relhassubclass &&
        find_inheritance_children(RelationGetRelid(table), NoLock) != NIL)
        refuse(relations, ERRCODE_FEATURE_NOT_SUPPORTED,
               "tables with inheritance children are not supported",
               "Define the graph on a table without children.");
    if (RELATION_IS_OTHER_TEMP(table))
        refuse(relations, ERRCODE_FEATURE_NOT_SUPPORTED, "it is another session's temporary table",
               "Query it from that session.");
    if (!RelationIsPermanent(table) && RecoveryInProgress())
        refuse(relations, ERRCODE_FEATURE_NOT_SUPPORTED, "a standby has no unlogged tables",
               "Query the primary, or use ALTER TABLE ... SET LOGGED.");
    if (!relations.index->rd_index->indisvalid)
        refuse(relations, ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE, "its index is not valid",
               "Wait for its concurrent build to finish, or rebuild it with REINDEX.");
    if (!RelationIsPopulated(table))
        refuse(relations, ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE, "it has not been populated",
               "Use REFRESH MATERIALIZED VIEW.");
}

static GraphRelations open_by_name(const char *string, LOCKMODE index_lock) {
    RangeVar *parsed = catalog_parse_name(string);
    Oid table = InvalidOid;
    Oid index = parsed != NULL ? RangeVarGetRelidExtended(parsed, index_lock, RVR_MISSING_OK,
                                                          lock_table_first, &table)
                               : InvalidOid;

    if (!OidIsValid(table))
        report_unknown(string);

    GraphRelations relations = {relation_open(table, NoLock), relation_open(index, NoLock)};

    /* A partitioned index has no access method loaded. */
    if (!is_graph_index(relations.index) &&
        relations.index->rd_rel->relam != get_am_oid("graphite", false))
        report_unknown(string);
    return relations;
}

GraphRelations catalog_open(text *name, LOCKMODE index_lock) {
    char *string = text_to_cstring(name);

    /* Taking a lock that the transaction already holds would not do this. */
    AcceptInvalidationMessages();

    GraphRelations relations = open_by_name(string, index_lock);

    /* REINDEX CONCURRENTLY hands the name to a new index, whatever locks readers hold. */
    if (!relations.index->rd_index->indisvalid) {
        catalog_close(relations);
        relations = open_by_name(string, index_lock);
    }
    check_usable(relations);
    return relations;
}

void catalog_close(GraphRelations relations) {
    relation_close(relations.index, NoLock);
    relation_close(relations.table, NoLock);
}

static bool may_look_up(const RangeVar *name) {
    Oid schema = name != NULL && name->schemaname != NULL
                     ? get_namespace_oid(name->schemaname, true)
                     : InvalidOid;

    return !OidIsValid(schema) || schema_aclcheck(schema, GetUserId(), ACL_USAGE) == ACLCHECK_OK;
}

Oid catalog_try_find(text *name) {
    return may_look_up(catalog_parse_name(text_to_cstring(name))) ? catalog_find(name) : InvalidOid;
}

static Relation open_unless_locked(Oid oid) {
    if (!OidIsValid(oid) || !ConditionalLockRelationOid(oid, AccessShareLock))
        return NULL;

    Relation relation = try_relation_open(oid, NoLock);

    if (relation == NULL)
        UnlockRelationOid(oid, AccessShareLock);
    return relation;
}

static bool is_wholly_readable(GraphRelations relations) {
    Relation table = relations.table;

    return relations.index->rd_index->indisvalid && !RELATION_IS_OTHER_TEMP(table) &&
           (RelationIsPermanent(table) || !RecoveryInProgress()) &&
           catalog_may_read_edges(relations, false) &&
           check_enable_rls(RelationGetRelid(table), InvalidOid, true) != RLS_ENABLED;
}

bool catalog_try_open(text *name, GraphRelations *relations) {
    Oid index = catalog_try_find(name);

    if (!OidIsValid(index) ||
        (relations->table = open_unless_locked(IndexGetRelation(index, true))) == NULL)
        return false;
    if ((relations->index = open_unless_locked(index)) != NULL) {
        if (is_wholly_readable(*relations))
            return true;
        relation_close(relations->index, AccessShareLock);
    }
    relation_close(relations->table, AccessShareLock);
    return false;
}

bool catalog_index_is_current(Relation index, Snapshot snapshot) {
    TransactionId built = HeapTupleHeaderGetXmin(index->rd_indextuple->t_data);

    /* A concurrent build waits for the older snapshots of the primary, but not of a standby. */
    if (snapshot->takenDuringRecovery && XidInMVCCSnapshot(built, snapshot))
        return false;
    return !index->rd_index->indcheckxmin || TransactionIdPrecedes(built, TransactionXmin);
}

static bool may_read_column(Relation table, AttrNumber column, bool raise) {
    Oid oid = RelationGetRelid(table);
    AclResult result = column == InvalidAttrNumber
                           ? pg_attribute_aclcheck_all(oid, GetUserId(), ACL_SELECT, ACLMASK_ALL)
                           : pg_attribute_aclcheck(oid, column, GetUserId(), ACL_SELECT);

    if (result != ACLCHECK_OK && raise)
        ereport(ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
                errmsg("permission denied for table %s", RelationGetRelationName(table)),
                errhint("This query needs SELECT on the table, or on its column \"%s\".",
                        column == InvalidAttrNumber ? "*" : get_attname(oid, column, false)));
    return result == ACLCHECK_OK;
}

static bool may_read_table(Relation table) {
    return pg_class_aclcheck(RelationGetRelid(table), GetUserId(), ACL_SELECT) == ACLCHECK_OK;
}

void catalog_require_column(Relation table, AttrNumber column) {
    if (!may_read_table(table))
        may_read_column(table, column, true);
}

bool catalog_may_read_edges(GraphRelations relations, bool raise) {
    Bitmapset *columns = NULL;

    if (may_read_table(relations.table))
        return true;
    for (int i = 0; i < KEY_COLUMNS; i++)
        columns = bms_add_member(columns, relations.index->rd_index->indkey.values[i] -
                                              FirstLowInvalidHeapAttributeNumber);
    pull_varattnos((Node *)RelationGetIndexPredicate(relations.index), 1, &columns);
    for (int member = -1; (member = bms_next_member(columns, member)) >= 0;)
        if (!may_read_column(relations.table, member + FirstLowInvalidHeapAttributeNumber, raise))
            return false;
    return true;
}

bool catalog_has_row_security(Relation table) {
    return table->rd_rel->relrowsecurity &&
           check_enable_rls(RelationGetRelid(table), InvalidOid, false) == RLS_ENABLED;
}

static AttrNumber sole_primary_key(Relation table) {
    Bitmapset *columns = RelationGetIndexAttrBitmap(table, INDEX_ATTR_BITMAP_PRIMARY_KEY);
    int member;

    return bms_get_singleton_member(columns, &member) ? member + FirstLowInvalidHeapAttributeNumber
                                                      : InvalidAttrNumber;
}

/* What an end refers to, the source first. Only `wanted` will do, unless that is invalid. */
static VertexSource follow_foreign_key(GraphRelations relations, Oid wanted) {
    List *keys = copyObject(RelationGetFKeyList(relations.table));
    ListCell *cell;

    for (int end = 0; end < KEY_COLUMNS; end++) {
        foreach (cell, keys) {
            const ForeignKeyCacheInfo *key = lfirst(cell);

            if (key->nkeys == 1 &&
                key->conkey[0] == relations.index->rd_index->indkey.values[end] &&
                (OidIsValid(wanted) ? key->confrelid == wanted
                                    : get_rel_relkind(key->confrelid) == RELKIND_RELATION &&
                                          !get_rel_relispartition(key->confrelid)))
                return (VertexSource){key->confrelid, key->confkey[0]};
        }
    }
    return (VertexSource){InvalidOid, InvalidAttrNumber};
}

static VertexSource default_source(GraphRelations relations, Oid named) {
    VertexSource source = follow_foreign_key(relations, named);
    AttrNumber source_column = relations.index->rd_index->indkey.values[0];
    Oid edges = RelationGetRelid(relations.table);

    if (OidIsValid(source.table))
        return source;
    /* With one row for each source, as in a tree or an adjacency list, the rows are vertices. */
    if (named == edges ||
        (!OidIsValid(named) && sole_primary_key(relations.table) == source_column))
        return (VertexSource){edges, source_column};
    if (OidIsValid(named)) {
        Relation table = relation_open(named, AccessShareLock);

        source = (VertexSource){named, sole_primary_key(table)};
        relation_close(table, NoLock);
    }
    return source;
}

Oid catalog_find_vertex_table(Oid edges, const char *name) {
    RangeVar *parsed = catalog_parse_name(name);

    if (parsed == NULL)
        return InvalidOid;
    return get_relname_relid(parsed->relname, parsed->schemaname == NULL
                                                  ? get_rel_namespace(edges)
                                                  : get_namespace_oid(parsed->schemaname, true));
}

static VertexSource unusable_source(GraphRelations relations, bool raise, int code,
                                    const char *problem) {
    if (raise)
        ereport(
            ERROR, errcode(code),
            errmsg("the vertex table of graph \"%s\" %s", RelationGetRelationName(relations.index),
                   problem),
            errhint("Name a plain table and its key column with the options vertices and key."));
    return (VertexSource){InvalidOid, InvalidAttrNumber};
}

VertexSource catalog_vertex_source(GraphRelations relations, bool raise) {
    char *table_name = options_name(relations.index, VERTICES_OPTION);
    char *key_name = options_name(relations.index, KEY_OPTION);
    Oid named = table_name != NULL
                    ? catalog_find_vertex_table(RelationGetRelid(relations.table), table_name)
                    : InvalidOid;
    char kind = OidIsValid(named) ? get_rel_relkind(named) : RELKIND_RELATION;
    Shape shape;

    if (table_name != NULL && !OidIsValid(named))
        return unusable_source(relations, raise, ERRCODE_UNDEFINED_TABLE,
                               psprintf("is %s, which does not exist", table_name));
    if (kind != RELKIND_RELATION && kind != RELKIND_MATVIEW)
        return unusable_source(
            relations, raise, ERRCODE_FEATURE_NOT_SUPPORTED,
            psprintf("is %s, but views, partitioned tables and foreign tables are not supported",
                     table_name));

    VertexSource source = default_source(relations, named);

    if (!OidIsValid(source.table))
        return key_name == NULL ? source
                                : unusable_source(relations, raise, ERRCODE_INVALID_PARAMETER_VALUE,
                                                  "is not named, though its key is");
    if (key_name != NULL)
        source.key = get_attnum(source.table, key_name);
    shape_of(relations.index, &shape);
    if (source.key <= InvalidAttrNumber ||
        key_family(getBaseType(get_atttype(source.table, source.key))) != shape.family)
        return unusable_source(
            relations, raise && (table_name != NULL || key_name != NULL),
            ERRCODE_INVALID_PARAMETER_VALUE,
            psprintf("has no key column that holds %s keys", format_type_be(shape.family)));
    return source;
}

AttrNumber catalog_edge_id(GraphRelations relations, bool raise) {
    Oid table = RelationGetRelid(relations.table);
    char *name = options_name(relations.index, EDGE_ID_OPTION);
    AttrNumber column = name != NULL ? get_attnum(table, name) : sole_primary_key(relations.table);

    if (column > InvalidAttrNumber &&
        key_family(getBaseType(get_atttype(table, column))) == INT8OID)
        return column;
    if (name != NULL && raise)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("edge_id \"%s\" of graph \"%s\" is not an integer column of its table", name,
                       RelationGetRelationName(relations.index)),
                errhint("Name a column of type smallint, integer or bigint."));
    return InvalidAttrNumber;
}

int catalog_included_place(Relation index, AttrNumber column) {
    for (int i = KEY_COLUMNS; i < IndexRelationGetNumberOfAttributes(index); i++)
        if (index->rd_index->indkey.values[i] == column)
            return i - KEY_COLUMNS;
    return -1;
}
