"""Connections, statements and snapshots on the client's side."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psycopg
from psycopg import pq
from psycopg.rows import tuple_row

from graphite_pg.database.session import Session
from graphite_pg.errors import GraphiteError

Connection = psycopg.Connection[Any]


def connect(conninfo: str) -> Connection:
    """In autocommit mode, and in an encoding that has every character of every database."""
    return psycopg.connect(
        conninfo, autocommit=True, client_encoding="UTF8", fallback_application_name="graphite-pg"
    )


@contextmanager
def connected(database: Connection | str) -> Iterator[Connection]:
    """The caller's own connection, or one to this conninfo that closes afterwards."""
    if isinstance(database, str):
        with connect(database) as connection:
            yield connection
    else:
        yield database


def plain_cursor(connection: Connection) -> psycopg.RawCursor[tuple[Any, ...]]:
    """Yields tuples whatever the connection's factories, and takes $1, so a name may hold a %."""
    return psycopg.RawCursor(connection, row_factory=tuple_row)


def session_of(connection: Connection) -> Session:
    def run(statement: str, *params: str | None) -> list[tuple[Any, ...]]:
        cursor = plain_cursor(connection).execute(statement, params, binary=True, prepare=False)
        return cursor.fetchall() if cursor.description else []

    return run


def fetch_row(connection: Connection, query: Any, params: Any = None) -> tuple[Any, ...]:
    (row,) = plain_cursor(connection).execute(query, params, binary=True).fetchall()
    return row


@contextmanager
def one_snapshot(connection: Connection, *, several_statements: bool) -> Iterator[None]:
    """A transaction of its own if the connection is idle, else a savepoint in the caller's."""
    was_idle = connection.info.transaction_status == pq.TransactionStatus.IDLE
    with connection.transaction():
        if several_statements and was_idle:
            _raise_isolation(connection)
        elif several_statements and not _keeps_snapshot(connection):
            raise GraphiteError(
                "columns cannot be read at the graph's snapshot in a READ COMMITTED transaction",
                hint="Commit first, or use REPEATABLE READ or SERIALIZABLE.",
                sqlstate="25000",
            )
        yield


def _raise_isolation(connection: Connection) -> None:
    if not _keeps_snapshot(connection):
        connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")


def _keeps_snapshot(connection: Connection) -> bool:
    # SHOW takes no snapshot, so the level can still be changed after it.
    (level,) = fetch_row(connection, "SHOW transaction_isolation")
    return level in ("repeatable read", "serializable")
