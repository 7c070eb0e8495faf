"""The commands that move a graph out of the database, and results back in."""

from enum import Enum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from graphite_pg.cli.connection import Database, GraphName
from graphite_pg.cli.output import AsJson, emit, progress
from graphite_pg.cli.signals import unwind_on_signals
from graphite_pg.errors import GraphiteError

Labels = Annotated[
    list[str] | None, Option("--label", help="Only edges with this label; may be repeated.")
]
EdgeFilter = Annotated[str | None, Option(metavar="SQL", help="Only edges that meet a condition.")]
VertexFilter = Annotated[
    str | None, Option(metavar="SQL", help="Only vertices that meet a condition.")
]
Params = Annotated[
    list[str] | None, Option("--param", help="The value of $1, then $2... in the filters.")
]


class IfExists(Enum):
    error = "error"
    replace = "replace"
    update = "update"


def export(
    database: Database,
    graph: GraphName,
    file: Annotated[Path, Argument(metavar="FILE", help="Where the edges go.")],
    file_format: Annotated[
        str | None, Option("--format", help="parquet, arrow, csv or mtx. Default: by extension.")
    ] = None,
    edge_columns: Annotated[
        list[str] | None,
        Option("--edge-column", help="A column to add; may be repeated. Default: the weight."),
    ] = None,
    vertices: Annotated[Path | None, Option(help="Also write the vertices, to this file.")] = None,
    vertex_columns: Annotated[
        list[str] | None, Option("--vertex-column", help="A column to add to the vertices.")
    ] = None,
    labels: Labels = None,
    edge_filter: EdgeFilter = None,
    vertex_filter: VertexFilter = None,
    params: Params = None,
    replace: Annotated[bool, Option("--replace", help="Overwrite existing files.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write a graph to a Parquet, Arrow, CSV or Matrix Market file.

    Example:
      graphite-pg export roads roads.parquet --vertices towns.parquet --vertex-column name
    """
    from graphite_pg.connector.export import Export
    from graphite_pg.connector.reader import read_graph
    from graphite_pg.database.catalog import describe_graph
    from graphite_pg.database.connection import session_of

    files = Export(file, vertices, file_format, replace=replace)
    if vertex_columns and vertices is None:
        raise GraphiteError("vertex columns need a file to go to", hint="Pass --vertices FILE.")
    if files.format == "mtx" and len(edge_columns or ()) > 1:
        raise GraphiteError("a matrix holds one value for an edge", hint="Name one edge column.")
    with database.connect() as connection, progress(f"Reading {graph}"):
        with connection.transaction():
            weight = describe_graph(session_of(connection), graph).weight
        taken = read_graph(
            connection,
            graph,
            vertex_columns=vertex_columns or [],
            edge_columns=edge_columns or ([weight] if weight else []),
            labels=labels or None,
            edge_filter=edge_filter,
            vertex_filter=vertex_filter,
            params=params or None,
        )
    unwind_on_signals()
    with progress(f"Writing {file}"):
        edge_file, *vertex_files = files.write(taken)
    result = {"vertices": taken.vertex_count, "edges": taken.edge_count, "file": edge_file}
    if vertex_files:
        result["vertex_file"] = vertex_files[0]
    emit(result, as_json)


def compute(
    database: Database,
    graph: GraphName,
    algorithm: Annotated[str, Argument(metavar="ALGORITHM", help="One of those listed above.")],
    into: Annotated[str, Option(metavar="TABLE", help="Where the results go.")],
    engine: Annotated[str, Option(help="builtin, networkit or spark.")] = "builtin",
    if_exists: Annotated[
        IfExists, Option(help="If the table exists: stop, replace it, or update its rows by key.")
    ] = IfExists.error,
    key: Annotated[
        str | None, Option(help="The key column. Default: vertex, or the vertex table's own.")
    ] = None,
    column: Annotated[str | None, Option(help="Another name for the result column.")] = None,
    damping: Annotated[float | None, Option(help="For pagerank. Default: 0.85.")] = None,
    iterations: Annotated[
        int | None, Option(min=0, max=2**31 - 1, help="Rounds of pagerank or label_propagation.")
    ] = None,
    strong: Annotated[bool, Option("--strong", help="Find strong components.")] = False,
    start: Annotated[str | None, Option(metavar="KEY", help="Where distances start.")] = None,
    unweighted: Annotated[bool, Option("--unweighted", help="Count each edge as 1.")] = False,
    samples: Annotated[
        int | None, Option(min=1, help="Estimate betweenness from this many vertices.")
    ] = None,
    labels: Labels = None,
    edge_filter: EdgeFilter = None,
    vertex_filter: VertexFilter = None,
    params: Params = None,
    master: Annotated[str | None, Option(help="Spark's master. Default: local[*].")] = None,
    staging: Annotated[
        Path | None, Option(help="A directory shared with Spark's workers, for Parquet files.")
    ] = None,
    conf: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="A Spark setting; may be repeated.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run an algorithm on a graph, and write the results to a table.

    Every engine has pagerank, components and distances. builtin and networkit also have
    label_propagation, clustering and core_numbers. networkit adds louvain and betweenness.

    Example:
      graphite-pg compute friends louvain --engine networkit --into communities
    """
    from graphite_pg.connector import compute as round_trip
    from graphite_pg.connector.arguments import Filters
    from graphite_pg.connector.engines.job import Cluster, Options

    cluster = Cluster(master, staging, dict(map(_setting, conf or ())))
    if engine == "spark":
        unwind_on_signals()
    with database.connect() as connection, progress(f"Computing {algorithm} with {engine}"):
        rows = round_trip.compute(
            connection,
            graph,
            algorithm,
            engine=engine,
            into=into,
            if_exists=if_exists.value,
            key=key,
            column=column,
            options=Options(damping, iterations, strong, start, unweighted, samples),
            filters=Filters(labels or None, edge_filter, vertex_filter, params or None),
            cluster=cluster,
        )
    emit({"table": into, "rows": rows}, as_json)


def _setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise GraphiteError(f'"{text}" is not a setting', hint="Write --conf NAME=VALUE.")
    return name, value
