"""Results: rows of a figure, a peer's figure, their ratio and a target."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from graphite_pg.cli.output import note

_SCALES = {
    "s": ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")),
    "bytes": ((1e9, "GB"), (1e6, "MB"), (1e3, "kB"), (1, "B")),
    "share": ((0.01, "%"),),
}


def format_figure(value: float, unit: str = "") -> str:
    """Three significant digits, or all of a whole number's."""
    scales = _SCALES.get(unit, ((1, unit),))
    scale, suffix = next((s for s in scales if abs(value) >= s[0]), scales[-1])
    scaled = value / scale
    decimals = 0 if scaled == int(scaled) else max(0, 2 - math.floor(math.log10(abs(scaled))))
    return f"{scaled:,.{decimals}f}{'' if suffix in ('', '%') else ' '}{suffix}"


@dataclass(frozen=True)
class Row:
    case: str
    figure: float
    unit: str = "s"
    peer: str | None = None
    peer_figure: float | None = None
    # The least ratio that is wanted.
    target: float | None = None
    # Or the worst figure that is wanted.
    limit: float | None = None
    higher_is_better: bool = False

    @property
    def ratio(self) -> float | None:
        """How many times better than the peer the figure is. Under 1, the peer wins."""
        if not (self.figure and self.peer_figure):
            return None
        ratio = self.peer_figure / self.figure
        return 1 / ratio if self.higher_is_better else ratio

    def cells(self) -> dict[str, str]:
        theirs, ratio = self.peer_figure, self.ratio
        return {
            "Case": self.case,
            "graphite_pg": format_figure(self.figure, self.unit),
            "Peer": self.peer or "",
            "Peer's figure": "" if theirs is None else format_figure(theirs, self.unit),
            "Ratio": "" if ratio is None else f"{format_figure(ratio)}x",
            "Target": self._verdict(),
        }

    def _verdict(self) -> str:
        if self.target is not None:
            wanted, met = f"{format_figure(self.target)}x", (self.ratio or 0) >= self.target
        elif self.limit is None:
            return ""
        elif self.higher_is_better:
            wanted, met = f"≥ {format_figure(self.limit, self.unit)}", self.figure >= self.limit
        else:
            wanted, met = f"≤ {format_figure(self.limit, self.unit)}", self.figure <= self.limit
        return f"{wanted}, {'met' if met else '**missed**'}"


@dataclass
class Table:
    title: str
    text: str = ""
    plot: bool = False
    rows: list[Row] = field(default_factory=list)

    def add(
        self,
        case: str,
        figure: float,
        unit: str = "s",
        *,
        peer: str | None = None,
        peer_figure: float | None = None,
        target: float | None = None,
        limit: float | None = None,
        higher_is_better: bool = False,
    ) -> None:
        """`unit` is "s", "bytes", "share" (0 to 1), or any text to print after the number."""
        theirs = None if peer_figure is None else float(peer_figure)
        row = Row(case, float(figure), unit, peer, theirs, target, limit, higher_is_better)
        self.rows.append(row)
        note("  " + " | ".join(cell for cell in row.cells().values() if cell))

    def compare(
        self,
        case: str,
        seconds: Mapping[str, float],
        *,
        target: float | Mapping[str, float] | None = None,
        best_only: bool = False,
    ) -> None:
        """A row for each peer in what measure() returned, whose first entry is graphite_pg.

        One target applies to the fastest peer; a mapping gives targets by peer.
        """
        ours, *peers = seconds
        best = min(peers, key=seconds.__getitem__)
        targets = target if isinstance(target, Mapping) else {best: target}
        for peer in [best] if best_only else peers:
            wanted = targets.get(peer)
            self.add(case, seconds[ours], peer=peer, peer_figure=seconds[peer], target=wanted)

    def markdown(self) -> str:
        cells = [row.cells() for row in self.rows]
        columns = [name for name in (cells or [{}])[0] if any(row[name] for row in cells)]
        rules = ["---" if name in ("Case", "Peer", "Target") else "--:" for name in columns]
        lines = [columns, rules, *([row[name] for name in columns] for row in cells)]
        grid = "\n".join(
            "| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines
        )
        return "\n\n".join(part for part in (f"### {self.title}", self.text, grid) if part)
