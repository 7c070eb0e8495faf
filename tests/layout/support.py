"""Shuffled tables to reorganize, and oracles in plain SQL."""

from itertools import pairwise

import numpy as np

PAGE = "(ctid::text::point)[0]"


def grid_edges(side):
    cells = np.arange(side * side).reshape(side, side)
    sources = np.concatenate([cells[:, :-1].ravel(), cells[:-1].ravel()])
    targets = np.concatenate([cells[:, 1:].ravel(), cells[1:].ravel()])
    return sources, targets


def make_grid(db, side=40, *, key_type="bigint", columns="", values="", options="", label=False):
    """Graph g on place(id, ...) and road(id, src, dst, kind). `values` may use the number n."""
    key = {"text": "'é ' || ({})", "uuid": "rpad(left(md5(({})::text), 30), 32, '0')::uuid"}.get(
        key_type, "({}) * 3 - 100"
    )
    db.execute(f"""
        CREATE TABLE place (id {key_type} PRIMARY KEY {columns}) {options};
        CREATE TABLE road (
            id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
            src {key_type} REFERENCES place, dst {key_type} REFERENCES place, kind text);
        INSERT INTO place SELECT {key.format("n")} {values}
        FROM generate_series(0, {side * side - 1}) n ORDER BY md5(n::text);
        INSERT INTO road (src, dst, kind)
        SELECT {key.format("n")}, {key.format("n + step")}, kind
        FROM generate_series(0, {side * side - 1}) n,
             (VALUES (1, 'street'), ({side}, 'avenue')) AS way (step, kind)
        WHERE n + step < {side * side} AND (step > 1 OR (n + 1) % {side} > 0)
        ORDER BY md5(n || kind);
        SELECT graphite.create_graph('g', 'road', 'src', 'dst' {", label => 'kind'" * label});
    """)


def true_locality(db, vertices="place", edges="SELECT src, dst FROM road"):
    return db.execute(f"""
        WITH v AS (SELECT id, {PAGE} AS page FROM {vertices}),
        e AS (SELECT s, t, a.page AS near, b.page AS far
              FROM ({edges}) AS e (s, t) JOIN v a ON a.id = s JOIN v b ON b.id = t)
        SELECT (SELECT avg((near = far)::int)::float8 FROM e),
               (SELECT count(*)::float8 FROM (
                   SELECT s, far FROM e UNION SELECT t, near FROM e UNION TABLE v) AS touched)
               / count(*),
               count(DISTINCT page)
        FROM v
    """).fetchone()


def heap_order(db, table, columns="id"):
    return db.execute(f"SELECT {columns} FROM {table} ORDER BY ctid").fetchall()


def files(db):
    query = "SELECT pg_relation_filenode('place'), pg_relation_filenode('road')"
    return db.execute(query).fetchone()


def edges_follow_vertices(db, label="''"):
    position = {key: n for n, (key,) in enumerate(heap_order(db, "place"))}
    rows = [(kind, position[src]) for kind, src in heap_order(db, "road", f"{label}, src")]
    return all(first <= second for first, second in pairwise(rows))


def furnish(db):
    """Gives the grid's tables everything that a rewrite must leave as it is."""
    db.execute("""
        CREATE ROLE reader;
        GRANT SELECT ON place TO reader;
        GRANT SELECT (src, dst) ON road TO reader;
        ALTER TABLE road ADD CHECK (src <> dst), ENABLE ROW LEVEL SECURITY;
        CREATE POLICY streets ON road USING (kind = 'street');
        CREATE INDEX by_kind ON road (kind, dst);
        ALTER TABLE road CLUSTER ON by_kind;
        COMMENT ON TABLE place IS 'where';
        CREATE VIEW trip AS SELECT p.id, dst FROM place p JOIN road ON src = p.id;
        CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''fired''; END';
        CREATE TRIGGER frozen BEFORE UPDATE OR DELETE ON place EXECUTE FUNCTION refuse();
    """)


def snapshot(db):
    """The rows, and every user-made object with its OID."""
    queries = [
        "SELECT t::text FROM place t",
        "SELECT t::text FROM road t",
        "SELECT t::text FROM trip t",
        "SELECT (oid, relname, relowner, relacl, reloptions, relrowsecurity)::text FROM pg_class"
        " WHERE oid > 16383 AND relnamespace <> 'pg_toast'::regnamespace",
        "SELECT (attrelid, attname, attacl)::text FROM pg_attribute WHERE attacl IS NOT NULL",
        "SELECT (indexrelid, indisvalid, indisclustered)::text FROM pg_index"
        " WHERE indrelid IN ('place'::regclass, 'road'::regclass)",
        "SELECT (oid, convalidated, pg_get_constraintdef(oid))::text FROM pg_constraint",
        "SELECT (oid, tgname, tgenabled)::text FROM pg_trigger",
        "SELECT (oid, polname, polqual)::text FROM pg_policy",
        "SELECT proname::text FROM pg_proc WHERE oid > 16383",
        "SELECT typname::text FROM pg_type WHERE oid > 16383",
        "SELECT obj_description('place'::regclass)",
    ]
    return [sorted(db.execute(query).fetchall()) for query in queries]
