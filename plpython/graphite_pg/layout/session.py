"""The little that the layout needs of a database, which PL/Python and psycopg both give."""

from typing import Any, Protocol


class Session(Protocol):
    def __call__(self, statement: str, *params: str | None) -> list[tuple[Any, ...]]:
        """A statement's rows. Parameters are written $1::text; no two columns may share a name."""


def quote(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
