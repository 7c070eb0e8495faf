"""Published formats, checked against their own libraries' writers where there is one."""

import gzip
import io
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse

from graphite_pg.loader import Format, stream

BANNER = "%%MatrixMarket matrix coordinate pattern general\n"


def parquet(**columns):
    buffer = io.BytesIO()
    pq.write_table(pa.table(columns), buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "directed", "rows", "vertices"),
    [
        ("# Undirected graph\n# Nodes: 2 Edges: 1\n# From\tTo\n0\t1\n", False, [(0, 1)], 0),
        ("% asym posweighted\n% 1 2 2\n1 2 0.5\n", True, [(1, 2, 0.5)], 0),
        ("% sym positive\n1 2 3\t99\n", False, [(1, 2, 3, 99)], 0),
        ("Source,Target,Type,Weight\n1,2,Undirected,4\n", False, [(1, 2, "Undirected", 4)], 0),
        (BANNER.upper() + "% note\n\n3 3 1\n1 2\n", True, [(1, 2)], 3),
        ("c note\np sp 2 1\nc note\na 1 2 7\n", True, [(1, 2, 7)], 0),
        ("P EDGE 3 1\nE 1 2\n", False, [(1, 2)], 3),
        ("c note\np tw 4 1\n1 2\n", False, [(1, 2)], 4),
        ("% note\n4 2\n2\n1 4\n\n2\n", False, [(1, 2), (2, 4)], 4),
    ],
)  # fmt: skip
def test_formats_are_detected(load, content, directed, rows, vertices):
    loaded = load(content)
    assert (loaded.summary.directed, loaded.rows, loaded.summary.warnings) == (directed, rows, [])
    assert loaded.vertices == ([(i + 1,) for i in range(vertices)] or None)


def test_vertices_without_any_edge(load):
    loaded = load("p sp 2 0\n")
    assert (loaded.rows, loaded.vertices) == ([], [(1,), (2,)])
    assert loaded.summary.warnings == ["edges.txt: no edges"]


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
def test_matrix_market_from_scipy(load, symmetry):
    matrix = scipy.sparse.random(40, 40, 0.05, random_state=1)
    matrix = (matrix + matrix.T).tocoo()
    buffer = io.BytesIO()
    scipy.io.mmwrite(buffer, matrix, symmetry=symmetry, precision=17)
    loaded = load(buffer.getvalue())
    entries = zip(matrix.row + 1, matrix.col + 1, matrix.data, strict=True)
    assert loaded.summary.directed == (symmetry == "general")
    assert sorted(loaded.rows) == sorted(
        e for e in entries if e[0] >= e[1] or symmetry == "general"
    )


def test_metis_with_weights_across_blocks(load, monkeypatch):
    monkeypatch.setattr(stream, "BLOCK_BYTES", 50)
    graph = nx.relabel_nodes(nx.gnm_random_graph(60, 70, seed=1), lambda v: v + 1)
    lines = [f"{v} 7 " + " ".join(f"{u} {u * v}" for u in graph[v]) for v in sorted(graph)]
    loaded = load("60 70 011 2\n" + "\n% note\n".join(lines), "mesh.graph")
    assert sorted(loaded.rows) == sorted((min(e), max(e), e[0] * e[1]) for e in graph.edges)
    assert loaded.vertices == [(v, v, 7) for v in range(1, 61)]


def test_adjacency_list_from_networkx(load):
    graph = nx.gnm_random_graph(30, 25, seed=2, directed=True)
    loaded = load("\n".join(nx.generate_adjlist(graph)), format=Format.ADJACENCY)
    assert (sorted(loaded.rows), loaded.summary.edges) == (sorted(graph.edges), 25)
    assert loaded.vertices == [(v,) for v in range(30)]


def test_neo4j(load, module_db):
    loaded = load(
        ":START_ID(P),since:int,zip:string,:END_ID(P),:TYPE,tags:string[]\n1,5,12,2,KNOWS,a;b\n",
        vertices="name,personId:ID(P),:LABEL\nAnn,1,Person\nBob,2,Person\n",
    )
    assert list(loaded.columns) == ["source", "since", "zip", "target", "type", "tags"]
    assert loaded.rows == [(1, 5, "12", 2, "KNOWS", "a;b")]
    assert loaded.vertices == [("Ann", 1, "Person"), ("Bob", 2, "Person")]
    assert module_db.execute("SELECT label FROM graphite.graphs").fetchall() == [("type",)]


@pytest.mark.parametrize(
    "content",
    ["% bip unweighted\n1 1\n", ":START_ID(A),:END_ID(B)\n1,1\n", BANNER + "1 2 1\n1 1\n"],
)
def test_two_sides_are_not_merged(load, refusal, content):
    assert "--bipartite" in refusal(content)
    loaded = load(content, bipartite=True)
    assert loaded.rows == [("s1", "t1")]
    assert loaded.vertices == ([("s1",), ("t1",), ("t2",)] if BANNER in content else None)


@pytest.mark.parametrize(
    "content", [BANNER + "3 3 2\n1 2\n", "p sp 3 2\na 1 2 1\n", "p tw 3 2\n1 2\n", "3 2\n2\n1\n\n"]
)
def test_a_wrong_count_stops_the_load(load, refusal, content):
    name = "x.graph" if content[0] == "3" else "x"
    assert "states 2 e" in refusal(content, name)
    assert "but the file has 1" in load(content, name, lenient=True).summary.warnings[0]


@pytest.mark.parametrize("comment", ["# Nodes: 5 Edges: 4\n", "% asym unweighted\n% 4 5 5\n"])
def test_a_wrong_count_in_a_comment_is_a_warning(load, comment):
    assert load(comment + "1 2\n").summary.warnings == [
        "edges.txt: the header states 4 edges, but the file has 1",
        "edges.txt: the header states 5 vertices, but the file has 2",
    ]


@pytest.mark.parametrize(
    ("name", "content", "problem"),
    [
        ("x", BANNER + "2 2 1\n0 1\n", "line 3: '0' is not a vertex from 1 to 2"),
        ("x", BANNER + "2 2 1\n1 x\n", "line 3: 'x' is not a vertex"),
        ("x", BANNER.replace("coordinate", "array"), "coordinate matrix"),
        ("x", BANNER.replace("general", "skew-symmetric"), "general or symmetric"),
        ("x.mtx", "2 2 1\n1 2 5\n", "line 1: cannot read"),
        ("x", "p sp 2 1\na 1 2 1\nq 1 2 1\n", "line 3: expected a line that starts with 'a'"),
        ("x", "p tw 99999999999 1\n1 2\n", "limit"),
        ("x.graph", "3 2\n2\n3\n1 2\n", "does not list it back"),
        ("x.graph", "2 1\n2\n1\n1\n", "line 4: the header states 2 vertices"),
        ("x.graph", "2 1 1\n2 5\n1\n", "line 3: a weight is missing"),
        ("x", "Source,Target,Type\n1,2,Directed\n2,3,Undirected\n", "line 3: directed and undir"),
        ("x", ":START_ID,:END_ID,n:int\n1,2,many\n", "line 2: 'many' is no bigint"),
        ("x", parquet(src=[1, None], dst=[2, 3]), "row 2: the source is missing"),
        ("x", parquet(src=[1], dst=[2])[:-20], "not readable as Parquet"),
        ("x", parquet(src=[1]), "which columns"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_broken_files(refusal, name, content, problem):
    assert problem in refusal(content, name)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_parquet_keeps_values_and_types(load, pack):
    moment = datetime(2020, 1, 2, 3, 4, 5, tzinfo=timezone.utc)
    row = {
        "src": "1", "dst": "2", "weight": 0.1 + 0.2, "code": " 007", "empty": "", "word": "NA",
        "ok": True, "day": date(2020, 1, 2), "at": moment, "price": Decimal("1.10"),
        "tags": ["a", 'b"'], "blob": b"\0\xff", "span": timedelta(seconds=1.5), "nothing": None,
    }  # fmt: skip
    columns = {name: [value] for name, value in row.items()}
    columns["at"] = pa.array([moment], pa.timestamp("ns", "Asia/Tokyo"))
    columns["code"] = pa.array([" 007"]).dictionary_encode()
    assert load(pack(parquet(**columns))).rows == [tuple(row.values())]


def test_parquet_vertices(load):
    big = pa.array([1, 2**64 - 1], pa.uint64())
    loaded = load(parquet(a=[1], b=[1]), vertices=parquet(name=["x", "y"], id=big))
    assert loaded.vertices == [("x", "1"), ("y", str(2**64 - 1))]
    assert loaded.rows == [("1", "1")]
    assert load(parquet(a=big, b=big)).summary.key_type == "text"
