/* Parses a caller's text as exactly one expression over a table's row. */
#ifndef GRAPHITE_EXPRESSION_H
#define GRAPHITE_EXPRESSION_H

#include "compat.h"

#include "parser/parse_node.h"
#include "utils/array.h"

typedef struct RowExpression {
    Relation table;
    ParseState *parse;
    Node *node;
} RowExpression;

/*
 * `argument` names the text in errors. `type` is boolean or double precision. Each $n becomes a
 * literal that holds params[n], typed by its context. The caller's privileges are checked.
 */
RowExpression expression_parse(Relation table, const char *argument, text *source, Oid type,
                               ArrayType *params);

/* The constant `true`. It needs no privilege, so the caller must have checked some. */
RowExpression expression_true(Relation table);

/* A column of the expression's table, for which the expression then needs SELECT. */
Node *expression_column(const RowExpression *expression, AttrNumber column);

#endif
