#include "scan/forecast.h"

#include <math.h>

#include "access/relation.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "index/base_statistics.h"
#include "index/options.h"
#include "scan/arguments.h"
#include "scan/host.h"

/* For what only the executor will know. */
#define ASSUMED_DEPTH 3
#define ASSUMED_STARTS 10
#define ASSUMED_SHARE_KEPT_BY_FILTERS 0.2

/*
 * Only constants count. The planner's way to estimate other expressions is to run them, and an
 * argument may be a traversal itself.
 */
typedef struct Call {
    const Signature *signature;
    List *arguments;
} Call;

static Node *argument_of(Call call, const char *name) {
    return list_nth(call.arguments, signature_place(call.signature, name));
}

static bool is_absent(Call call, const char *name) {
    Node *argument = argument_of(call, name);

    return IsA(argument, Const) && ((Const *)argument)->constisnull;
}

static const Const *constant(Call call, const char *name) {
    return argument_constant(call.signature, call.arguments, name);
}

static int64 depth_of(Call call, const char *name, int64 if_absent, int64 if_unknown) {
    const Const *depth = constant(call, name);

    if (depth != NULL)
        return DatumGetInt32(depth->constvalue);
    return is_absent(call, name) ? if_absent : if_unknown;
}

static double count_starts(Call call) {
    const Const *start = constant(call, "start");
    Node *expression = argument_of(call, "start");

    if (!type_is_array(call.signature->types[signature_place(call.signature, "start")]))
        return 1;
    if (start != NULL) {
        ArrayType *array = DatumGetArrayTypeP(start->constvalue);

        return ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
    }
    return IsA(expression, ArrayExpr) ? list_length(((ArrayExpr *)expression)->elements)
                                      : ASSUMED_STARTS;
}

static GpDirection direction_of(Call call, Relation index) {
    const Const *given = constant(call, "direction");
    const char *word = given != NULL ? TextDatumGetCString(given->constvalue) : "out";

    if (!options_of(index)->directed || pg_strcasecmp(word, "both") == 0)
        return GP_BOTH;
    return pg_strcasecmp(word, "in") == 0 ? GP_BACKWARD : GP_FORWARD;
}

bool forecast_traversal(PlannerInfo *root, const Signature *signature, List *arguments,
                        Bounds bounds, Forecast *forecast) {
    Call call = {signature, arguments};
    GraphRelations relations;

    /* A call that has not been simplified still has its arguments by name, and no defaults. */
    if (list_length(arguments) != signature->argument_count || constant(call, "graph") == NULL ||
        !catalog_try_open(DatumGetTextPP(constant(call, "graph")->constvalue), &relations))
        return false;

    int64 least = Max(depth_of(call, "min_depth", 1, 1), bounds.least);
    int64 most = Min(depth_of(call, "max_depth", GP_UNBOUNDED, ASSUMED_DEPTH), bounds.most);

    forecast->host = host_describe(relations.index);
    forecast->min_depth = Max(least, 0);
    forecast->outline =
        (GpOutline){.direction = direction_of(call, relations.index),
                    .starts = count_starts(call),
                    .max_depth = Max(most, 0),
                    .is_filtered = !is_absent(call, "labels") || !is_absent(call, "edge_filter") ||
                                   !is_absent(call, "vertex_filter")};
    if (root != NULL) {
        /* A kept plan must not show one role's estimate to another, or outlast an ANALYZE. */
        root->glob->dependsOnRole = true;
        root->glob->relationOids =
            lappend_oid(root->glob->relationOids, RelationGetRelid(relations.table));
    }

    bool is_known = statistics_read(relations.index, &forecast->host.statistics);

    relation_close(relations.index, AccessShareLock);
    relation_close(relations.table, AccessShareLock);
    return is_known;
}

/* The starts count too, and nothing lies within a negative depth. */
static double vertices_within(const Forecast *forecast, int64 depth) {
    const GpOutline *outline = &forecast->outline;

    if (depth < 0)
        return 0;
    return outline->starts + gp_estimate_reach(&forecast->host.statistics, outline->direction,
                                               outline->starts, depth) *
                                 (outline->is_filtered ? ASSUMED_SHARE_KEPT_BY_FILTERS : 1);
}

bool forecast_estimate(PlannerInfo *root, const Signature *signature, List *arguments,
                       Bounds bounds, Estimate *estimate) {
    Forecast forecast;

    if (!forecast_traversal(root, signature, arguments, bounds, &forecast))
        return false;
    estimate->visited = vertices_within(&forecast, forecast.outline.max_depth);
    estimate->visited_to_seek = vertices_within(&forecast, (int64)forecast.outline.max_depth - 1);
    estimate->rows =
        fmax(estimate->visited - vertices_within(&forecast, (int64)forecast.min_depth - 1), 1);
    return true;
}
