"""graphite-pg load."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from graphite_pg import loader
from graphite_pg.cli.connection import Database
from graphite_pg.cli.output import AsJson, emit, note, progress

if TYPE_CHECKING:
    import psycopg

_DELIMITER_NAMES = {"tab": "\t", r"\t": "\t", "space": " "}


def _text(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def _switch(names: str, help: str) -> Any:
    return typer.Option(names, help=help, show_default=False)


def load(
    file: Annotated[Path, typer.Argument(help="The edges; - is standard input.", allow_dash=True)],
    graph: Annotated[str, _text("NAME", "Name of the graph. Its table is NAME_edges.")],
    database: Database,
    source: Annotated[str | None, _text("COLUMN", "Where edges start: name or position.")] = None,
    target: Annotated[str | None, _text("COLUMN", "Where edges end.")] = None,
    weight: Annotated[str | None, _text("COLUMN", "The cost of an edge.")] = None,
    unweighted: Annotated[bool, _switch("--unweighted", "No column is the weight.")] = False,
    label: Annotated[str | None, _text("COLUMN", "The kind of an edge.")] = None,
    directed: Annotated[
        bool | None, _switch("--directed/--undirected", "Default: as the file says, else directed.")
    ] = None,
    bipartite: Annotated[
        bool, _switch("--bipartite", "Keep sources and targets apart: 1 becomes s1 or t1.")
    ] = False,
    vertices: Annotated[Path | None, _text("FILE", "A table to load as NAME_vertices.")] = None,
    key: Annotated[str | None, _text("COLUMN", "The key in the vertex file.")] = None,
    format: Annotated[loader.Format | None, typer.Option(help="Default: detected.")] = None,
    header: Annotated[
        bool | None, _switch("--header/--no-header", "Whether the first row names the columns.")
    ] = None,
    vertex_header: Annotated[
        bool | None, _switch("--vertex-header/--no-vertex-header", "The same for the vertex file.")
    ] = None,
    columns: Annotated[str | None, _text("A,B,...", "Names for all the columns.")] = None,
    vertex_columns: Annotated[str | None, _text("A,B,...", "The same for the vertex file.")] = None,
    skip: Annotated[int, typer.Option(metavar="N", min=0, help="Pass over the first N lines.")] = 0,
    delimiter: Annotated[str | None, _text("CHAR", "A character, tab or space.")] = None,
    decimal: Annotated[str | None, _text("CHAR", "The decimal mark: . or ,")] = None,
    encoding: Annotated[str | None, _text("NAME", "Such as cp1251 or shift_jis.")] = None,
    lenient: Annotated[
        bool, _switch("--lenient", "Leave out incomplete rows, and accept a wrong count.")
    ] = False,
    replace: Annotated[
        bool, _switch("--replace", "Drop NAME_edges and NAME_vertices if they exist.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Load a file into a table, and create a graph on it.

    Reads CSV and other delimited text, SNAP, KONECT, Gephi, neo4j-admin, Matrix Market, METIS,
    DIMACS, PACE and Parquet, also compressed. It says what it detected; the options overrule that.
    A load that fails changes nothing.

    Examples:
      graphite-pg load wiki-Vote.txt.gz --graph votes
      graphite-pg load roads.csv --graph roads --weight km --undirected --vertices towns.csv
    """
    options = loader.Options(
        format=format,
        encoding=encoding,
        delimiter=_DELIMITER_NAMES.get(delimiter or "", delimiter),
        decimal=decimal,
        skip=skip,
        header=header,
        columns=_names(columns),
        source=source,
        target=target,
        weight=weight,
        unweighted=unweighted,
        label=label,
        directed=directed,
        bipartite=bipartite,
        vertices=vertices,
        key=key,
        vertex_header=vertex_header,
        vertex_columns=_names(vertex_columns),
        lenient=lenient,
        replace=replace,
    )
    with database.connect() as connection:
        result = asdict(_load_and_report(connection, file, graph, options))
    if not as_json:
        del result["detected"], result["warnings"]
    emit({name: value for name, value in result.items() if as_json or value is not None}, as_json)


def _load_and_report(
    connection: "psycopg.Connection[Any]",
    path: Path,
    name: str,
    options: loader.Options,
) -> loader.Summary:
    """Load with a progress bar for each phase, and then say what was detected."""
    bars: dict[str, Callable[[float], None]] = {}
    with ExitStack() as current:

        def advance(phase: str, done: int, total: int | None) -> None:
            if phase not in bars:
                current.close()
                bars[phase] = current.enter_context(progress(phase, total and 1))
            bars[phase](done / total if total else 0)

        summary = loader.load(connection, path, name, options, progress=advance)
    for line in (*summary.detected, *(f"warning: {text}" for text in summary.warnings)):
        note(line)
    return summary


def _names(text: str | None) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(",")) if text else ()
