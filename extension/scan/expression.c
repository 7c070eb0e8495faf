#include "scan/expression.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "parser/parse_expr.h"
#include "parser/parse_relation.h"
#include "parser/parser.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

typedef struct Source {
    const char *argument;
    const char *text;
    Datum *params;
    bool *null_params;
    int param_count;
} Source;

static void point_into_source(void *argument) {
    const Source *source = argument;
    int position = geterrposition();

    if (position > 0) {
        errposition(0);
        internalerrposition(position);
        internalerrquery(source->text);
    }
    errcontext("argument %s", source->argument);
}

static Node *literal_for_param(ParseState *parse, ParamRef *reference) {
    const Source *source = parse->p_ref_hook_state;

    if (reference->number < 1 || reference->number > source->param_count)
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("%s uses $%d, but params has no such value", source->argument,
                       reference->number),
                errhint("Pass params => ARRAY[...] with a value for each."),
                parser_errposition(parse, reference->location));

    bool is_null = source->null_params[reference->number - 1];
    char *value = is_null ? NULL : TextDatumGetCString(source->params[reference->number - 1]);
    Const *literal =
        makeConst(UNKNOWNOID, -1, InvalidOid, -2, CStringGetDatum(value), is_null, false);

    literal->location = reference->location;
    return (Node *)literal;
}

static bool has_clauses(const SelectStmt *select) {
    return select->distinctClause || select->fromClause || select->whereClause ||
           select->groupClause || select->havingClause || select->windowClause ||
           select->sortClause || select->limitOffset || select->limitCount || select->lockingClause;
}

static bool is_star(const Node *node) {
    return IsA(node, ColumnRef) && IsA(linitial(((const ColumnRef *)node)->fields), A_Star);
}

/* The grammar for an expression is that of a SELECT without its first word. */
static Node *parse_alone(const Source *source) {
    RawStmt *statement = linitial(raw_parser(source->text, RAW_PARSE_PLPGSQL_EXPR));
    SelectStmt *select = castNode(SelectStmt, statement->stmt);
    ResTarget *target = list_length(select->targetList) == 1 ? linitial(select->targetList) : NULL;

    if (target == NULL || target->name != NULL || is_star(target->val) || has_clauses(select))
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("%s must be exactly one expression", source->argument),
                errhint("Write what would follow WHERE, or pass NULL for none."));
    return target->val;
}

static bool locks_rows(Node *node, void *unused) {
    if (node != NULL && IsA(node, Query))
        return ((Query *)node)->rowMarks != NIL ||
               query_tree_walker((Query *)node, locks_rows, NULL, 0);
    return expression_tree_walker(node, locks_rows, NULL);
}

static void check_only_reads(const char *argument, Node *node) {
    if (contain_volatile_functions(node))
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("%s calls a volatile function", argument),
                errhint("It may run any number of times for a row. Declare the function STABLE, or "
                        "pass its value in params."));
    if (locks_rows(node, NULL))
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("%s cannot lock rows", argument),
                errhint("Move FOR UPDATE or FOR SHARE to the statement itself."));
}

RowExpression expression_true(Relation table) {
    ParseState *parse = make_parsestate(NULL);

    addNSItemToQuery(
        parse, addRangeTableEntryForRelation(parse, table, AccessShareLock, NULL, false, true),
        true, true, true);
    return (RowExpression){table, parse, makeBoolConst(true, false)};
}

RowExpression expression_parse(Relation table, const char *argument, text *text, Oid type,
                               ArrayType *params) {
    Source source = {.argument = argument, .text = text_to_cstring(text)};
    ErrorContextCallback context = {error_context_stack, point_into_source, &source};
    RowExpression expression = expression_true(table);
    ParseState *parse = expression.parse;

    if (params != NULL)
        deconstruct_array(params, TEXTOID, -1, false, TYPALIGN_INT, &source.params,
                          &source.null_params, &source.param_count);
    parse->p_sourcetext = source.text;
    parse->p_paramref_hook = literal_for_param;
    parse->p_ref_hook_state = &source;
    error_context_stack = &context;
    expression.node = coerce_to_specific_type(
        parse, transformExpr(parse, parse_alone(&source), EXPR_KIND_WHERE), type, argument);
    assign_expr_collations(parse, expression.node);
    check_only_reads(argument, expression.node);
    check_parsed_permissions(parse);
    error_context_stack = context.previous;
    parse->p_paramref_hook = NULL;
    parse->p_ref_hook_state = NULL;
    return expression;
}

Node *expression_column(const RowExpression *expression, AttrNumber column) {
    char *name = get_attname(RelationGetRelid(expression->table), column, false);

    return colNameToVar(expression->parse, name, true, -1);
}
