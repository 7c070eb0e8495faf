"""The little that the layout needs of a database, which PL/Python and psycopg both give."""

from typing import Any, Protocol


class Session(Protocol):
    def __call__(self, statement: str, *params: str | None) -> list[tuple[Any, ...]]:
        """A statement's rows. Parameters are written $1::text; no two columns may share a name."""


def quote(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def pin_search_path(
    session: Session, graph: str, table: str | None, *, local: bool
) -> tuple[str, str | None]:
    """Keeps other roles' functions out of our statements. Returns the names as they then read."""
    ((index, relation),) = session(
        "SELECT graphite._find($1::pg_catalog.text)::pg_catalog.oid::pg_catalog.text AS graph,"
        " $2::pg_catalog.text::pg_catalog.regclass::pg_catalog.oid::pg_catalog.text AS relation",
        graph,
        table,
    )
    session(f"SELECT pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', {local})")
    ((qualified, table),) = session(
        "SELECT $1::text::oid::regclass::text AS graph, $2::text::oid::regclass::text AS relation",
        index,
        relation,
    )
    return qualified or graph, table
