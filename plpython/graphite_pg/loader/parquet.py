"""Parquet files, whose columns come with their types."""

import json
import tempfile
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from graphite_pg.loader.columns import check_width
from graphite_pg.loader.sheet import Sheet
from graphite_pg.loader.stream import Input
from graphite_pg.loader.values import DOUBLE, Column

_ROWS_AT_ONCE = 65_536
_TYPES: tuple[tuple[Callable[[pa.DataType], bool], str], ...] = (
    (pa.types.is_boolean, "boolean"),
    (pa.types.is_uint64, "numeric"),
    (pa.types.is_integer, "bigint"),
    (pa.types.is_floating, DOUBLE),
    (pa.types.is_decimal, "numeric"),
    (pa.types.is_date, "date"),
    (pa.types.is_time, "time"),
    (lambda t: pa.types.is_timestamp(t) and t.tz is not None, "timestamptz"),
    (pa.types.is_timestamp, "timestamp"),
    (pa.types.is_duration, "interval"),
    (pa.types.is_nested, "jsonb"),
    (lambda t: "uuid" in str(t), "uuid"),
    (lambda t: "binary" in str(t), "bytea"),
)


def read_parquet(
    file: Input, choose: Callable[[list[str], list[list[str]]], list[Column]]
) -> Sheet:
    """Read with the columns that `choose` makes of the titles and the first rows."""
    source: Any = file.path
    if file.traits or str(file.path) == "-" or not file.path.is_file():
        # Parquet is read from its end, which a pipe or a compressed stream cannot do.
        source = file.stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        source.writelines(file.chunks())
    file.traits.insert(0, "Parquet")
    file.unit = "row"
    try:
        parquet = file.stack.enter_context(pq.ParquetFile(source, pre_buffer=False))
        schema = parquet.schema_arrow
        check_width(file, len(schema))
        first = next(parquet.iter_batches(1000), None) or schema.empty_table()
        sample = zip(*(_as_text(values).to_pylist() for values in first.columns), strict=True)
        columns = choose(schema.names, [[value or "" for value in row] for row in sample])
        for column, field in zip(columns, schema, strict=True):
            column.declared, column.trusted = _sql_type(field.type), True
        sheet, done = Sheet(file, columns), 0
        for batch in parquet.iter_batches(_ROWS_AT_ONCE):
            sheet.add([_as_text(v) for v in batch.columns], np.arange(len(batch)) + done + 1)
            done += len(batch)
            file.progress(f"Reading {file.name}", done, parquet.metadata.num_rows)
    except (pa.ArrowException, OSError) as error:
        hint = "Check that the file is complete, or name another --format."
        raise file.error(f"not readable as Parquet ({error})", hint) from error
    return sheet


def _sql_type(arrow: pa.DataType) -> str:
    if pa.types.is_dictionary(arrow):
        arrow = arrow.value_type
    return next((name for test, name in _TYPES if test(arrow)), "text")


def _as_text(values: pa.Array) -> pa.Array:
    spellers: dict[str, Callable[[Any], str]] = {
        "jsonb": lambda value: json.dumps(value, default=str),
        "bytea": lambda value: "\\x" + value.hex(),
        "interval": lambda value: f"{value.total_seconds():f} seconds",
        "uuid": str,
    }
    kind = _sql_type(values.type)
    if spell := spellers.get(kind):
        return pa.array([v if v is None else spell(v) for v in values.to_pylist()], pa.string())
    if kind == "timestamptz":
        values = values.cast(pa.timestamp(values.type.unit, "UTC"))
    return values.cast(pa.string())
