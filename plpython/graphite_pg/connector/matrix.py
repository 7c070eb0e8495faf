"""Builds a SciPy CSR matrix from adjacency arrays, in one pass and without sorting."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from graphite_pg._kernel import ffi, lib
from graphite_pg.connector.extras import require
from graphite_pg.errors import GraphiteError

Combine = Literal["sum", "min", "max"]

_COMBINE = {"sum": lib.GP_COMBINE_SUM, "min": lib.GP_COMBINE_MIN, "max": lib.GP_COMBINE_MAX}


def entry_rows(offsets: NDArray[np.uint32], targets: NDArray[np.uint32]) -> NDArray[np.uint32]:
    rows = np.empty_like(targets)
    lib.gp_matrix_rows(_matrix(offsets, targets, None), ffi.from_buffer("uint32_t[]", rows))
    return rows


def sparse_matrix(
    offsets: NDArray[np.uint32],
    targets: NDArray[np.uint32],
    weights: NDArray[np.float64] | None,
    *,
    symmetric: bool,
    parallel: Combine,
) -> Any:
    """Repeated entries must go: some of SciPy's graph routines never return on them."""
    sparse = require("scipy.sparse")
    if parallel not in _COMBINE:
        raise GraphiteError(
            f'unknown way to combine parallel edges: "{parallel}"', hint="Use sum, min or max."
        )
    order, room = len(offsets) - 1, len(targets) * (2 if symmetric else 1)
    if room > np.iinfo(np.uint32).max:
        raise GraphiteError(
            f"a matrix of {room} entries is too large", hint="Read a part, with edge_filter."
        )

    starts, columns = np.empty(order + 1, np.uint32), np.empty(room, np.uint32)
    values = np.empty(room, np.float64)
    source = _matrix(offsets, targets, weights)
    if symmetric:
        mirrored = _matrix(starts, columns, None if weights is None else values)
        rows = ffi.from_buffer("uint32_t[]", entry_rows(offsets, targets))
        lib.gp_matrix_mirror(source, rows, mirrored)
        source = mirrored
    slots = ffi.from_buffer("uint32_t[]", np.zeros(order, np.uint32))
    lib.gp_matrix_combine(source, _COMBINE[parallel], slots, _matrix(starts, columns, values))

    count = int(starts[-1])
    fits = max(order, count) <= np.iinfo(np.int32).max
    indices, indptr = (
        array.view(np.int32) if fits else array.astype(np.int64)
        for array in (columns[:count], starts)
    )
    return sparse.csr_array((values[:count], indices, indptr), shape=(order, order))


def _matrix(
    offsets: NDArray[np.uint32], columns: NDArray[np.uint32], values: NDArray[np.float64] | None
) -> Any:
    """The caller keeps the arrays alive."""
    return ffi.new(
        "GpMatrix *",
        {
            "order": len(offsets) - 1,
            "offsets": ffi.from_buffer("uint32_t[]", offsets),
            "columns": ffi.from_buffer("uint32_t[]", columns),
            "values": ffi.NULL if values is None else ffi.from_buffer("double[]", values),
        },
    )
