"""Where parts end. A ruler follows the rows as they are laid down, one piece after another."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from graphite_pg._kernel import lib
from graphite_pg.layout.topology import Integers, Vertices, pointer


def pack(sizes: Integers, capacity: int, used: int = 0) -> tuple[Integers, int]:
    """The page that CLUSTER gives each row, and the bytes taken on the last one."""
    pages = np.empty_like(sizes)
    return pages, lib.gp_pack_rows(pointer(sizes), len(sizes), capacity, used, pointer(pages))


def tolerance(sizes: Integers) -> int:
    """How far a cut may miss its mark: half a row, unless all rows are alike."""
    stored = sizes[sizes > 0]
    return 0 if stored.min() == stored.max() else int(stored.mean()) // 2


class Ruler(Protocol):
    def ends(self, sizes: Integers) -> Integers:
        """Where parts would end inside a piece that is laid down next, counted from its start."""

    def place(self, piece: Vertices, sizes: Integers) -> Vertices:
        """Lays a piece down, in the order returned."""


@dataclass
class Marks:
    """Ends that are fixed beforehand."""

    marks: Integers
    start: int = 0

    def ends(self, sizes: Integers) -> Integers:
        if len(sizes) == 0:
            return sizes
        margin = int(sizes.mean()) // 2
        inside = [self.start + margin + 1, self.start + int(sizes.sum()) - margin]
        first, last = self.marks.searchsorted(inside)
        return self.marks[first:last] - self.start

    def place(self, piece: Vertices, sizes: Integers) -> Vertices:
        self.start += int(sizes.sum())
        return piece


@dataclass
class Pages:
    """Heap pages. Ends are reckoned from where the last piece really ended, so none drifts."""

    capacity: int
    used: int = 0

    def ends(self, sizes: Integers) -> Integers:
        sizes = sizes[_widest_first(sizes)]
        pages, _ = pack(sizes, self.capacity, self.used)
        ends: Integers = np.cumsum(sizes)[np.flatnonzero(np.diff(pages))]
        if len(ends):
            # A cut that misses its mark must not overfill the first page.
            room = self.capacity - (self.used if pages[0] == 0 else 0)
            ends[0] = max(1, min(ends[0], room - tolerance(sizes)))
        return ends

    def place(self, piece: Vertices, sizes: Integers) -> Vertices:
        order = _widest_first(sizes)
        _, self.used = pack(sizes[order], self.capacity, self.used)
        return piece[order]


def _widest_first(sizes: Integers) -> Integers:
    """Only a row that does not fit closes a page, and the widest is the likeliest to."""
    order = np.arange(len(sizes))
    if len(sizes):
        widest = sizes.argmax()
        order[0], order[widest] = widest, 0
    return order
