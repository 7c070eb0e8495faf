#include "index/am.h"

#include "commands/vacuum.h"
#include "optimizer/optimizer.h"
#include "utils/selfuncs.h"

#include "index/options.h"

static void estimate_cost(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup_cost,
                          Cost *total_cost, Selectivity *selectivity, double *correlation,
                          double *pages) {
    GenericCosts costs = {0};

    genericcostestimate(root, path, loop_count, &costs);
    *startup_cost = costs.indexStartupCost;
    *total_cost = costs.indexTotalCost;
    *selectivity = costs.indexSelectivity;
    *correlation = costs.indexCorrelation;
    *pages = costs.numIndexPages;
}

/* The operator classes have no support functions, and a build checks the types itself. */
static bool validate_class(Oid operator_class) {
    return true;
}

PG_FUNCTION_INFO_V1(graphite_handler);
Datum graphite_handler(PG_FUNCTION_ARGS) {
    IndexAmRoutine *am = makeNode(IndexAmRoutine);

    am->amstrategies = 1;
    am->amcanmulticol = true;
    am->amoptionalkey = true;
    am->amcaninclude = true;
    am->amusemaintenanceworkmem = true;
    am->amparallelvacuumoptions = VACUUM_OPTION_NO_PARALLEL;

    am->ambuild = am_build;
    am->ambuildempty = am_build_empty;
    am->aminsert = am_insert;
    am->ambulkdelete = am_bulk_delete;
    am->amvacuumcleanup = am_vacuum_cleanup;
    am->amcostestimate = estimate_cost;
    am->amoptions = options_parse;
    am->amvalidate = validate_class;
    am->ambeginscan = am_begin_scan;
    am->amrescan = am_rescan;
    am->amgetbitmap = am_get_bitmap;
    am->amendscan = am_end_scan;
    PG_RETURN_POINTER(am);
}
