"""Chooses an order for the vertices, and predicts what a rewrite in that order gives."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from graphite_pg.errors import GraphiteError
from graphite_pg.layout import methods, rulers, worker
from graphite_pg.layout.rows import Rows
from graphite_pg.layout.topology import NO_PAGE, Integers, Locality, Topology, Vertices

# A rewrite that saves less than this share of the page reads is not worth its lock.
_MIN_GAIN = 0.01

CURRENT = "current order"


@dataclass(frozen=True)
class Options:
    """`memory` is what METIS may take, in bytes. `ordering` names a table of the user's."""

    method: str = "auto"
    group_by: str | None = None
    ordering: str | None = None
    seed: int = 0
    memory: int = 1 << 30
    online: bool = False

    def __post_init__(self) -> None:
        methods.check_method(self.method)
        if self.seed is None or not 0 <= self.seed < 1 << 31:
            raise GraphiteError("seed is out of range", hint="Give one from 0 to 2147483647.")
        if self.ordering is not None and (self.method != "auto" or self.group_by is not None):
            raise GraphiteError(
                "an ordering cannot be combined with a method or a column to group by",
                hint="Give either the ordering or the others.",
            )


@dataclass(frozen=True)
class Layout:
    """The vertices in order, the page of each, and the measures that follow."""

    method: str
    order: Vertices
    pages: Integers
    locality: Locality

    @cached_property
    def positions(self) -> Integers:
        return inverse(self.order)


def inverse(order: Vertices) -> Integers:
    positions = np.empty(len(order), np.int64)
    positions[order] = np.arange(len(order))
    return positions


def pages_after_rewrite(rows: Rows, positions: Integers, empty: rulers.Pages) -> Integers:
    """The page of each row, once they are sorted by label and then by their vertex's position."""
    order = np.argsort(rows.labels * len(positions) + positions[rows.vertices], kind="stable")
    pages = np.empty_like(order)
    pages[order] = empty.predict(rows.sizes[order])
    return pages


class Planner:
    """Lays out `rows`, which are those of the vertices, on `empty` pages."""

    def __init__(self, topology: Topology, rows: Rows, empty: rulers.Pages) -> None:
        self._topology = topology
        self._rows = rows
        self._empty = empty
        self._count = topology.vertex_count
        self._stored = int(np.count_nonzero(np.bincount(rows.vertices)))

    @cached_property
    def current(self) -> Layout:
        row_numbers = self._topology.vertex_pages(
            self._rows.vertices, np.arange(len(self._rows.pages))
        )
        row_numbers[row_numbers == NO_PAGE] = len(self._rows.pages)
        order = np.argsort(row_numbers, kind="stable").astype(np.uint32)
        return self._layout(CURRENT, order, self._rows.pages)

    def predict(self, method: str, order: Vertices) -> Layout:
        pages = pages_after_rewrite(self._rows, inverse(order), self._empty)
        return self._layout(method, order, pages)

    def choose(self, options: Options, progress: Callable[[float], None]) -> Layout:
        """The method's layout. For `auto` that is the current one, unless another is better."""
        may_keep = options.method == "auto" and self._is_grouped()
        if self._stored == 0 or (may_keep and self.current.locality.cost == 1):
            return self.current
        sizes = np.bincount(self._rows.vertices, self._rows.sizes, self._count).astype(np.int64)
        orders = self._orders(options, sizes, self._page_ruler(), progress)
        best = min(
            (self.predict(*named) for named in orders), key=lambda layout: layout.locality.cost
        )
        gain = best.locality.gain_over(self.current.locality)
        return self.current if may_keep and gain < _MIN_GAIN else best

    def divide(self, options: Options, parts: int) -> Layout:
        """Parts with equally many vertices take the place of pages."""
        if self._count == 0:
            return self.current
        parts = min(parts, self._count)
        part_at = np.arange(self._count) * parts // self._count
        ruler = rulers.Marks(np.flatnonzero(np.diff(part_at)) + 1)
        layouts = []
        for name, order in self._orders(options, np.ones_like(part_at), ruler, lambda _: None):
            part_of = part_at[inverse(order)]
            locality = self._topology.measure(np.arange(self._count), part_of)
            layouts.append(Layout(name, order, part_of, locality))
        return min(layouts, key=lambda layout: layout.locality.cost)

    def _orders(
        self,
        options: Options,
        sizes: Integers,
        ruler: rulers.Ruler,
        progress: Callable[[float], None],
    ) -> list[tuple[str, Vertices]]:
        graph, groups = self._topology.adjacency, None
        if options.group_by is not None:
            groups = np.full(self._count, self._rows.groups.max(initial=0) + 1)
            np.minimum.at(groups, self._rows.vertices, self._rows.groups)
        recipes = methods.recipes_for(options.method, graph)
        job = methods.Job(graph, sizes, ruler, groups, recipes, options.seed, options.memory)
        orders = worker.run(job, self._topology.host.poll, progress)
        return [(recipe.name, order) for recipe, order in zip(recipes, orders, strict=True)]

    def _page_ruler(self) -> rulers.Ruler:
        sizes = self._rows.sizes
        if len(sizes) == self._stored:
            return self._empty
        # A vertex with several rows may straddle pages, so a page ends wherever it is full.
        by_vertex = sizes[np.argsort(self._rows.vertices, kind="stable")]
        return rulers.Marks(self._empty.ends(by_vertex))

    def _is_grouped(self) -> bool:
        groups = self._rows.groups
        return bool(np.count_nonzero(np.diff(groups)) < np.count_nonzero(np.bincount(groups)))

    def _layout(self, method: str, order: Vertices, row_pages: Integers) -> Layout:
        vertices = self._rows.vertices
        pages = self._topology.vertex_pages(vertices, row_pages)
        return Layout(method, order, pages, self._topology.measure(vertices, row_pages))
