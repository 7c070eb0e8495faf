"""Writes a graph to Parquet, Arrow, CSV or Matrix Market files."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv, ipc, parquet
from pyarrow.compute import sort_indices

from graphite_pg.connector.batches import edge_batches, slices
from graphite_pg.connector.graph import Graph, arrow_table
from graphite_pg.drafts import check_output, output_file
from graphite_pg.errors import GraphiteError

_WRITERS = {"parquet": parquet.ParquetWriter, "arrow": ipc.new_file, "csv": csv.CSVWriter}
FORMATS = (*_WRITERS, "mtx")
_FORMAT_OF_SUFFIX = {f".{name}": name for name in FORMATS} | {".feather": "arrow"}


class Export:
    """The files to write. They are checked at once, ahead of reading the graph."""

    def __init__(
        self, edges: Path, vertices: Path | None, file_format: str | None, *, replace: bool
    ) -> None:
        self.format = _format(edges, file_format)
        self._edges = edges
        self._vertices = vertices
        self._replace = replace
        self._check(edges)
        if vertices is not None:
            self._check(vertices)
            if _format(vertices, self._vertex_format(vertices)) == "mtx":
                raise GraphiteError(
                    "Matrix Market cannot hold the vertices",
                    hint="End that file's name in .parquet, .arrow or .csv.",
                )
            if vertices.resolve() == edges.resolve():
                raise GraphiteError(
                    "the edges and the vertices cannot share a file", hint="Name two files."
                )

    def write(self, graph: Graph) -> list[Path]:
        """No file appears until all are complete. Returns their names, the edges' first."""
        vertices, order = self._vertices, None
        with ExitStack() as stack:
            file = stack.enter_context(output_file(self._edges))
            if self.format == "mtx":
                # In key order, a graph whose keys are 1..n keeps its numbers.
                order = sort_indices(graph._keys.to_arrow()).to_numpy()
                if vertices is None and not _counts_from_one(graph, order):
                    vertices = self._edges.with_suffix(".vertices.csv")
                    self._check(vertices)
                _write_matrix(file, graph, order)
            else:
                _write_tables(file, self.format, _edge_tables(graph))
            if vertices is None:
                return [self._edges]
            file = stack.enter_context(output_file(vertices))
            _write_tables(file, self._vertex_format(vertices), _vertex_tables(graph, order))
        return [self._edges, vertices]

    def _vertex_format(self, path: Path) -> str:
        return _FORMAT_OF_SUFFIX.get(path.suffix.lower(), self.format)

    def _check(self, path: Path) -> None:
        check_output(path)
        if path.exists() and not self._replace:
            raise GraphiteError(f"{path} already exists", hint="Pass --replace to overwrite it.")


def _format(path: Path, chosen: str | None) -> str:
    name = chosen or _FORMAT_OF_SUFFIX.get(path.suffix.lower())
    if name not in FORMATS:
        raise GraphiteError(
            f'unknown format "{chosen}"' if chosen else f"the name {path} does not tell a format",
            hint=f"Use one of {', '.join(FORMATS)}, as the file's extension or with --format.",
        )
    return name


def _edge_tables(graph: Graph) -> Iterator[Any]:
    keys = graph._keys.to_arrow()
    for rows, sources, targets in edge_batches(graph):
        ends = {"source": keys.take(sources), "target": keys.take(targets)}
        yield arrow_table(ends, {name: column[rows] for name, column in graph.edge_columns.items()})


def _vertex_tables(graph: Graph, order: NDArray[Any] | None) -> Iterator[Any]:
    keys = graph._keys.to_arrow()
    for rows in slices(graph.vertex_count):
        chosen = np.arange(rows.start, rows.stop) if order is None else order[rows]
        columns = {name: column[chosen] for name, column in graph.vertex_columns.items()}
        yield arrow_table({"vertex": keys.take(chosen)}, columns)


def _write_tables(file: IO[bytes], file_format: str, tables: Iterable[Any]) -> None:
    tables = iter(tables)
    first = next(tables)
    with _WRITERS[file_format](file, first.schema) as writer:
        for table in chain([first], tables):
            writer.write_table(table)
    file.flush()


def _counts_from_one(graph: Graph, order: NDArray[Any]) -> bool:
    return np.array_equal(graph.keys[order], np.arange(1, graph.vertex_count + 1))


def _write_matrix(file: IO[bytes], graph: Graph, order: NDArray[Any]) -> None:
    """One entry for each edge. A symmetric matrix stores its lower triangle."""
    values = [graph._weights(name) for name in graph.edge_columns]
    numbers = np.empty(graph.vertex_count, np.int64)
    numbers[order] = np.arange(1, graph.vertex_count + 1)

    kind = f"{'real' if values else 'pattern'} {'general' if graph.directed else 'symmetric'}"
    size = f"{graph.vertex_count} {graph.vertex_count} {graph.edge_count}"
    file.write(f"%%MatrixMarket matrix coordinate {kind}\n{size}\n".encode())
    options = csv.WriteOptions(include_header=False, delimiter=" ")
    for rows, sources, targets in edge_batches(graph):
        row, column = numbers[sources], numbers[targets]
        if not graph.directed:
            row, column = np.maximum(row, column), np.minimum(row, column)
        fields = [row, column, *(weights[rows] for weights in values)]
        csv.write_csv(pa.table(fields, names=list("ijv")[: len(fields)]), file, options)
    file.flush()
