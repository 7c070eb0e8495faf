"""Keeps each suite's results, and writes its section of docs/benchmarks.md from them."""

import itertools
import json
import os
import platform
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from benchmarks.harness.results import Row, Table
from graphite_pg.deploy import files, sources


def hardware() -> str:
    model = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    processor = re.sub(r"\((R|TM)\)", "", model[1]) if model else platform.machine()
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return f"{len(os.sched_getaffinity(0))} cores ({processor}), {memory:.0f} GiB"


@dataclass
class _Kept:
    table: Table
    conditions: str
    full: bool


@dataclass
class Page:
    root: Path = sources.ROOT

    def update(
        self, suite: str, about: str, tables: Sequence[Table], conditions: str, *, full: bool
    ) -> None:
        """A quick run leaves in place the tables that only a --full run makes."""
        store = self.root / "benchmarks" / "results" / f"{suite}.json"
        kept = [_Kept(table, conditions, full) for table in tables if table.rows]
        titles = {entry.table.title for entry in kept}
        if not full:
            kept += [old for old in _read(store) if old.full and old.table.title not in titles]
        files.write(store, json.dumps([asdict(entry) for entry in kept], indent=1) + "\n")
        self._replace_section(suite, self._section(suite, about, kept))

    def _section(self, suite: str, about: str, kept: Sequence[_Kept]) -> str:
        heading, _, text = about.partition("\n")
        parts = [f"## {heading.rstrip('.')}", text.strip()]
        for stale in (self.root / "docs" / "plots").glob(f"{suite}-*.svg"):
            stale.unlink()
        for conditions, run in itertools.groupby(kept, lambda entry: entry.conditions):
            for table in (entry.table for entry in run):
                parts.append(table.markdown())
                if table.plot:
                    slug = "-".join(re.findall(r"[a-z0-9]+", table.title.lower()))
                    name = f"plots/{suite}-{slug}.svg"
                    plot(table, self.root / "docs" / name)
                    parts.append(f"![{table.title}]({name})")
            parts.append(f"Measured with {conditions}")
        return "\n\n".join(part for part in parts if part)

    def _replace_section(self, suite: str, section: str) -> None:
        path = self.root / "docs" / "benchmarks.md"
        begin, end = f"<!-- begin {suite} -->", f"<!-- end {suite} -->"
        before, _, rest = path.read_text(encoding="utf-8").partition(begin)
        after = rest.partition(end)[2] or "\n"
        files.write(path, f"{before.rstrip()}\n\n{begin}\n{section}\n{end}{after}")


def _read(store: Path) -> list[_Kept]:
    kept = []
    for entry in json.loads(store.read_text()) if store.exists() else []:
        rows = [Row(**row) for row in entry["table"].pop("rows")]
        kept.append(_Kept(Table(**entry["table"], rows=rows), entry["conditions"], entry["full"]))
    return kept


def plot(table: Table, path: Path) -> None:
    """A bar for each ratio, from 1 on a logarithmic axis, with a tick at its target."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    rows = [row for row in table.rows if row.ratio]
    figure = Figure(figsize=(9, 0.9 + 0.3 * len(rows)), layout="constrained")
    axes = figure.subplots()
    for position, row in enumerate(rows):
        ratio = row.ratio or 1
        axes.barh(position, ratio - 1, left=1, color="#2b6cb0" if ratio >= 1 else "#c05621")
        if row.target:
            axes.plot(row.target, position, "k|", markersize=16)
    labels = [f"{row.case}, against {row.peer}".replace("`", "") for row in rows]
    axes.set_yticks(range(len(rows)), labels, parse_math=False)
    axes.invert_yaxis()
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}x")
    axes.set_xlabel("times better than the peer (tick: target)")
    files.make_directory(path.parent)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "graphite_pg"}):
        figure.savefig(path, metadata={"Date": None})
