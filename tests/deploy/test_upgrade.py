"""Graphs that an earlier commit stored must work after an upgrade to this tree.

`make upgradecheck FROM=COMMIT` chooses the commit. The default is the last release, else HEAD.
"""

import os
import subprocess
import sys

import networkx as nx
import pytest

from graphite_pg import __version__
from graphite_pg.deploy import sources
from tests.support.existing import existing_server

pytestmark = pytest.mark.soak

# Each graph's name, the key of vertex number n, and whether it is directed.
GRAPHS = {
    "numbered": ("{}::bigint", True),
    "named": ("'v' || {}", False),
    "hashed": ("md5({}::text)::uuid", True),
}

DEFINITIONS = """
    SELECT pg_describe_object(classid, objid, 0),
           CASE classid WHEN 'pg_proc'::regclass THEN pg_get_functiondef(objid)
                        WHEN 'pg_class'::regclass THEN pg_get_viewdef(objid) END
    FROM pg_depend JOIN pg_extension e ON refobjid = e.oid AND deptype = 'e'
    WHERE refclassid = 'pg_extension'::regclass AND extname = 'graphite_pg'"""


def git(*arguments):
    return subprocess.check_output(["git", "-C", sources.ROOT, *arguments])


def releases():
    return git("tag", "--merged", "HEAD", "--sort=version:refname", "--list", "v*").decode().split()


def add_edges(db, name, count):
    source, target = (GRAPHS[name][0].format("(random() * 3000)::int") for _ in range(2))
    db.execute(f"""
        INSERT INTO {name}_edges (source, target, weight, kind)
        SELECT {source}, {target}, 1 + (random() * 9)::int, chr(97 + n % 2)
        FROM generate_series(1, {count}) n""")


def store_graphs(db):
    """Each has a base, a delta, vacuumed deletions, and deletions that are not vacuumed yet."""
    db.execute("CREATE EXTENSION graphite_pg CASCADE; SELECT setseed(0.5)")
    for name, (key, directed) in GRAPHS.items():
        db.execute(f"""
            CREATE TABLE {name}_edges AS
            SELECT {key.format(0)} AS source, {key.format(0)} AS target, 1::float8 AS weight,
                   'a' AS kind WITH NO DATA;
            ALTER TABLE {name}_edges ADD id bigserial PRIMARY KEY""")
        add_edges(db, name, 20_000)
        db.execute(f"""
            SELECT graphite.create_graph('{name}', '{name}_edges', 'source', 'target',
                directed => {directed}, weight => 'weight', label => 'kind')""")
        db.execute(f"DELETE FROM {name}_edges WHERE id % 41 = 0")
        db.execute(f"VACUUM {name}_edges")
        add_edges(db, name, 100)
        db.execute(f"DELETE FROM {name}_edges WHERE id % 43 = 0")


def check_graph(db, name):
    graph = nx.MultiDiGraph() if GRAPHS[name][1] else nx.MultiGraph()
    query = f"SELECT source, target, weight FROM {name}_edges WHERE kind = 'a' ORDER BY id"
    graph.add_weighted_edges_from(db.execute(query))
    start = max(graph, key=graph.degree)

    def ask(columns, function, options=""):
        call = f"graphite.{function}('{name}', %s, {options} labels => '{{a}}')"
        return dict(db.execute(f"SELECT {columns} FROM {call}", [start]).fetchall())

    depths = nx.single_source_shortest_path_length(graph, start)
    assert len(depths) > 1000
    assert ask("vertex, depth", "traverse", "min_depth => 0,") == depths
    assert ask("vertex, cost", "distances") == nx.single_source_dijkstra_path_length(graph, start)
    edges = f"SELECT edges = (SELECT count(*) FROM {name}_edges) FROM graphite.stats('{name}')"
    assert db.execute(edges).fetchone() == (True,)
    assert db.execute(f"SELECT * FROM graphite.verify('{name}')").fetchall() == []


@pytest.fixture(scope="module")
def earlier():
    if not (sources.ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return os.getenv("GRAPHITE_UPGRADE_FROM") or ["HEAD", *releases()][-1]


@pytest.fixture(scope="module")
def upgraded(earlier, tmp_path_factory):
    """A server that ran the earlier commit, and now has this tree."""
    tree = tmp_path_factory.mktemp("earlier")
    subprocess.run(["tar", "-x", "-C", tree], input=git("archive", earlier), check=True)
    with existing_server() as server:
        options = ["--pg-config", server.installation.pg_config]
        for source in (tree, sources.ROOT):
            subprocess.run(
                [sys.executable, "-m", "graphite_pg", "install", *options],
                env={**os.environ, "PYTHONPATH": str(source / "plpython")},
                check=True,
            )
            with server.connect() as db:
                if source == tree:
                    store_graphs(db)
                else:
                    db.execute("ALTER EXTENSION graphite_pg UPDATE")
        yield server


def test_stored_graphs_answer_and_take_writes(upgraded):
    # First with the images that the earlier code left, and then from the index pages alone.
    for _ in range(2):
        with upgraded.connect() as db:
            for name in GRAPHS:
                check_graph(db, name)
        upgraded.restart()
    with upgraded.connect() as db:
        db.execute("SELECT setseed(0.25)")
        for name in GRAPHS:
            add_edges(db, name, 100)
            db.execute(f"VACUUM {name}_edges")
            check_graph(db, name)
            db.execute(f"SELECT graphite.merge('{name}')")
            check_graph(db, name)


def test_upgrade_scripts_arrive_where_a_new_install_does(upgraded, earlier):
    same_version = f"'{__version__}'" in git("show", f"{earlier}:graphite_pg.control").decode()
    with upgraded.connect() as old, upgraded.connect(upgraded.create_database()) as new:
        new.execute("CREATE EXTENSION graphite_pg CASCADE")
        before, after = (sorted(db.execute(DEFINITIONS)) for db in (old, new))
    if before != after and same_version and earlier not in releases():
        pytest.skip("no script leads from one commit to another within an unreleased version")
    assert before == after
