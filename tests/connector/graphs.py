"""Small random graphs, in tables and in Python, and readers for what comes back."""

import random
import uuid
from collections import Counter

import networkx as nx
import numpy as np
from psycopg import sql

from graphite_pg.connector import Graph
from graphite_pg.connector.keys import PackedKeys

KEY_TYPES = ("bigint", "text", "uuid")


def key_of(number, key_type):
    if key_type == "uuid":
        return uuid.UUID(int=number << 64)  # ends in zero bytes
    return f'né, "{number}"' if key_type == "text" else number * 7 - 20


def random_edges(seed, vertices=30, edges=70):
    """(source, target, weight), with a loop, and parallel edges in both directions."""
    generator = random.Random(seed)
    pairs = [(generator.randrange(vertices), generator.randrange(vertices)) for _ in range(edges)]
    pairs += [(0, 0), (0, 1), (0, 1), (1, 0)]
    return [(source, target, generator.randint(1, 40) / 4) for source, target in pairs]


def in_memory(edges, vertices, *, directed=True, keys=None, vertex_columns=None):
    edges = sorted(edges, key=lambda edge: edge[0])
    offsets = np.searchsorted([edge[0] for edge in edges], np.arange(vertices + 1))
    return Graph(
        offsets.astype(np.uint32),
        np.array([edge[1] for edge in edges], np.uint32),
        PackedKeys(np.arange(vertices) * 7 - 20 if keys is None else np.array(keys)),
        directed,
        vertex_columns=vertex_columns or {},
        edge_columns={"km": np.array([edge[2] for edge in edges], float)},
    )


def create_roads(db, key_type="bigint", *, directed=True, seed=1):
    """Graph `roads` over `road` and `town`; two towns have no road. Returns it for networkx."""
    statement = """
        CREATE TABLE town (id {0} PRIMARY KEY, name text, people int);
        CREATE TABLE road (src {0}, dst {0}, km float8, kind text)
    """
    db.execute(sql.SQL(statement).format(sql.SQL(key_type)))
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    with db.cursor().copy("COPY town FROM STDIN") as copy:
        for number in range(32):
            graph.add_node(key_of(number, key_type))
            copy.write_row((key_of(number, key_type), f"town {number}", number * 10 or None))
    with db.cursor().copy("COPY road FROM STDIN") as copy:
        for source, target, km in random_edges(seed, edges=45):
            ends = key_of(source, key_type), key_of(target, key_type)
            graph.add_edge(*ends, weight=km)
            copy.write_row((*ends, km, "lane" if km < 5 else "highway"))
    db.execute(
        "SELECT graphite.create_graph('roads', 'road', 'src', 'dst', directed => %s,"
        " weight => 'km', label => 'kind', vertices => 'town', key => 'id')",
        [directed],
    )
    return graph


def pagerank(graph, damping):
    """networkx's, except that an undirected loop leads both ways like any other edge."""
    directed = graph.to_directed()
    if not graph.is_directed():
        directed.add_edges_from(list(nx.selfloop_edges(graph)))
    return nx.pagerank(directed, alpha=damping, weight=None, tol=1e-13)


def edges_of(graph):
    """A multiset of (source key, target key, edge columns...)."""
    ends = graph.keys[graph.sources], graph.keys[graph.targets]
    columns = (*ends, *graph.edge_columns.values())
    return Counter(zip(*(column.tolist() for column in columns), strict=True))


def rows(db, query):
    return Counter(db.execute(query).fetchall())


def results(db, table="results"):
    found = db.execute(sql.SQL("TABLE {}").format(sql.Identifier(table)), prepare=False).fetchall()
    assert len(found) == len(dict(found))
    return dict(found)


def groups(labels):
    members = {}
    for vertex, label in labels.items():
        members.setdefault(label, set()).add(vertex)
    return as_sets(members.values())


def as_sets(parts):
    return {frozenset(part) for part in parts}


def exists(db, table):
    return db.execute("SELECT to_regclass(%s) IS NOT NULL", [table]).fetchone()[0]
