"""Cuts a graph into slices, so that writing it out takes little more memory."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphite_pg.connector.graph import Graph

BATCH_ROWS = 1 << 20


def slices(count: int) -> Iterator[slice]:
    """At least one, so that an empty file still gets its column types."""
    for start in range(0, max(count, 1), BATCH_ROWS):
        yield slice(start, min(start + BATCH_ROWS, count))


def edge_batches(graph: Graph) -> Iterator[tuple[slice, NDArray[Any], NDArray[Any]]]:
    """The place, the sources and the targets of each slice of the edges."""
    for rows in slices(graph.edge_count):
        bounds = np.array([rows.start, rows.stop], graph.offsets.dtype)
        first, last = np.searchsorted(graph.offsets, bounds, side="right") - 1
        degrees = np.diff(graph.offsets[first : last + 2].clip(*bounds))
        yield rows, np.repeat(np.arange(first, first + len(degrees)), degrees), graph.targets[rows]


def both_ways(sources: NDArray[Any], targets: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Undirected edges as directed ones. A loop comes twice, as graphite.pagerank counts it."""
    return np.concatenate((sources, targets)), np.concatenate((targets, sources))
