-- An order of the vertices in which neighbors share pages, and the part that each falls in. It
-- changes nothing. Without a number of parts, a part is a page.
CREATE FUNCTION graphite.partition(
    graph text, method text DEFAULT 'auto', parts integer DEFAULT NULL, group_by text DEFAULT NULL,
    seed integer DEFAULT 0, key_type anyelement DEFAULT NULL::bigint)
RETURNS TABLE (vertex anyelement, part integer, "position" bigint)
{QUERY};

-- How well neighbors share pages, from where the rows really lie.
CREATE FUNCTION graphite.locality(graph text)
RETURNS TABLE (in_page_share float8, pages_per_neighborhood float8, pages bigint)
{QUERY};

-- Rewrites the vertex and edge tables so that neighbors share pages. VACUUM ANALYZE them afterwards.
CREATE FUNCTION graphite.reorganize(
    graph text, method text DEFAULT 'auto', group_by text DEFAULT NULL,
    ordering regclass DEFAULT NULL, seed integer DEFAULT 0,
    OUT in_page_share_before float8, OUT in_page_share_after float8,
    OUT pages_per_neighborhood_before float8, OUT pages_per_neighborhood_after float8,
    OUT rewritten regclass[])
LANGUAGE plpython3u VOLATILE AS $$
{PYTHON}
from graphite_pg.backend.layout import reorganize
return reorganize(graph, method, group_by, ordering, seed)
$$;

-- These pin the search path for their own statements, which a parallel plan would not allow.
ALTER FUNCTION graphite.locality PARALLEL UNSAFE;
DO $$
DECLARE
    overload regprocedure;
BEGIN
    FOR overload IN
        SELECT oid FROM pg_proc WHERE pronamespace = 'graphite'::regnamespace AND proname = 'partition'
    LOOP
        EXECUTE format('ALTER FUNCTION %s PARALLEL UNSAFE', overload);
    END LOOP;
END
$$;
