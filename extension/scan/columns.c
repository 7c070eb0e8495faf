#include "scan/columns.h"

#include "access/relation.h"
#include "access/sysattr.h"
#include "catalog/namespace.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "index/options.h"
#include "index/shape.h"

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

Oid columns_find_vertex_table(Oid edges, const char *name) {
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

VertexSource columns_vertex_source(GraphRelations relations, bool raise) {
    char *table_name = options_name(relations.index, VERTICES_OPTION);
    char *key_name = options_name(relations.index, KEY_OPTION);
    Oid named = table_name != NULL
                    ? columns_find_vertex_table(RelationGetRelid(relations.table), table_name)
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

AttrNumber columns_edge_id(GraphRelations relations, bool raise) {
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

int columns_included_place(Relation index, AttrNumber column) {
    for (int i = KEY_COLUMNS; i < IndexRelationGetNumberOfAttributes(index); i++)
        if (index->rd_index->indkey.values[i] == column)
            return i - KEY_COLUMNS;
    return -1;
}
