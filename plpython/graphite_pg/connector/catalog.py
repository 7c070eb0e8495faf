"""What the catalog says about a graph, and the arguments that select a part of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from psycopg import sql

from graphite_pg.connector.session import Connection, fetch_row, plain_cursor
from graphite_pg.errors import GraphiteError


@dataclass(frozen=True)
class GraphInfo:
    """Tables are named as SQL would print them, quoted where needed; columns are unquoted."""

    name: str
    edges: str
    directed: bool
    weight: str | None
    include: list[str]
    vertices: str | None
    key: str | None
    key_type: str  # bigint, text or uuid: the type of the keys that functions return


@dataclass(frozen=True)
class Filters:
    labels: Sequence[str] | None = None
    edge_filter: str | None = None
    vertex_filter: str | None = None
    params: Sequence[object] | None = None

    def arguments(self) -> dict[str, Any]:
        return {
            "labels": _texts("labels", self.labels),
            "edge_filter": self.edge_filter,
            "vertex_filter": self.vertex_filter,
            "params": _texts("params", self.params),
        }


def _texts(argument: str, values: Sequence[object] | None) -> list[str | None] | None:
    if values is None:
        return None
    return [None if value is None else str(value) for value in as_list(argument, values)]


def as_list(argument: str, values: Sequence[Any]) -> list[Any]:
    """Refuses a lone string, which would be taken letter by letter."""
    if isinstance(values, str):
        raise GraphiteError(
            f"{argument} must be a list, not a string", hint=f"Write {argument}=[{values!r}]."
        )
    return list(values)


def function_call(function: str, arguments: dict[str, Any]) -> tuple[sql.Composed, list[Any]]:
    """A call by named notation, and its parameters.

    None leaves an argument at its default, and a Composable stands for itself.
    """
    named, params = [], []
    for name, value in arguments.items():
        if value is None:
            continue
        if not isinstance(value, sql.Composable):
            params.append(value)
            value = sql.SQL("${}").format(len(params))
        named.append(sql.SQL("{} => {}").format(sql.Identifier(name), value))
    call = sql.SQL("{}({})").format(sql.Identifier("graphite", function), sql.SQL(", ").join(named))
    return call, params


# The type under any number of domains.
_BASE_TYPE = """(
    WITH RECURSIVE chain (type, base) AS (
        SELECT oid, typbasetype FROM pg_type WHERE oid = {}
        UNION ALL SELECT oid, typbasetype FROM chain JOIN pg_type ON oid = base
    ) SELECT format_type(type, NULL::int) FROM chain WHERE base = 0
)"""

_DESCRIBE = f"""
    SELECT edges::text, directed, weight, include, vertices::text, key,
           {_BASE_TYPE.format("key_type")}
    FROM graphite.graphs WHERE graph = to_regclass($1)
"""
_KEY_TYPES = {"smallint": "bigint", "integer": "bigint", "bigint": "bigint", "uuid": "uuid"}


def describe_graph(connection: Connection, graph: str) -> GraphInfo:
    (installed,) = fetch_row(
        connection,
        "SELECT EXISTS (SELECT FROM pg_extension WHERE extname = 'graphite_pg')",
    )
    if not installed:
        raise GraphiteError(
            f'database "{connection.info.dbname}" does not have the graphite_pg extension',
            hint="Connect to the database that holds the graph, "
            "or run CREATE EXTENSION graphite_pg CASCADE.",
            sqlstate="42704",
        )
    row = plain_cursor(connection).execute(_DESCRIBE, [graph]).fetchone()
    if row is None:
        raise GraphiteError(
            f'graph "{graph}" does not exist',
            hint="The view graphite.graphs lists the graphs of this database.",
            sqlstate="42704",
        )
    edges, directed, weight, include, vertices, key, key_type = row
    family = _KEY_TYPES.get(key_type, "text")
    return GraphInfo(graph, edges, directed, weight, include or [], vertices, key, family)


def table_name(connection: Connection, table: str) -> sql.Identifier:
    """Reads a name as SQL does: optionally with a schema, and case-folded unless quoted."""
    (parts,) = fetch_row(connection, "SELECT parse_ident($1::text, true)", [table])
    return sql.Identifier(*parts)


def column_types(
    connection: Connection, table: str, *, resolve_domains: bool = False
) -> dict[str, str]:
    """The table's columns in order, with their types."""
    type_name = _BASE_TYPE.format("atttypid") if resolve_domains else "atttypid::regtype::text"
    query = f"""
        SELECT attname::text, {type_name} FROM pg_attribute
        WHERE attrelid = $1::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum
    """
    return dict(plain_cursor(connection).execute(query, [table]).fetchall())
