"""The order of vertex keys, by which algorithms break ties wherever the rows happen to lie."""

import numpy as np
from numpy.typing import NDArray

from graphite_pg.backend.call import Call

# numpy cannot be interrupted, and sorts this many strings in about 10 ms.
_PIECE = 16384


def key_order(call: Call, codes: NDArray[np.uint32]) -> NDArray[np.int64]:
    """Integers that compare as the keys of `codes` do; text compares by code point."""
    keys = call.keys(codes)
    if keys.dtype == np.int64:
        return keys

    # A sample sort: deal the keys into ranges, then sort one range at a time.
    order = call.zeros(len(keys), np.int64)
    pieces = len(keys) // _PIECE
    bounds = np.sort(keys[np.random.default_rng(0).integers(len(keys), size=16 * pieces)])[::16]
    ranges = call.zeros(len(keys), np.min_scalar_type(pieces))
    for first in range(0, len(keys), _PIECE):
        ranges[first : first + _PIECE] = np.searchsorted(bounds, keys[first : first + _PIECE])
        call.poll()
    call.reserve(order.nbytes)
    dealt = np.argsort(ranges, kind="stable")
    first = 0
    for size in np.bincount(ranges).tolist():
        members = dealt[first : first + size]
        order[members[np.argsort(keys[members])]] = np.arange(first, first + size)
        first += size
        call.poll()
    return order
