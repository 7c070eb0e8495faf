"""graphite.pagerank"""

import math
from collections.abc import Sequence

import numpy as np

from graphite_pg._kernel import ffi, lib
from graphite_pg.analytics.digraph import Digraph
from graphite_pg.backend import arguments
from graphite_pg.backend.call import Call, Column
from graphite_pg.native import pointer


def pagerank(call: Call) -> Sequence[Column]:
    damping, tolerance = arguments.damping(call), arguments.tolerance(call)
    iterations = arguments.limit(call, "iterations", 0)
    graph = Digraph(call)
    ranks = graph.column(np.float64)
    if graph.vertex_count == 0:
        return graph.vertices, ranks

    shares = [pointer(graph.per_vertex(np.uint64)) for _ in range(2)]
    state = ffi.new("GpPageRank *", [damping, ffi.NULL, *shares])
    rounds = _rounds_to_converge(damping, tolerance) if iterations is None else iterations
    for done in range(rounds + 1):
        if iterations is None or done == rounds:
            state.ranks = pointer(ranks)
        state.measures = iterations is None and done > 0
        graph.run(lib.gp_pagerank_round if done else lib.gp_pagerank_start, state)
        if state.measures and state.change < tolerance:
            break
    return graph.vertices, ranks


def _rounds_to_converge(damping: float, tolerance: float) -> int:
    """The change is at most 2 * damping ** rounds, though rounding may hide that for ever."""
    return math.ceil(math.log(tolerance / 2, damping)) if damping else 1
