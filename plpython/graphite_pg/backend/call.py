"""What a routine gets of the SQL call that it serves: arguments, the graph, memory, interrupts."""

import itertools
import json
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from graphite_pg._kernel import ffi, lib

Codes = NDArray[np.uint32]
"""Vertices by their numbers in the query's view. In a result, the server turns them into keys."""

Column = NDArray[Any] | Sequence[int | float | str | bytes | None]

_COLUMN_TYPES = {
    np.dtype(np.uint32): lib.GP_VERTEX_COLUMN,
    np.dtype(np.int32): lib.GP_INT32_COLUMN,
    np.dtype(np.int64): lib.GP_INT64_COLUMN,
    np.dtype(np.float64): lib.GP_FLOAT64_COLUMN,
}
_KEYS_BETWEEN_POLLS = 100_000


class AbandonedError(Exception):
    """The server has an error pending. Let this pass: nothing may touch the server after it."""


@dataclass(frozen=True)
class FlatGraph:
    """The whole visible graph, on vertices 0..n-1. Its arrays last only as long as the call."""

    vertex_count: int
    out_offsets: Codes
    out_targets: Codes
    in_offsets: Codes
    in_sources: Codes
    codes: Codes
    edges: Codes | None
    """The view's number for each entry of `out_targets`, or None if that is its position."""


class Call:
    def __init__(self, call: Any) -> None:
        self._call = call
        self._flat: FlatGraph | None = None
        self._returned = [0]
        self.name: str = ffi.string(call.name).decode()
        self.arguments: dict[str, Any] = json.loads(ffi.string(call.arguments))
        self.directed: bool = call.directed
        self.starts: Codes = _borrow(call.starts, call.start_count, np.uint32)
        self.runner: Any = ffi.addressof(call, "runner")

    def check(self, status: int) -> None:
        if status == lib.GP_CANCELLED:
            raise AbandonedError
        if status != lib.GP_OK:
            raise RuntimeError(f"a kernel failed with status {status}")

    def poll(self) -> None:
        """Lets a cancel or a timeout act."""
        if self.runner.interrupt_pending[0]:
            self.check(self.runner.handle_interrupt())

    def reserve(self, size: int) -> None:
        """Counts bytes against graphite.work_mem. A negative number gives them back."""
        returned, self._returned[0] = self._returned[0], 0
        self.check(self._call.reserve(-returned))
        self.check(self._call.reserve(int(size)))

    def empty(self, count: int, dtype: DTypeLike) -> NDArray[Any]:
        """An array that counts against graphite.work_mem for as long as it lives."""
        return self._allocate(np.empty, count, dtype)

    def zeros(self, count: int, dtype: DTypeLike) -> NDArray[Any]:
        return self._allocate(np.zeros, count, dtype)

    def flat(self) -> FlatGraph:
        """Each row once, from source to target. Nothing is copied if the graph is clean."""
        if self._flat is None:
            flat = ffi.new("GpFlatGraph *")
            self.check(self._call.flatten(flat))
            vertices, edges = flat.vertex_count, flat.edge_count
            if flat.codes:
                codes = _borrow(flat.codes, vertices, np.uint32)
            else:
                self.reserve(4 * vertices)
                codes = np.arange(vertices, dtype=np.uint32)
            self._flat = FlatGraph(
                vertex_count=vertices,
                out_offsets=_borrow(flat.offsets[lib.GP_OUT], vertices + 1, np.uint32),
                out_targets=_borrow(flat.neighbors[lib.GP_OUT], edges, np.uint32),
                in_offsets=_borrow(flat.offsets[lib.GP_IN], vertices + 1, np.uint32),
                in_sources=_borrow(flat.neighbors[lib.GP_IN], edges, np.uint32),
                codes=codes,
                edges=_borrow(flat.edges, edges, np.uint32) if flat.edges else None,
            )
        return self._flat

    def chunks(self) -> Iterator[tuple[str, str, memoryview]]:
        """The rows of graphite.arrays for these arguments. Each lasts until the next."""
        chunk = ffi.new("GpChunk *")
        while True:
            self.check(self._call.next_chunk(chunk))
            if not chunk.name:
                return
            data = memoryview(ffi.buffer(chunk.data.bytes, chunk.data.size))
            yield ffi.string(chunk.name).decode(), ffi.string(chunk.dtype).decode(), data

    def expand(self, codes: Codes) -> tuple[NDArray[np.int64], Codes]:
        """Offsets, and the far end of each usable edge, in the query's direction."""
        offsets, data = self._ragged(self._call.expand, codes)
        return offsets, self._copy(_borrow(data, int(offsets[-1]), np.uint32))

    def key_bytes(self, codes: Codes) -> tuple[NDArray[np.int64], NDArray[np.uint8]]:
        """Offsets into the keys as they are stored; text comes as UTF-8."""
        offsets, data = self._ragged(self._call.keys, codes)
        return offsets, self._copy(_borrow(data, int(offsets[-1]), np.uint8))

    @property
    def key_dtype(self) -> np.dtype[Any]:
        return np.dtype({8: "<i8", 16: "S16", 0: "O"}[self._call.key_width])

    def keys(self, codes: Codes) -> NDArray[Any]:
        """int64, S16 for uuid, or str objects."""
        offsets, data = self.key_bytes(codes)
        if not self.key_dtype.hasobject:
            return data.view(self.key_dtype)
        self.reserve(len(data) + 56 * len(codes))
        keys = self.empty(len(codes), object)
        text = data.data
        for first in range(0, len(codes), _KEYS_BETWEEN_POLLS):
            self.poll()
            bounds = offsets[first : first + _KEYS_BETWEEN_POLLS + 1].tolist()
            keys[first : first + _KEYS_BETWEEN_POLLS] = [
                str(text[begin:end], "utf-8") for begin, end in itertools.pairwise(bounds)
            ]
        return keys

    def add_column(self, column: Column) -> None:
        if isinstance(column, np.ndarray):
            kind, values = (
                _COLUMN_TYPES[column.dtype],
                ffi.from_buffer(np.ascontiguousarray(column)),
            )
        else:
            buffers = [_buffer(value) for value in column]
            kind = lib.GP_BYTES_COLUMN
            values = ffi.new("GpBytes[]", [(b, len(b) if b else 0) for b in buffers])
        self.reserve(0)
        self.check(self._call.add_column(kind, values, len(column)))

    def fail(self, sqlstate: str, message: str, hint: str | None) -> None:
        self._call.fail(sqlstate.encode(), message.encode(), hint.encode() if hint else ffi.NULL)

    def _allocate(self, make: Any, count: int, dtype: DTypeLike) -> NDArray[Any]:
        self.reserve(int(count) * np.dtype(dtype).itemsize)
        array: NDArray[Any] = make(count, dtype)
        # The array may die after the call has, so its size only goes back with the next request.
        weakref.finalize(array, _add, self._returned, array.nbytes)
        return array

    def _copy(self, borrowed: NDArray[Any]) -> NDArray[Any]:
        copy = self.empty(len(borrowed), borrowed.dtype)
        copy[:] = borrowed
        return copy

    def _ragged(self, function: Any, codes: Codes) -> tuple[NDArray[np.int64], Any]:
        codes = np.ascontiguousarray(codes, np.uint32)
        ragged = ffi.new("GpRagged *")
        self.check(function(ffi.from_buffer("uint32_t[]", codes), len(codes), ragged))
        return self._copy(_borrow(ragged.offsets, len(codes) + 1, np.int64)), ragged.data


def _add(total: list[int], size: int) -> None:
    total[0] += size


def _borrow(pointer: Any, count: int, dtype: DTypeLike) -> NDArray[Any]:
    """The server's memory as an array. It may be mapped read-only, so writing is forbidden."""
    size = count * np.dtype(dtype).itemsize
    array = np.frombuffer(ffi.buffer(ffi.cast("char *", pointer), size) if size else b"", dtype)
    array.flags.writeable = False
    return array


def _buffer(value: object) -> Any:
    if value is None:
        return ffi.NULL
    return ffi.from_buffer(value if isinstance(value, bytes | memoryview) else str(value).encode())
