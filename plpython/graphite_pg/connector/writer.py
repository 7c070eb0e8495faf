"""Writes result columns to a table by vertex key, in one transaction."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray
from psycopg import sql

from graphite_pg.connector.catalog import column_types, table_name
from graphite_pg.connector.copy_format import as_column, copy_columns, sql_type
from graphite_pg.connector.session import Connection, connected, fetch_row, plain_cursor
from graphite_pg.errors import GraphiteError

IfExists = Literal["error", "replace", "update"]
Layout = Mapping[str, str]  # SQL types by column name; the first column is the key

_STAGING = sql.Identifier("pg_temp", "graphite_results")


def write_columns(
    database: Connection | str,
    table: str,
    keys: ArrayLike,
    columns: Mapping[str, ArrayLike],
    *,
    key: str = "vertex",
    if_exists: IfExists = "error",
) -> int:
    """Writes one row for each key, and returns the number of rows written.

    A table that does not exist is created. For one that does, `if_exists` chooses between an
    error, replacing its contents, and updating the rows whose column `key` matches, which adds
    the columns that it lacks. Masked values and None become NULL.
    """
    with connected(database) as connection:
        destination = Destination(connection, table, if_exists)
        destination.check_columns(key, list(columns))
        arrays = _checked_arrays({key: keys, **columns}, unique=if_exists == "update")
        layout = {name: sql_type(name, array) for name, array in arrays.items()}
        with destination.receiving(layout) as receipt:
            copy_columns(connection, receipt.table, list(arrays.values()))
            receipt.rows = len(arrays[key])
        return receipt.rows


def _checked_arrays(columns: Mapping[str, ArrayLike], *, unique: bool) -> dict[str, NDArray[Any]]:
    """The first column holds the keys."""
    arrays = {name: as_column(name, values) for name, values in columns.items()}
    keys = next(iter(arrays.values()))
    for name, array in arrays.items():
        if len(array) != len(keys):
            raise GraphiteError(
                f'column "{name}" has {len(array)} values for {len(keys)} keys',
                hint="Pass one value for each key, in the same order.",
            )
    if np.ma.is_masked(keys) or (keys.dtype == object and any(key is None for key in keys)):
        raise GraphiteError("a key is NULL", hint="Leave out the rows that have no key.")
    # UPDATE would take any one of a repeated key's values.
    if unique and len(set(keys.tolist())) < len(keys):
        raise GraphiteError("a key is repeated", hint="Pass one row for each vertex.")
    return arrays


class Receipt:
    """The empty table to fill. The filler sets `rows`, and an update corrects it."""

    def __init__(self, table: sql.Identifier) -> None:
        self.table = table
        self.rows = 0


class Destination:
    """A table that results will go to. It is checked at once, ahead of any long computation."""

    def __init__(self, connection: Connection, table: str, if_exists: IfExists) -> None:
        if if_exists not in get_args(IfExists):
            raise GraphiteError(
                f'unknown value for if_exists: "{if_exists}"', hint="Use error, replace or update."
            )
        self._connection = connection
        self._name = table
        self._if_exists = if_exists
        with connection.transaction():
            self._table = table_name(connection, table)
            self._exists = self._check_existing()

    def is_table(self, other: str | None) -> bool:
        query = "SELECT to_regclass($1) = to_regclass($2)"
        return bool(fetch_row(self._connection, query, [self._name, other])[0])

    def check_columns(self, key: str, names: list[str]) -> None:
        if not names or key in names:
            raise GraphiteError(
                f'there must be a column to write besides the key "{key}"',
                hint="Give the key and each result column a name of its own.",
            )
        if not self._exists or self._if_exists != "update":
            return
        with self._connection.transaction():
            if key not in column_types(self._connection, self._name):
                raise GraphiteError(
                    f'table {self._name} has no key column "{key}"',
                    hint="Name its key column (--key on the command line, key in Python).",
                    sqlstate="42703",
                )

    @contextmanager
    def receiving(self, layout: Layout) -> Iterator[Receipt]:
        """Everything up to the end of the block happens, or nothing does."""
        with self._connection.transaction():
            exists = self._check_existing()
            if exists and self._if_exists == "update":
                receipt = Receipt(_STAGING)
                self._create(_STAGING, layout)
                yield receipt
                receipt.rows = self._update_from_staging(layout)
            else:
                if exists:
                    self._empty(layout)
                else:
                    self._create(self._table, layout)
                yield Receipt(self._table)

    def _check_existing(self) -> bool:
        (exists,) = fetch_row(self._connection, "SELECT to_regclass($1) IS NOT NULL", [self._name])
        if exists and self._if_exists == "error":
            raise GraphiteError(
                f"table {self._name} already exists",
                hint="Choose another name, or ask to replace or update it "
                "(--if-exists on the command line, if_exists in Python).",
                sqlstate="42P07",
            )
        if exists and self._if_exists == "replace":
            self._refuse_graph_table()
        return bool(exists)

    def _refuse_graph_table(self) -> None:
        (graphs,) = fetch_row(self._connection, "SELECT to_regclass('graphite.graphs')::text")
        if graphs is None:
            return
        query = (
            "SELECT min(graph::text) FROM graphite.graphs WHERE $1::regclass IN (edges, vertices)"
        )
        (graph,) = fetch_row(self._connection, query, [self._name])
        if graph is not None:
            raise GraphiteError(
                f"table {self._name} holds graph {graph}, and is not replaced by results",
                hint="Choose another table, or ask to update this one.",
                sqlstate="2BP01",
            )

    def _create(self, table: sql.Identifier, layout: Layout) -> None:
        definitions = sql.SQL(", ").join(_definition(*column) for column in layout.items())
        self._run("CREATE TABLE {} ({})", table, definitions)

    def _empty(self, layout: Layout) -> None:
        """Keeps the table, and so its grants, indexes and views, if its columns are right."""
        if list(column_types(self._connection, self._name).items()) == list(layout.items()):
            self._run("TRUNCATE ONLY {}", self._table)
            return
        # The name may have been found further along the search path than CREATE would put it.
        query = """
            SELECT nspname::text, relname::text FROM pg_class JOIN pg_namespace n
            ON n.oid = relnamespace WHERE pg_class.oid = $1::regclass
        """
        table = sql.Identifier(*fetch_row(self._connection, query, [self._name]))
        self._run("DROP TABLE {}", table)
        self._create(table, layout)

    def _update_from_staging(self, layout: Layout) -> int:
        key, *names = layout
        present = column_types(self._connection, self._name)
        for name in names:
            if name not in present:
                self._run("ALTER TABLE {} ADD {}", self._table, _definition(name, layout[name]))
        assignments = (sql.SQL("{0} = result.{0}").format(sql.Identifier(name)) for name in names)
        self._run("ANALYZE {}", _STAGING)
        updated = self._run(
            "UPDATE {0} AS vertex SET {1} FROM {2} AS result WHERE vertex.{3} = result.{3}",
            self._table,
            sql.SQL(", ").join(assignments),
            _STAGING,
            sql.Identifier(key),
        )
        self._run("DROP TABLE {}", _STAGING)
        return updated

    def _run(self, template: Any, *parts: sql.Composable) -> int:
        return plain_cursor(self._connection).execute(sql.SQL(template).format(*parts)).rowcount


def _definition(name: str, type_name: Any) -> sql.Composed:
    return sql.SQL("{} {}").format(sql.Identifier(name), sql.SQL(type_name))
