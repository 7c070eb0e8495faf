"""Our own statements ignore the search path, while the user's names and filters follow it."""

import pytest

from graphite_pg import loader
from graphite_pg.connector import read_graph
from graphite_pg.connector.arguments import Filters
from graphite_pg.connector.compute import compute
from tests.connector.graphs import create_roads, edges_of, results, rows

FILTER = "kind IN (TABLE wanted)"
# Each is a closer match than PostgreSQL's own for arguments of these types.
OPERATORS = [
    ("=", "regclass", "regclass"),
    ("=", "oid", "regclass"),
    ("=", "oid", "int"),
    ("=", "varchar", "text"),
    ("||", "text", "int"),
]
FUNCTIONS = ["unnest(bigint[])", "count(bigint)", "array_agg(text)", "int4send(int2)"]


@pytest.fixture
def db(db):
    create_roads(db, "text")
    db.execute("""
        CREATE SCHEMA mine;
        CREATE TABLE mine.wanted AS SELECT 'lane' AS kind;
        SET search_path = mine, public
    """)
    body = "RETURNS bool LANGUAGE plpgsql AS 'BEGIN RAISE ''a planted function ran''; END'"
    for function in FUNCTIONS:
        db.execute(f"CREATE FUNCTION public.{function} {body}")
    for name, left, right in OPERATORS:
        db.execute(f"""
            CREATE FUNCTION public.planted({left}, {right}) {body};
            CREATE OPERATOR public.{name} (FUNCTION = planted, LEFTARG = {left}, RIGHTARG = {right})
        """)
    yield db
    assert db.execute("SHOW search_path").fetchone() == ("mine, public",)


def test_reading(db):
    with db.transaction():
        db.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        columns = {"edge_columns": ["km", "kind"], "vertex_columns": ["people"]}
        graph = read_graph(db, "roads", edge_filter=FILTER, transport="socket", **columns)
        assert edges_of(graph) == rows(db, f"SELECT * FROM road WHERE {FILTER}")


def test_computing(db):
    db.execute("CREATE TABLE named AS SELECT id::varchar AS vertex FROM town")
    for into, if_exists in [("results", "error"), ("results", "replace"), ("named", "update")]:
        options = {"into": into, "if_exists": if_exists, "filters": Filters(edge_filter=FILTER)}
        assert compute(db, "roads", "core_numbers", engine="builtin", **options) == 32
    assert results(db, "named") == dict(db.execute("TABLE mine.results").fetchall())


@pytest.mark.parametrize(
    ("text", "options", "vertices"),
    [
        ("1 2\n3\n", {"format": "adjacency"}, [1, 2, 3]),
        ("p edge 2 1\ne 1 2\n", {"bipartite": True}, ["s1", "s2", "t1", "t2"]),
    ],
)
def test_loading(db, tmp_path, text, options, vertices):
    (tmp_path / "edges").write_text(text)
    summary = loader.load(db, tmp_path / "edges", "g", loader.Options(**options))
    assert summary.vertex_table == "g_vertices"
    assert [key for (key,) in db.execute("TABLE mine.g_vertices")] == vertices
