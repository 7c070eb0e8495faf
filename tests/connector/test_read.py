import contextlib
import datetime
from collections import Counter

import numpy as np
import psycopg
import pytest
from psycopg.rows import dict_row

from graphite_pg.connector import GraphiteError, read_graph, reader, write_columns
from tests.connector.graphs import KEY_TYPES, create_roads, edges_of, rows

both_routes = pytest.mark.parametrize("transport", ["shared", "socket"])


@pytest.mark.parametrize("key_type", [*KEY_TYPES, "integer"])
def test_both_routes_give_the_tables_contents(db, dsn, key_type):
    create_roads(db, key_type)
    for change in (
        "VACUUM road",
        "DELETE FROM road WHERE km < 2",
        "INSERT INTO road SELECT dst, src, km + 1, NULL FROM road WHERE km > 8",
        "UPDATE road SET km = -km WHERE km BETWEEN 3 AND 4",
    ):
        db.execute(change)
        columns = {"edge_columns": ["km", "kind"], "vertex_columns": ["name", "people"]}
        shared = read_graph(dsn, "roads", transport="shared", **columns)
        streamed = read_graph(db, "roads", transport="socket", **columns)

        assert (shared.transport, streamed.transport) == ("shared", "socket")
        for name in ("offsets", "targets", "keys"):
            assert np.array_equal(getattr(shared, name), getattr(streamed, name))
        for graph in (shared, streamed):
            assert edges_of(graph) == rows(db, "TABLE road")
            fields = [column.tolist() for column in (graph.keys, *graph.vertex_columns.values())]
            assert Counter(zip(*fields, strict=True)) == rows(db, "TABLE town")
            assert not graph.targets.flags.writeable


@both_routes
@pytest.mark.parametrize("key_type", KEY_TYPES)
def test_empty_graph(db, key_type, transport):
    create_roads(db, key_type)
    db.execute("TRUNCATE road, town")
    graph = read_graph(
        db, "roads", edge_columns=["km", "kind"], vertex_columns=["people"], transport=transport
    )
    assert graph.offsets.tolist() == [0]
    assert graph.keys.tolist() == graph.edge_columns["km"].tolist() == []
    assert [table.num_rows for table in graph.to_arrow()] == [0, 0]


@both_routes
def test_filters(db, transport):
    create_roads(db)
    graph = read_graph(
        db,
        "roads",
        edge_columns=["km"],
        labels=["lane"],
        edge_filter="km > $1",
        vertex_filter="people < $2",
        params=[1.5, 250],
        transport=transport,
    )
    towns = "SELECT id FROM town WHERE people < 250"
    expected = rows(
        db,
        "SELECT src, dst, km FROM road"
        f" WHERE kind = 'lane' AND km > 1.5 AND src IN ({towns}) AND dst IN ({towns})",
    )
    assert expected and edges_of(graph) == expected


@pytest.mark.parametrize("include", ["NULL", "'{On %,small,cost,day,tags}'"])
def test_column_types(db, include):
    db.execute(f"""
        CREATE DOMAIN amount AS numeric; CREATE DOMAIN price AS amount;
        CREATE TABLE e (s int, t int, "On %" bool, small int2, cost price, day date,
                        moment timestamptz, tags int[], doc jsonb);
        INSERT INTO e VALUES (1, 2, true, -3, 1.25, '1999-12-31', '2024-05-06 07:08:09.5+02',
                              '{{1,2}}', '{{"a": 1}}');
        INSERT INTO e (s, t, day) VALUES (2, 3, 'infinity');
        SELECT graphite.create_graph('g', 'e', 's', 't', include => {include})
    """)
    names = ["On %", "small", "cost", "day", "moment", "tags", "doc"]
    graph = read_graph(db, "g", edge_columns=names)
    day, moment = datetime.date(1999, 12, 31), datetime.datetime(2024, 5, 6, 5, 8, 9, 500_000)
    expected = [(1, 2, True, -3, 1.25, day, moment, "{1,2}", '{"a": 1}'), (2, 3, *[None] * 7)]
    assert edges_of(graph) == Counter(expected)
    assert {tuple(row.values()) for row in graph.to_arrow()[1].to_pylist()} == set(expected)


def test_columns_of_many_pages_after_updates_in_place(db):
    db.execute("""
        CREATE TABLE e (s int, t int, n int, note text) WITH (fillfactor = 50);
        INSERT INTO e SELECT i * 7 % 500, i % 499, i, i FROM generate_series(1, 8000) i;
        SELECT graphite.create_graph('g', 'e', 's', 't')
    """)
    for change in ("UPDATE e SET n = NULL WHERE n % 3 = 0 AND n > 5000", "VACUUM e"):
        db.execute(change)
        assert edges_of(read_graph(db, "g", edge_columns=["n", "note"])) == rows(db, "TABLE e")


@contextlib.contextmanager
def database_in(server, encoding):
    with server.connect() as admin:
        admin.execute(f"CREATE DATABASE encoded ENCODING {encoding} LOCALE 'C' TEMPLATE template0")
        try:
            with server.connect("encoded") as db:
                db.execute("CREATE EXTENSION graphite_pg CASCADE")
                yield db
        finally:
            admin.execute("DROP DATABASE encoded WITH (FORCE)")


@both_routes
def test_text_keys_in_many_chunks_and_another_encoding(server, transport):
    with database_in(server, "LATIN1") as db:
        db.execute("""
            CREATE TABLE e AS SELECT 'é' || i s, 'ü' || i t, i "durée"
            FROM generate_series(1, 20000) i;
            SELECT graphite.create_graph('g', 'e', 's', 't', weight => 'durée')
        """)
        graph = read_graph(db, "g", edge_columns=["durée"], transport=transport)
        assert edges_of(graph) == rows(db, "TABLE e")


def test_a_database_without_an_encoding_gives_text(server):
    with database_in(server, "SQL_ASCII") as db:
        db.execute("""
            CREATE TABLE e AS SELECT 'a' s, 'b' t, 'lane' kind;
            SELECT graphite.create_graph('g', 'e', 's', 't')
        """)
        graph = read_graph(server.dsn("encoded"), "g", edge_columns=["kind"], transport="socket")
        assert edges_of(graph) == Counter([("a", "b", "lane")])


def test_adjacency_list_shares_a_row_between_edges(db):
    db.execute("""
        CREATE TABLE page (id int, links int[], size int);
        INSERT INTO page VALUES (1, '{2,3}', 10), (2, '{9}', 20), (3, NULL, 30);
        SELECT graphite.create_graph('web', 'page', 'id', 'links', vertices => 'page', key => 'id')
    """)
    graph = read_graph(db, "web", edge_columns=["size"], vertex_columns=["size"])
    assert edges_of(graph) == Counter([(1, 2, 10), (1, 3, 10), (2, 9, 20)])
    sizes = zip(graph.keys, graph.vertex_columns["size"].tolist(), strict=True)
    assert dict(sizes) == {1: 10, 2: 20, 3: 30, 9: None}


def test_columns_come_from_the_graphs_snapshot(db, connect, monkeypatch):
    create_roads(db)
    before = rows(db, "TABLE road")
    transfer = reader._transfer

    def transfer_then_write(*arguments):
        arrays = transfer(*arguments)
        db.execute("UPDATE road SET kind = 'closed'; DELETE FROM town")
        db.execute("VACUUM (TRUNCATE false) road, town")
        return arrays

    monkeypatch.setattr(reader, "_transfer", transfer_then_write)
    graph = read_graph(connect(), "roads", edge_columns=["km", "kind"], vertex_columns=["name"])
    assert edges_of(graph) == before
    assert None not in graph.vertex_columns["name"]


def test_inside_the_callers_transaction(db, connect):
    create_roads(db)
    caller = connect(autocommit=False, row_factory=dict_row)
    caller.execute("DELETE FROM road")
    assert read_graph(caller, "roads").edge_count == 0
    with pytest.raises(GraphiteError, match="READ COMMITTED"):
        read_graph(caller, "roads", edge_columns=["km"])
    caller.rollback()

    caller.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
    caller.execute("UPDATE road SET km = 1")
    assert set(read_graph(caller, "roads", edge_columns=["km"]).edge_columns["km"]) == {1}


@both_routes
def test_privileges_and_row_security(db, connect, transport):
    create_roads(db)
    db.execute("""
        CREATE ROLE analyst LOGIN;
        GRANT EXECUTE ON FUNCTION graphite.share_arrays TO analyst;
        ALTER TABLE road ENABLE ROW LEVEL SECURITY;
        CREATE POLICY short ON road USING (km < 4)
    """)
    analyst = connect(user="analyst")
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        read_graph(analyst, "roads", transport=transport)
    db.execute("GRANT SELECT (src, dst) ON road TO analyst; GRANT SELECT ON town TO analyst")
    for hidden in ("km", "kind"):
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            read_graph(analyst, "roads", edge_columns=[hidden], transport=transport)
    db.execute("GRANT SELECT (km) ON road TO analyst")
    graph = read_graph(analyst, "roads", edge_columns=["km"], transport=transport)
    assert edges_of(graph) == rows(db, "SELECT src, dst, km FROM road WHERE km < 4")


@pytest.mark.parametrize("key_type", KEY_TYPES)
def test_round_trip_to_the_vertex_table(db, key_type):
    create_roads(db, key_type)
    graph = read_graph(db, "roads")
    degrees = {"exits": graph.to_scipy().sum(axis=1)}
    write_columns(db, "town", graph.keys, degrees, key="id", if_exists="update")
    assert rows(db, "SELECT id, exits FROM town") == rows(
        db, "SELECT id, count(src) FROM town LEFT JOIN road ON src = id GROUP BY id"
    )
    with pytest.raises(GraphiteError, match=r"holds graph public\.roads"):
        write_columns(db, "town", graph.keys, degrees, if_exists="replace")


def test_bad_arguments(db, plain_db):
    db.execute("CREATE TABLE e (s int, t int); SELECT graphite.create_graph('g', 'e', 's', 't')")
    for graph, options, message in [
        ("nowhere", {}, 'graph "nowhere" does not exist'),
        ("no such-name", {}, "does not exist"),
        ("g", {"edge_columns": ["km"]}, 'no column "km"'),
        ("g", {"edge_columns": "km"}, "must be a list"),
        ("g", {"vertex_columns": ["s"]}, "no vertex table"),
        ("g", {"transport": "pigeon"}, "unknown transport"),
    ]:
        with pytest.raises(GraphiteError, match=message):
            read_graph(db, graph, **options)
    with pytest.raises(psycopg.errors.InvalidParameterValue, match="columns"):
        db.execute("SELECT * FROM graphite.arrays('g', columns => '{s}')")
    with pytest.raises(GraphiteError, match="does not have the graphite_pg extension"):
        read_graph(plain_db, "g")


@pytest.mark.soak
@both_routes
def test_array_past_one_gigabyte(db, transport):
    db.execute("""
        CREATE TABLE e (s text, t text);
        INSERT INTO e SELECT rpad(i::text, 1000, 'x'), rpad((-i)::text, 1000, 'x')
        FROM generate_series(1, 550000) i;
        SELECT graphite.create_graph('g', 'e', 's', 't')
    """)
    if transport == "shared":
        db.execute("SET graphite.work_mem = '2GB'")
    graph = read_graph(db, "g", transport=transport)
    assert sum(map(len, graph.keys)) == 1_100_000_000
    assert {(int(s.rstrip("x")), int(t.rstrip("x"))) for s, t in edges_of(graph)} == {
        (number, -number) for number in range(1, 550_001)
    }
