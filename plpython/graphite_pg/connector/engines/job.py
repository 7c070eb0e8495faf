"""What an engine is asked to compute, and the table that each algorithm fills."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from graphite_pg.connector.arguments import Filters
from graphite_pg.database.catalog import GraphInfo
from graphite_pg.database.connection import Connection, fetch_row
from graphite_pg.errors import GraphiteError

_KEY = "the graph's key type"


@dataclass(frozen=True)
class Algorithm:
    column: str
    type: str
    options: tuple[str, ...] = ()


# Names and result columns are those of the SQL functions.
ALGORITHMS = {
    "pagerank": Algorithm("rank", "double precision", ("damping", "iterations")),
    "components": Algorithm("component", "bigint", ("strong",)),
    "distances": Algorithm("cost", "double precision", ("start", "unweighted")),
    "label_propagation": Algorithm("community", _KEY, ("iterations",)),
    "clustering": Algorithm("coefficient", "double precision"),
    "core_numbers": Algorithm("core", "integer"),
    "louvain": Algorithm("community", "bigint", ("unweighted",)),
    "betweenness": Algorithm("betweenness", "double precision", ("samples", "unweighted")),
}


@dataclass(frozen=True)
class Options:
    """None and False mean that an option was not given."""

    damping: float | None = None
    iterations: int | None = None
    strong: bool = False
    start: str | None = None
    unweighted: bool = False
    samples: int | None = None


@dataclass(frozen=True)
class Cluster:
    """Where Spark runs."""

    master: str | None = None
    staging: Path | None = None
    settings: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Job:
    graph: GraphInfo
    algorithm: str
    options: Options
    filters: Filters
    cluster: Cluster
    key: str
    column: str

    @property
    def layout(self) -> dict[str, str]:
        value_type = ALGORITHMS[self.algorithm].type
        key_type = self.graph.key_type
        return {self.key: key_type, self.column: key_type if value_type == _KEY else value_type}

    @property
    def damping(self) -> float:
        return 0.85 if self.options.damping is None else self.options.damping

    @property
    def weight(self) -> str | None:
        """The edge column that this run counts."""
        counts = "unweighted" in ALGORITHMS[self.algorithm].options and not self.options.unweighted
        return self.graph.weight if counts else None

    def start_key(self, connection: Connection) -> Any:
        """`--start` as a value of the key type."""
        query = f"SELECT $1::text::{self.graph.key_type}"
        return fetch_row(connection, query, [self.options.start])[0]

    def unknown_start(self) -> GraphiteError:
        return GraphiteError(
            f'graph "{self.graph.name}" has no vertex {self.options.start}',
            hint="Pass the key of a vertex as --start.",
        )
