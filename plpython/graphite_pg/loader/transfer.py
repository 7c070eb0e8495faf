"""Sends rows to the server with COPY, at the pace that the server takes them."""

import selectors
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import psycopg
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from psycopg.sql import SQL, Identifier

from graphite_pg.loader.values import DOUBLE

_NUMBERS = {"bigint": (pa.int64(), ">i8"), DOUBLE: (pa.float64(), ">f8")}
_BINARY_START = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_BINARY_END = b"\xff\xff"


def copy_rows(
    connection: psycopg.Connection[Any],
    table: Identifier,
    types: Sequence[str],
    batches: Iterator[list[pa.Array]],
    *,
    has_nulls: bool,
    progress: Callable[[int], None],
) -> None:
    """Fill a table made in this transaction from columns of strings."""
    binary = not has_nulls and {*types} <= _NUMBERS.keys()
    form = SQL("FORMAT binary" if binary else "FORMAT csv, ENCODING 'UTF8'")
    # FREEZE marks the pages all-visible as they are written.
    statement = SQL("COPY {} FROM STDIN ({}, FREEZE)").format(table, form)
    encoded = ((len(b[0]), _as_binary(b, types) if binary else _as_csv(b)) for b in batches)
    sent = 0
    with (
        connection.cursor() as cursor,
        cursor.copy(statement) as copy,
        ThreadPoolExecutor(1) as worker,
    ):
        copy.write(_BINARY_START * binary)
        following = worker.submit(next, encoded, None)
        while batch := following.result():
            following = worker.submit(next, encoded, None)
            copy.write(batch[1])
            _drain(connection)
            sent += batch[0]
            progress(sent)
        copy.write(_BINARY_END * binary)


def _drain(connection: psycopg.Connection[Any]) -> None:
    """libpq buffers without limit whatever the server has not yet taken."""
    with selectors.DefaultSelector() as selector:
        selector.register(connection, selectors.EVENT_READ | selectors.EVENT_WRITE)
        while connection.pgconn.flush():
            selector.select()
            connection.pgconn.consume_input()


def _as_binary(arrays: list[pa.Array], types: Sequence[str]) -> memoryview:
    fields = [("", [("size", ">i4"), ("value", _NUMBERS[name][1])]) for name in types]
    rows = np.empty(len(arrays[0]), [("count", ">i2"), *fields])
    rows["count"] = len(types)
    for field, values, name in zip((rows.dtype.names or ())[1:], arrays, types, strict=True):
        unsigned = pc.ascii_ltrim(values, "+") if name == DOUBLE else values
        rows[field]["size"] = 8
        rows[field]["value"] = unsigned.cast(_NUMBERS[name][0]).to_numpy()
    return rows.view(np.uint8).data


def _as_csv(arrays: list[pa.Array]) -> memoryview:
    sink = pa.BufferOutputStream()
    table = pa.table(arrays, names=[""] * len(arrays))
    pyarrow.csv.write_csv(table, sink, pyarrow.csv.WriteOptions(include_header=False))
    return memoryview(sink.getvalue()).cast("B")
