"""graphite.components"""

from collections.abc import Sequence

import numpy as np

from graphite_pg._kernel import lib
from graphite_pg.analytics import arguments
from graphite_pg.analytics.digraph import Digraph
from graphite_pg.backend.call import Call, Column


def components(call: Call) -> Sequence[Column]:
    strong = arguments.required(call, "strong")
    graph = Digraph(call)
    numbers = graph.per_vertex(np.int64)
    if strong and not graph.symmetric:
        graph.run(lib.gp_strong_components, call.zeros(5 * graph.vertex_count, np.uint32), numbers)
    else:
        graph.run(lib.gp_weak_components, graph.per_vertex(np.uint32), numbers)
    return graph.codes, numbers
