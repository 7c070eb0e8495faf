"""A graph whose vertices are numbered in key order.

The index numbers them by where their rows lie, which every rewrite changes. Key order makes a
plan depend on nothing but the graph, the rows' sizes and the seed.
"""

import uuid
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphite_pg.database.session import Session
from graphite_pg.layout.topology import Host, Integers, Topology

# int64, 16-byte UUIDs, or str objects.
Keys = NDArray[Any]

NO_VERTEX = -1


class KeyedGraph:
    def __init__(
        self, offsets: NDArray[Any], targets: NDArray[Any], keys: Keys, host: Host
    ) -> None:
        # For each vertex, the number that it had in the arguments.
        self.original = np.argsort(keys, kind="stable")
        self.keys = keys[self.original]
        host.poll()
        numbers = np.empty(len(keys), np.uint32)
        numbers[self.original] = np.arange(len(keys))
        sources = np.repeat(numbers, np.diff(offsets))
        self.topology = Topology(len(keys), sources, numbers[targets], host)

    def find(self, keys: Keys) -> Integers:
        """The vertex of each key, or NO_VERTEX."""
        if len(self.keys) == 0:
            return np.full(len(keys), NO_VERTEX)
        if self.keys.dtype == object:
            return np.fromiter((self._by_text.get(k, NO_VERTEX) for k in keys), np.int64, len(keys))
        nearest = np.minimum(self.keys.searchsorted(keys), len(self.keys) - 1)
        return np.where(self.keys[nearest] == keys, nearest, NO_VERTEX)

    def parse(self, text: str) -> int:
        """The vertex whose key has this text form, or NO_VERTEX."""
        key: object = text
        try:
            if self.keys.dtype != object:
                key = int(text) if self.keys.dtype.kind == "i" else uuid.UUID(text).bytes
            return int(self.find(np.array([key], self.keys.dtype))[0])
        except (ValueError, OverflowError):
            return NO_VERTEX

    def text(self, vertex: int) -> str:
        if self.keys.dtype.kind == "S":
            # Indexing would strip trailing zero bytes.
            return str(uuid.UUID(bytes=self.keys[vertex : vertex + 1].tobytes()))
        return str(self.keys[vertex])

    @cached_property
    def _by_text(self) -> dict[str, int]:
        return {key: vertex for vertex, key in enumerate(self.keys)}


def read_graph(session: Session, graph: str, host: Host) -> KeyedGraph:
    buffers: dict[tuple[str, str], bytearray] = {}
    query = "SELECT name, dtype, chunk FROM graphite.arrays($1::text, edge_rows => false)"
    for name, dtype, chunk in session(query, graph):
        buffers.setdefault((name, dtype), bytearray()).extend(chunk)
    arrays = {name: np.frombuffer(buffer, dtype) for (name, dtype), buffer in buffers.items()}
    keys = arrays["keys"]
    if "key_offsets" in arrays:
        text, bounds = keys.tobytes(), arrays["key_offsets"].tolist()
        keys = np.array([text[start:end].decode() for start, end in pairwise(bounds)], object)
    return KeyedGraph(arrays["offsets"], arrays["targets"], keys, host)
