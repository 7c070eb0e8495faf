"""Two copies of an edge table: one with a graph, and one with the B-trees that it replaces."""

from collections.abc import Iterator
from dataclasses import dataclass

import psycopg

from benchmarks.harness.timing import Contender, query
from graphite_pg.demo import recursive
from graphite_pg.demo.graphs import Edges, create_table


@dataclass(frozen=True)
class Twins:
    """The graph `name` on table `name`_graph, and table `name`_btree."""

    db: psycopg.Connection
    name: str
    key_type: str = "bigint"

    @classmethod
    def load(
        cls, db: psycopg.Connection, name: str, edges: Edges, *, text_keys: bool = False
    ) -> "Twins":
        """Neither table has an index yet."""
        twins = cls(db, name, 'text COLLATE "C"' if text_keys else "bigint")
        for table in twins.tables():
            create_table(db, table, Edges(edges.sources, edges.targets), text_keys=text_keys)
        return twins

    def tables(self) -> Iterator[str]:
        yield from (f"{self.name}_graph", f"{self.name}_btree")

    def builds(self) -> dict[str, Contender]:
        """Each drops its indexes first, and leaves them in place."""
        name, db = self.name, self.db
        graph = f"CREATE INDEX {name} ON {name}_graph USING graphite (source, target)"
        btrees = (
            f"CREATE INDEX {name}_out ON {name}_btree (source, target);"
            f"CREATE INDEX {name}_in ON {name}_btree (target, source)"
        )

        def dropping(indexes: str, statement: str) -> Contender:
            drop = f"DROP INDEX IF EXISTS {indexes}"
            return query(db, statement, reset=lambda: db.execute(drop), prepare=False)

        return {
            "graphite": dropping(name, graph),
            "two B-trees": dropping(f"{name}_out, {name}_in", btrees),
        }

    def indexed(self) -> "Twins":
        for build in self.builds().values():
            build.run(None)
        return self

    def index_bytes(self) -> list[int]:
        sizes = self.db.execute("SELECT pg_indexes_size(%s), pg_indexes_size(%s)", [*self.tables()])
        return list(sizes.fetchall()[0])

    def traverse(self, hops: int, select: str = "count(*)") -> Contender:
        call = f"graphite.traverse('{self.name}', {self._start}, {hops})"
        return query(self.db, f"SELECT {select} FROM {call}")

    def count_reachable(self, hops: int) -> Contender:
        return query(
            self.db, f"SELECT graphite.count_reachable('{self.name}', {self._start}, {hops})"
        )

    def recursive(self, hops: int) -> dict[str, Contender]:
        forms = {"CTE (UNION)": recursive.union, "CTE (frontier arrays)": recursive.frontier}
        return {
            name: query(self.db, form(f"{self.name}_btree", self._start, str(hops)))
            for name, form in forms.items()
        }

    @property
    def _start(self) -> str:
        return f"%(start)s::{self.key_type}"


def starts(keys: list[int] | list[str]) -> list[dict[str, int | str]]:
    """The inputs that the queries of Twins take."""
    return [{"start": key} for key in keys]
