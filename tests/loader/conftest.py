from dataclasses import dataclass

import pytest

from graphite_pg import loader
from graphite_pg.errors import GraphiteError


@dataclass
class Loaded:
    summary: loader.Summary
    columns: dict
    rows: list
    vertices: list | None

    @property
    def said(self):
        return "\n".join(self.summary.detected + self.summary.warnings)


@pytest.fixture
def load(module_db, tmp_path):
    """load(content or path, name=, vertices=, **options) loads the graph g and reads it back."""

    def as_path(content, name):
        if not isinstance(content, str | bytes):
            return content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    def run(content, name="edges.txt", vertices=None, **options):
        options = loader.Options(replace=True, vertices=as_path(vertices, "nodes.txt"), **options)
        summary = loader.load(module_db, as_path(content, name), "g", options)
        columns = module_db.execute(
            "SELECT attname, format_type(atttypid, NULL) FROM pg_attribute "
            "WHERE attrelid = to_regclass('g_edges') AND attnum > 0 ORDER BY attnum"
        ).fetchall()
        rows, vertices = (
            table and module_db.execute(f"TABLE {table}", prepare=False).fetchall()
            for table in (summary.edge_table, summary.vertex_table)
        )
        return Loaded(summary, dict(columns), rows, vertices)

    return run


@pytest.fixture
def refusal(load):
    """Like `load`, for a file that must be refused. Returns the message and the hint."""

    def run(*arguments, **options):
        with pytest.raises(GraphiteError) as caught:
            load(*arguments, **options)
        assert caught.value.hint
        return caught.value.report()

    return run
