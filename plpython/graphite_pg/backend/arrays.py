"""graphite.arrays: the graph as compressed sparse rows, in binary chunks."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from graphite_pg.backend.call import Call, Column

CHUNK_BYTES = 1 << 20


def collect(call: Call) -> dict[str, NDArray[Any]]:
    flat = call.flat()
    named: dict[str, NDArray[Any]] = {"offsets": flat.out_offsets, "targets": flat.out_targets}
    if call.arguments["edge_rows"]:
        named["edge_rows"] = call.edge_rows()
    if call.key_dtype.hasobject:
        named["key_offsets"], named["keys"] = call.key_bytes(flat.codes)
    else:
        named["keys"] = call.keys(flat.codes)
    return named


def arrays(call: Call) -> Sequence[Column]:
    rows = []
    for name, array in collect(call).items():
        step = CHUNK_BYTES // array.itemsize
        for first in range(0, max(len(array), 1), step):
            rows.append((name, array.dtype.str, array[first : first + step].view("u1").data))
    return list(zip(*rows, strict=True))
