"""The graph as the layout sees it, and the two measures of a layout."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphite_pg._kernel import ffi, lib

Vertices = NDArray[np.uint32]
Integers = NDArray[np.int64]

NO_PAGE = -1

_UNINTERRUPTED = ffi.new("GpRunner *", {"threads": 1})

_C_TYPES = {
    "uint8": "uint8_t[]",
    "uint32": "uint32_t[]",
    "int64": "int64_t[]",
    "float32": "float[]",
}


def pointer(array: NDArray[Any]) -> Any:
    """Typed by the array, so that CFFI refuses one of the wrong type."""
    return ffi.from_buffer(_C_TYPES[array.dtype.name], array)


def _require_ok(status: int) -> None:
    if status != lib.GP_OK:
        raise RuntimeError(f"a layout kernel returned status {status}")


def distinct_pairs(first: Integers, second: Integers) -> int:
    pairs = np.sort((first << 32) | second)
    return int(np.count_nonzero(np.diff(pairs))) + (len(pairs) > 0)


@dataclass(frozen=True)
class Host:
    """How the surrounding program interrupts work. The default is for one that uses signals."""

    runner: Any = _UNINTERRUPTED
    check: Callable[[int], None] = _require_ok
    poll: Callable[[], None] = lambda: None


class Locality(NamedTuple):
    """A measure is None where there is nothing to average."""

    in_page_share: float | None
    pages_per_neighborhood: float | None
    pages: int

    @property
    def cost(self) -> float:
        return self.pages_per_neighborhood or 1

    def gain_over(self, other: "Locality") -> float:
        """The share of page reads saved."""
        return 1 - self.cost / other.cost

    def described(self) -> dict[str, str]:
        share, pages = self.in_page_share, self.pages_per_neighborhood
        return {
            "edges within a page": "-" if share is None else f"{share:.1%}",
            "pages per neighborhood": "-" if pages is None else f"{pages:.2f}",
            "pages": f"{self.pages:,}",
        }


@dataclass(frozen=True)
class Adjacency:
    """Each vertex's distinct neighbors in either direction, sorted, without itself."""

    offsets: Integers
    neighbors: Vertices

    @property
    def vertex_count(self) -> int:
        return len(self.offsets) - 1

    @property
    def degrees(self) -> Integers:
        return np.diff(self.offsets)

    def of(self, vertex: int) -> Vertices:
        return self.neighbors[self.offsets[vertex] : self.offsets[vertex + 1]]

    def as_struct(self) -> Any:
        fields = (self.vertex_count, pointer(self.offsets), pointer(self.neighbors))
        return ffi.new("GpTopology *", fields)


class Topology:
    """Edges as the table has them, between vertices 0 to `vertex_count` - 1."""

    def __init__(self, vertex_count: int, sources: Vertices, targets: Vertices, host: Host) -> None:
        self.vertex_count = vertex_count
        self.sources = sources
        self.targets = targets
        self.host = host

        offsets = np.zeros(vertex_count + 1, np.int64)
        neighbors = np.empty(2 * len(sources), np.uint32)
        status = lib.gp_topology_build(
            host.runner,
            pointer(sources),
            pointer(targets),
            len(sources),
            pointer(np.empty_like(neighbors)),
            pointer(np.empty_like(offsets)),
            Adjacency(offsets, neighbors).as_struct(),
        )
        host.check(status)
        self.adjacency = Adjacency(offsets, neighbors[: offsets[-1]])

    def vertex_pages(self, vertices: Integers, row_pages: Integers) -> Integers:
        """From the vertex and page of each row. A vertex lies on the page of its first row."""
        unseen = np.iinfo(np.int64).max
        first = np.full(self.vertex_count, unseen)
        np.minimum.at(first, vertices, row_pages)
        first[first == unseen] = NO_PAGE
        return first

    def measure(self, vertices: Integers, row_pages: Integers) -> Locality:
        """From the vertex and page of each row. A vertex without a row does not count."""
        if len(vertices) == 0:
            return Locality(None, None, 0)
        pages = self.vertex_pages(vertices, row_pages)
        stored = int(np.count_nonzero(pages != NO_PAGE))

        seen, touched = np.zeros(pages.max() + 1, np.uint32), ffi.new("uint64_t *")
        status = lib.gp_topology_count_pages(
            self.host.runner, self.adjacency.as_struct(), pointer(pages), pointer(seen), touched
        )
        self.host.check(status)
        # A vertex with several rows also costs the further pages that they are spread over.
        further = distinct_pairs(vertices, row_pages) - stored if len(vertices) > stored else 0

        near, far = self.edge_pages(pages)
        share = int(np.count_nonzero(near == far)) / len(near) if len(near) else None
        page_count = int(np.count_nonzero(np.bincount(row_pages)))
        return Locality(share, (touched[0] + further) / stored, page_count)

    def edge_pages(self, pages: Integers) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """The pages of both ends of each edge that has both."""
        narrow = pages.astype(np.int32)
        near, far = narrow[self.sources], narrow[self.targets]
        if np.all(pages != NO_PAGE):
            return near, far
        stored = (near != NO_PAGE) & (far != NO_PAGE)
        return near[stored], far[stored]
