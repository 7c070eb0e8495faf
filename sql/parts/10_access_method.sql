GRANT USAGE ON SCHEMA graphite TO PUBLIC;

-- Internal: the handler of the graphite index access method.
CREATE FUNCTION graphite._handler(internal) RETURNS index_am_handler
AS 'MODULE_PATHNAME', 'graphite_handler' LANGUAGE c;

CREATE ACCESS METHOD graphite TYPE INDEX HANDLER graphite._handler;
COMMENT ON ACCESS METHOD graphite IS 'graph index access method';

CREATE OPERATOR FAMILY graphite.integer_ops USING graphite;
CREATE OPERATOR CLASS graphite.int2_ops DEFAULT FOR TYPE int2
    USING graphite FAMILY graphite.integer_ops AS OPERATOR 1 =;
CREATE OPERATOR CLASS graphite.int4_ops DEFAULT FOR TYPE int4
    USING graphite FAMILY graphite.integer_ops AS OPERATOR 1 =;
CREATE OPERATOR CLASS graphite.int8_ops DEFAULT FOR TYPE int8
    USING graphite FAMILY graphite.integer_ops AS OPERATOR 1 =;
ALTER OPERATOR FAMILY graphite.integer_ops USING graphite ADD
    OPERATOR 1 = (int2, int4), OPERATOR 1 = (int2, int8),
    OPERATOR 1 = (int4, int2), OPERATOR 1 = (int4, int8),
    OPERATOR 1 = (int8, int2), OPERATOR 1 = (int8, int4);

CREATE OPERATOR CLASS graphite.text_ops DEFAULT FOR TYPE text USING graphite AS OPERATOR 1 =;
CREATE OPERATOR CLASS graphite.uuid_ops DEFAULT FOR TYPE uuid USING graphite AS OPERATOR 1 =;
CREATE OPERATOR CLASS graphite.array_ops DEFAULT FOR TYPE anyarray USING graphite AS
    STORAGE anyarray;

-- Internal: gives the planner row estimates for the graph functions, and loads the Graph Scan.
CREATE FUNCTION graphite._query_support(internal) RETURNS internal
AS 'MODULE_PATHNAME', 'graphite_query_support' LANGUAGE c STRICT;

-- Internal: runs the Python routine of the graph function that is being called.
CREATE FUNCTION graphite._run_routine() RETURNS void
LANGUAGE plpython3u STABLE PARALLEL RESTRICTED AS $$
    {PYTHON}
    from graphite_pg.backend import routines
    routines.run()
$$;
REVOKE ALL ON FUNCTION graphite._run_routine() FROM PUBLIC;
