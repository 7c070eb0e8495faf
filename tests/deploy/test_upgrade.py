"""Graphs that an earlier commit stored must work after an upgrade to this tree.

`make upgradecheck FROM=COMMIT` chooses the commit. The default is the last release, else HEAD.
"""

import os
import re
import subprocess
import sys

import networkx as nx
import pytest

from graphite_pg import __version__
from graphite_pg.deploy import sources
from tests.support.existing import existing_server
from tests.support.functions import calls
from tests.support.oracle import column, value

pytestmark = pytest.mark.soak

# Each graph's name, the key of vertex number n, and whether it is directed.
GRAPHS = {
    "numbered": ("{}::bigint", True),
    "named": ("'v' || {}", False),
    "hashed": ("md5({}::text)::uuid", True),
}


def git(*arguments):
    return subprocess.check_output(["git", "-C", sources.ROOT, *arguments])


def releases(commit):
    """The tags of the releases up to a commit, oldest first."""
    tags = git("tag", "--merged", commit, "--sort=version:refname").decode().split()
    return [tag for tag in tags if re.fullmatch(r"v[\d.]+", tag)]


def add_edges(db, name, count):
    source, target = (GRAPHS[name][0].format("(random() * 3000)::int") for _ in range(2))
    db.execute(f"""
        INSERT INTO {name}_edges (source, target, weight, kind)
        SELECT {source}, CASE WHEN n % 50 > 0 THEN {target} END, 1 + (random() * 9)::int,
               chr(97 + n % 8)
        FROM generate_series(1, {count}) n""")


def store_graphs(db):
    """Each has both segments, a delta, loose entries, and dead entries with and without marks."""
    db.execute("CREATE EXTENSION graphite_pg CASCADE; SELECT setseed(0.5)")
    for name, (key, directed) in GRAPHS.items():
        db.execute(f"""
            CREATE TABLE {name}_edges AS
            SELECT {key.format(0)} AS source, {key.format(0)} AS target, 1::float8 AS weight,
                   'a' AS kind WITH NO DATA;
            ALTER TABLE {name}_edges ADD id bigserial PRIMARY KEY""")
        add_edges(db, name, 80_000)
        db.execute(f"""
            SELECT graphite.create_graph('{name}', '{name}_edges', 'source', 'target',
                directed => {directed}, weight => 'weight', label => 'kind')""")
        # VACUUM merges these, and they are too few to rewrite the base for.
        add_edges(db, name, 1100)
        db.execute(f"VACUUM {name}_edges")
        db.execute(f"ALTER INDEX {name} SET (auto_merge = off)")
        add_edges(db, name, 100)
        db.execute(f"DELETE FROM {name}_edges WHERE id % 41 = 0")
        db.execute(f"VACUUM {name}_edges")
        db.execute(f"DELETE FROM {name}_edges WHERE id % 43 = 0")
    backlogs = "SELECT bool_and(delta_edges = 100 AND deleted_edges > 0) FROM graphite.graphs"
    assert value(db, backlogs)
    # A view stops an upgrade script that drops the function which it calls.
    for name, call in calls(db, graph="'public.numbered'", max_length=9, target=6).items():
        db.execute(f"CREATE VIEW calls_{name} AS SELECT * FROM {call}")


def check_graph(db, name):
    graph = nx.MultiDiGraph() if GRAPHS[name][1] else nx.MultiGraph()
    rows = f"FROM {name}_edges WHERE target IS NOT NULL"
    graph.add_weighted_edges_from(
        db.execute(f"SELECT source, target, weight {rows} AND kind = 'a' ORDER BY id")
    )
    start = max(graph, key=graph.degree)

    def ask(columns, function, options=""):
        call = f"graphite.{function}('{name}', %s, {options} labels => '{{a}}')"
        return dict(db.execute(f"SELECT {columns} FROM {call}", [start]).fetchall())

    depths = nx.single_source_shortest_path_length(graph, start)
    assert len(depths) > 1000
    assert ask("vertex, depth", "traverse", "min_depth => 0,") == depths
    assert ask("vertex, cost", "distances") == nx.single_source_dijkstra_path_length(graph, start)
    backwards = nx.single_source_shortest_path_length(
        graph.reverse() if graph.is_directed() else graph, start
    )
    assert ask("vertex, depth", "traverse", "min_depth => 0, direction => 'in',") == backwards
    edges = value(db, f"SELECT edges FROM graphite.stats('{name}')")
    assert edges == value(db, f"SELECT count(*) {rows}")
    assert db.execute(f"SELECT * FROM graphite.verify('{name}')").fetchall() == []


@pytest.fixture(scope="module")
def earlier():
    if not (sources.ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return os.getenv("GRAPHITE_UPGRADE_FROM") or ["HEAD", *releases("HEAD")][-1]


def install(server, tree):
    options = ["--pg-config", server.installation.pg_config]
    subprocess.run(
        [sys.executable, "-m", "graphite_pg", "install", *options],
        env={**os.environ, "PYTHONPATH": str(tree / "plpython")},
        check=True,
    )


def check_all(server):
    with server.connect() as db:
        for name in GRAPHS:
            check_graph(db, name)
        for view in column(db, "SELECT viewname FROM pg_views WHERE schemaname = 'public'"):
            db.execute(f"TABLE {view} LIMIT 1")


@pytest.fixture(scope="module")
def upgraded(earlier, tmp_path_factory):
    """A server that ran the earlier commit, and now has this tree."""
    tree = tmp_path_factory.mktemp("earlier")
    subprocess.run(["tar", "-x", "-C", tree], input=git("archive", earlier), check=True)
    with existing_server() as server:
        install(server, tree)
        with server.connect() as db:
            store_graphs(db)
        check_all(server)
        install(server, sources.ROOT)
        # The new library now meets the earlier SQL, and the images that the earlier code left.
        check_all(server)
        with server.connect() as db:
            db.execute("ALTER EXTENSION graphite_pg UPDATE")
        yield server


def test_stored_graphs_answer_and_take_writes(upgraded):
    # This removes the images, so the answers come from the index pages.
    upgraded.restart()
    check_all(upgraded)
    with upgraded.connect() as db:
        db.execute("SELECT setseed(0.25)")
        for name in GRAPHS:
            add_edges(db, name, 100)
            db.execute(f"VACUUM {name}_edges")
            check_graph(db, name)
            db.execute(f"SELECT graphite.merge('{name}')")
            check_graph(db, name)


def definitions(server, template):
    """Every object of the extension as pg_dump writes it, with its comment and its grants."""
    name = server.create_database(template)
    with server.connect(name) as db:
        db.execute("CREATE EXTENSION IF NOT EXISTS graphite_pg CASCADE")
        # pg_dump leaves out what belongs to an extension.
        db.execute("""
            DELETE FROM pg_depend USING pg_extension e
            WHERE deptype = 'e' AND refobjid = e.oid AND extname = 'graphite_pg';
            DELETE FROM pg_init_privs WHERE privtype = 'e'""")
    dump = server.run("pg_dump", "--schema-only", "--exclude-schema=public", server.dsn(name))
    return {text.strip() for text in re.sub(r"(?m)^(--|\\).*", "", dump).split("\n\n")}


def test_upgrade_scripts_arrive_where_a_new_install_does(upgraded, earlier):
    old, new = (definitions(upgraded, template) for template in ("postgres", "template0"))
    assert any(text.startswith("CREATE FUNCTION graphite.traverse(") for text in new)
    same_version = f"'{__version__}'" in git("show", f"{earlier}:graphite_pg.control").decode()
    if old != new and same_version and f"v{__version__}" not in releases(earlier):
        pytest.skip("no script leads from one commit to another within an unreleased version")
    assert old == new
