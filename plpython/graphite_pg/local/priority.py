"""Ranks the vertices of `explore` by a SQL function of the caller's."""

from typing import Any
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from graphite_pg.backend.call import Call
from graphite_pg.errors import GraphiteError
from graphite_pg.local.neighborhood import Scores

_BATCH = 10_000

_DESCRIBE = """
    SELECT pg_catalog.format('%s.%I', pronamespace::pg_catalog.regnamespace, proname) AS name,
           pg_catalog.format_type(proargtypes[0], -1) AS key_type,
           pg_catalog.format_type(proargtypes[1], -1) AS depth_type,
           pronargs, proretset, prokind, result.typcategory AS result_category,
           key.typtype AS key_kind
    FROM pg_catalog.pg_proc
    JOIN pg_catalog.pg_type result ON result.oid OPERATOR(pg_catalog.=) prorettype
    LEFT JOIN pg_catalog.pg_type key ON key.oid OPERATOR(pg_catalog.=) proargtypes[0]
    WHERE pg_proc.oid OPERATOR(pg_catalog.=) $1::pg_catalog.regprocedure
"""


class SqlPriority:
    """Calls the function as the caller, in one query for a whole frontier."""

    def __init__(self, call: Call) -> None:
        import plpy

        signature = call.arguments["priority"]
        found = plpy.prepare(_DESCRIBE, ["pg_catalog.text"]).execute([signature])
        if not found or not _can_rank(function := found[0]):
            raise GraphiteError(
                f"function {signature} cannot serve as a priority",
                hint="It must take (vertex) or (vertex, depth integer), and return one number.",
                sqlstate="22023",
            )
        depth = f", $2::{function['depth_type']}" if function["pronargs"] == 2 else ""
        ranked = f"{function['name']}(key::{function['key_type']}{depth})::pg_catalog.float8"
        self._call = call
        self._plan = plpy.prepare(
            f"SELECT ARRAY(SELECT COALESCE({ranked}, '-Infinity') "
            "FROM pg_catalog.unnest($1) AS key) AS priorities",
            ["pg_catalog.text[]", "pg_catalog.int4"],
        )

    def __call__(self, codes: NDArray[np.uint32], depth: int) -> Scores:
        priorities = np.empty(len(codes))
        for first in range(0, len(codes), _BATCH):
            keys = _as_text(self._call.keys(codes[first : first + _BATCH]))
            priorities[first : first + _BATCH] = self._plan.execute([keys, depth])[0]["priorities"]
        if np.isnan(priorities).any():
            raise GraphiteError(
                f"priority function {self._call.arguments['priority']} returned NaN",
                hint="Return NULL or -Infinity to rank a vertex last.",
                sqlstate="22023",
            )
        return priorities


def _can_rank(function: dict[str, Any]) -> bool:
    return (
        function["prokind"] == "f"
        and function["pronargs"] in (1, 2)
        and function["key_kind"] != "p"
        and function["depth_type"] in (None, "smallint", "integer", "bigint")
        and function["result_category"] == "N"
        and not function["proretset"]
    )


def _as_text(keys: NDArray[Any]) -> list[str]:
    if keys.dtype.kind == "S":
        # numpy drops a uuid's trailing zero bytes.
        return [str(UUID(bytes=key.ljust(16, b"\0"))) for key in keys.tolist()]
    return [str(key) for key in keys.tolist()]
