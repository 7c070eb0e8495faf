"""Results go to standard output, as text or JSON. Progress goes to standard error."""

import json
import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal

Record = Mapping[str, object]


def emit(result: Record | Sequence[Record], as_json: bool = False) -> None:
    """Prints one record as a list of fields, and a sequence of records as a table."""
    if as_json:
        print(json.dumps(_plain(result), indent=2))
    elif isinstance(result, Mapping):
        width = max(map(len, result), default=0)
        for name, value in result.items():
            print(f"{name:{width}}  {_text(value)}".rstrip())
    elif result:
        print(table(list(result[0]), [list(record.values()) for record in result]))


def table(columns: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Lays rows out as psql does. Nothing is cut to fit the terminal."""
    from rich.cells import cell_len

    widths = [max(cell_len(_text(v)) for v in cells) for cells in zip(columns, *rows, strict=True)]

    def line(values: Sequence[object]) -> str:
        cells = []
        for value, width in zip(values, widths, strict=True):
            text = _text(value)
            padding = " " * (width - cell_len(text))
            cells.append(padding + text if isinstance(value, int | float) else text + padding)
        return f" {' | '.join(cells)}".rstrip()

    rule = "+".join("-" * (width + 2) for width in widths)
    return "\n".join([line(columns), rule, *map(line, rows)])


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress(description: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal, and one line elsewhere. Yields a function to call with the work done."""
    if not sys.stderr.isatty():
        note(description)
        yield lambda completed: None
        return

    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        console=Console(stderr=True),
        redirect_stdout=False,
    ) as display:
        task = display.add_task(description, total=total)
        yield lambda completed: display.update(task, completed=completed)
        display.update(task, total=1, completed=1)


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return "" if value is None else str(value)


def _plain(value: object) -> object:
    """The value in the types that JSON has, which include neither NaN nor infinity."""
    if isinstance(value, Mapping):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if to_python := getattr(value, "tolist", None):
        return _plain(to_python())
    return value if value is None or isinstance(value, int) else str(value)
