-- The graph as compressed sparse rows in binary chunks, for programs. The Python client reads it.
CREATE FUNCTION graphite.arrays(
    graph text, edge_rows boolean DEFAULT true, columns text[] DEFAULT NULL, {FILTERS})
RETURNS TABLE (name text, dtype text, chunk bytea) {QUERY};
