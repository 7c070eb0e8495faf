/* What the catalogs say of a graph: its relations, who may read it, and its vertex table. */
#ifndef GRAPHITE_CATALOG_H
#define GRAPHITE_CATALOG_H

#include "compat.h"

#include "nodes/primnodes.h"
#include "storage/lockdefs.h"
#include "utils/snapshot.h"

typedef struct GraphRelations {
    Relation table;
    Relation index;
} GraphRelations;

/* NULL if the text is no relation name. */
RangeVar *catalog_parse_name(const char *name);

/* Locks the table and then the index. Refuses what the planner would refuse of any index. */
GraphRelations catalog_open(text *name, LOCKMODE index_lock);
void catalog_close(GraphRelations relations);

/*
 * For the planner: false wherever opening would wait or fail, and where the role may not read every
 * edge. The caller closes both relations and releases their AccessShareLock.
 */
bool catalog_try_open(text *name, GraphRelations *relations);

/* InvalidOid if no graph has the name. It takes no lock. */
Oid catalog_find(text *name);
/* The same, and no error if the role may not use the schema. */
Oid catalog_try_find(text *name);

/* False if the snapshot may see row versions that the index's build left out. */
bool catalog_index_is_current(Relation index, Snapshot snapshot);

/* The columns that define the edges: both ends, and those of a partial index's condition. */
bool catalog_may_read_edges(GraphRelations relations, bool raise);
void catalog_require_column(Relation table, AttrNumber column);

/* Whether policies apply to the current role. */
bool catalog_has_row_security(Relation table);

typedef struct VertexSource {
    Oid table; /* InvalidOid if the graph has none */
    AttrNumber key;
} VertexSource;

/* A name without a schema lies beside the edge table, whatever the search path. */
Oid catalog_find_vertex_table(Oid edges, const char *name);

/* Without `raise`, a vertex table that cannot be used counts as none. */
VertexSource catalog_vertex_source(GraphRelations relations, bool raise);

/* The table's column, or InvalidAttrNumber if edges have no id. */
AttrNumber catalog_edge_id(GraphRelations relations, bool raise);

/* The place of a table's column among the INCLUDE columns, or -1. */
int catalog_included_place(Relation index, AttrNumber column);

#endif
