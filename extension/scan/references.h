/* What the names in a graph's options refer to. Reading them locks no table. */
#ifndef GRAPHITE_REFERENCES_H
#define GRAPHITE_REFERENCES_H

#include "index/options.h"

typedef struct Referent {
    Oid table;         /* InvalidOid if the option is not set, or names nothing */
    AttrNumber column; /* InvalidAttrNumber for the table itself */
} Referent;

typedef struct References {
    Oid index;
    Oid table;
    NameData index_name;
    bool is_set[NAME_OPTIONS];
    Referent referents[NAME_OPTIONS];
} References;

/* NULL if the relation is not a graph, or no longer exists. */
References *references_of(Oid index);
List *references_of_all_graphs(void);

/* Rewrites the options that no longer lead to their referents. */
void references_restore(const References *wanted);

/* Writes the schema into the name of a vertex table that only the search path leads to. */
void references_qualify(Oid index);

#endif
