#include "index/shape.h"

#include "utils/builtins.h"
#include "utils/lsyscache.h"

static ValueType value_type(Oid type) {
    ValueType result = {.oid = getBaseType(type)};

    get_typlenbyvalalign(result.oid, &result.length, &result.by_value, &result.alignment);
    return result;
}

static const char *column_name(Relation index, int column) {
    return NameStr(TupleDescAttr(RelationGetDescr(index), column)->attname);
}

static void refuse_type(Relation index, int column, const char *part, const char *supported) {
    ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
            errmsg("column \"%s\" of type %s cannot be the %s of graph \"%s\"",
                   column_name(index, column),
                   format_type_be(TupleDescAttr(RelationGetDescr(index), column)->atttypid), part,
                   RelationGetRelationName(index)),
            errhint("Use a column of type %s.", supported));
}

static void check_collation(Relation index, int column) {
    Oid collation = TupleDescAttr(RelationGetDescr(index), column)->attcollation;

    if (OidIsValid(collation) && !get_collation_isdeterministic(collation))
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("column \"%s\" of graph \"%s\" has the nondeterministic collation \"%s\"",
                       column_name(index, column), RelationGetRelationName(index),
                       get_collation_name(collation)),
                errhint("Keys are compared byte by byte. Give the column a deterministic "
                        "collation."));
}

static ValueType end_type(Relation index, int column, bool *is_array) {
    if (index->rd_index->indkey.values[column] == InvalidAttrNumber)
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("graph \"%s\" cannot be defined on an expression",
                       RelationGetRelationName(index)),
                errhint("Store the expression in a generated column, and use that."));

    ValueType type = value_type(TupleDescAttr(RelationGetDescr(index), column)->atttypid);
    Oid element = get_element_type(type.oid);

    if (is_array != NULL && (*is_array = OidIsValid(element)))
        type = value_type(element);
    if (!OidIsValid(key_family(type.oid)))
        refuse_type(index, column, is_array != NULL ? "target" : "source",
                    "smallint, integer, bigint, text, varchar or uuid");
    check_collation(index, column);
    return type;
}

static void describe(Relation index, Shape *shape) {
    shape->included_count = IndexRelationGetNumberOfAttributes(index) - KEY_COLUMNS;
    if (IndexRelationGetNumberOfKeyAttributes(index) != KEY_COLUMNS ||
        shape->included_count > MAX_INCLUDED)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("graph \"%s\" needs two key columns, and takes at most %d others",
                       RelationGetRelationName(index), MAX_INCLUDED),
                errhint("Write USING graphite (source, target) INCLUDE (...)."));
    shape->ends[0] = end_type(index, 0, NULL);
    shape->ends[1] = end_type(index, 1, &shape->target_is_array);
    shape->family = key_family(shape->ends[0].oid);
    if (key_family(shape->ends[1].oid) != shape->family)
        ereport(
            ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("source \"%s\" and target \"%s\" of graph \"%s\" hold different kinds of key",
                   column_name(index, 0), column_name(index, 1), RelationGetRelationName(index)),
            errhint("Both must hold integers, or both text, or both uuid."));
    for (int i = 0; i < shape->included_count; i++)
        shape->included[i] =
            value_type(TupleDescAttr(RelationGetDescr(index), KEY_COLUMNS + i)->atttypid);
}

void shape_of(Relation index, Shape *shape) {
    if (index->rd_amcache != NULL) {
        *shape = *(Shape *)index->rd_amcache;
        return;
    }
    describe(index, shape);
    index->rd_amcache =
        memcpy(MemoryContextAlloc(index->rd_indexcxt, sizeof(Shape)), shape, sizeof(Shape));
}

Oid shape_label_family(const Shape *shape, Relation index, int column) {
    Oid family = label_family(shape->included[column].oid);

    if (!OidIsValid(family))
        refuse_type(index, KEY_COLUMNS + column, "label",
                    "text, varchar, smallint, integer, bigint, boolean or uuid, or an enum");
    check_collation(index, KEY_COLUMNS + column);
    return family;
}

void shape_check_weight(const Shape *shape, Relation index, int column) {
    Oid type = shape->included[column].oid;

    if (key_family(type) != INT8OID && type != FLOAT4OID && type != FLOAT8OID && type != NUMERICOID)
        refuse_type(index, KEY_COLUMNS + column, "weight",
                    "smallint, integer, bigint, real, double precision or numeric");
}

double weight_from_datum(Oid type, Datum value) {
    switch (type) {
    case FLOAT8OID:
        return DatumGetFloat8(value);
    case FLOAT4OID:
        return DatumGetFloat4(value);
    case NUMERICOID:
        return DatumGetFloat8(DirectFunctionCall1(numeric_float8_no_overflow, value));
    default:
        return (double)key_from_datum(type, value).integer;
    }
}
