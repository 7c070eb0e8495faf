"""Works out a delimited file's separator, comments and header from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from graphite_pg.loader.columns import check_width, named_keys, place_of
from graphite_pg.loader.rows import SPACES, reader, tidy
from graphite_pg.loader.stream import Block, Input
from graphite_pg.loader.values import MISSING_WORDS, Role

DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", SPACES: "spaces"}
ANY_COMMENT = r"^[ \t]*[#%]"
SPACED_COMMENT = r"^[ \t]*[#%]+([ \t=*-]|\n?$)"  # Leaves keys such as #python alone.
NULLS = ("", r"\N")

_SAMPLE_LINES = 1000
_TITLE_ROWS = 30

is_number = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII).fullmatch


class Record(NamedTuple):
    first_line: int
    last_line: int
    fields: list[str]


@dataclass(frozen=True)
class Wishes:
    """What the options say about one file, be it of edges or of vertices."""

    roles: tuple[Role, ...]
    choices: tuple[str | None, ...]
    header: bool | None
    names: tuple[str, ...]
    prefix: str  # Of the options' names.

    def recognises(self, fields: Sequence[str]) -> bool:
        named = [c for c in self.choices if c and not c.isdecimal() and not self.names]
        if named and all(place_of(fields, name) is not None for name in named):
            return True
        return named_keys(fields, self.roles) is not None


@dataclass
class Dialect:
    delimiter: str
    comment: str
    header: list[str] | None
    width: int
    preamble: int  # The last line before the rows.
    sample: list[list[str]]


def sniff(file: Input, head: Block, wishes: Wishes) -> Dialect:
    numbered = [*enumerate(head.lines(), head.first_line)]
    delimiter = file.options.delimiter if not wishes.prefix else None
    if numbered and (excel := re.fullmatch(r'"?sep=(.)"?', numbered[0][1])):
        delimiter, numbered = delimiter or excel[1], numbered[1:]
    filled = (pair for pair in numbered if pair[1].strip())
    lines = [*islice((p for p in filled if not re.match(SPACED_COMMENT, p[1])), _SAMPLE_LINES)]
    unmarked = [pair for pair in lines if not re.match(ANY_COMMENT, pair[1])]
    numeric = sum(bool(re.match(r"\s*\d+([\s,;|]|$)", text)) for _, text in unmarked)
    comment = SPACED_COMMENT
    if numeric and numeric >= len(unmarked) - 1:
        comment, lines = ANY_COMMENT, unmarked
    delimiter = delimiter or _choose_delimiter(file, lines, wishes)
    records = _records(lines, delimiter)
    if not records:
        raise file.error("no rows", "Check that the file is complete, and the use of --skip.")
    width = _usual_width(records)
    while re.match(ANY_COMMENT, records[0].fields[0]) and len(records[0].fields) != width:
        del records[0]
    check_width(file, max(width, len(records[0].fields)), records[0].first_line)

    above = [pair for pair in numbered if pair[0] < records[0].first_line and pair[1].strip()]
    start = _table_start(records, width, wishes)
    first, header = records[start], None
    if above and (header := _commented_header(above[-1][1], delimiter, first.fields, wishes)):
        start, first = 0, records[0]
    elif _is_header(file, records[start:], wishes):
        header = first.fields
        if start:
            file.note(f"passed over the title above the header, which is at line {first[0]}")
        start += 1
    else:
        start, first = 0, records[0]
    fields = header or first.fields
    if len(fields) < width and not header:
        hint = "Mend it, pass over a title with --skip, or use --format adjacency or metis."
        raise file.error(f"expected {width} fields, found {len(fields)}", hint, first.first_line)
    width = len(fields) if any(fields[width:]) else min(width, len(fields))
    sample = [record.fields for record in records[start:] if len(record.fields) >= width]
    preamble = first.last_line if start else first.first_line - 1
    return Dialect(delimiter, comment, header and header[:width], width, preamble, sample)


def _records(lines: list[tuple[int, str]], delimiter: str) -> list[Record]:
    rows = reader((text + "\n" for _, text in lines), delimiter, strict=False)
    records, done = [], 0
    for fields in rows:
        line, text = lines[done]
        done = rows.line_num
        if any(fields := tidy(fields, delimiter, text)):
            records.append(Record(line, lines[done - 1][0], fields))
    return records


def _usual_width(records: list[Record]) -> int:
    widths = Counter(len(record.fields) for record in records)
    return max(widths, key=lambda width: (widths[width], width > 1), default=0)


def _choose_delimiter(file: Input, lines: list[tuple[int, str]], wishes: Wishes) -> str:
    splits = {delimiter: _records(lines, delimiter) for delimiter in DELIMITERS}
    if any(re.match(r"\S+ \S+ \{'", text) for _, text in lines):
        hint = "In NetworkX, save with write_weighted_edgelist, or with data=False."
        raise file.error("the edges' attributes are Python dictionaries", hint)
    fits = {}
    for delimiter, records in splits.items():
        width = _usual_width(records)
        count = sum(len(record.fields) > 1 for record in records)
        headed = any(len(f) > 1 and wishes.recognises(f) for _, _, f in records[:_TITLE_ROWS])
        if headed or (width > 1 and 2 * count >= len(records)):
            fits[delimiter] = (headed, sum(len(record.fields) == width for record in records))
    if SPACES in fits:
        # Tabs and spaces may be mixed between numbers, as long as no cell is empty.
        rows = [record.fields for record in splits[SPACES]][1:] or [splits[SPACES][0].fields]
        tabbed = [field for record in splits["\t"][-len(rows) :] for field in record.fields]
        if all(map(is_number, (f for row in rows for f in row))) and " " in "".join(tabbed):
            return SPACES
        if len(wishes.roles) == 1 and not fits[SPACES][0] and not is_number(rows[0][0]):
            del fits[SPACES]  # Names, one a line.
    best = [delimiter for delimiter in fits if fits[delimiter] == max(fits.values())]
    if "," in best and any(_commas_are_decimal(splits[other]) for other in best if other != ","):
        best.remove(",")
    elif best == [SPACES] and not fits[SPACES][0]:
        best = sorted(fits, key=lambda delimiter: (delimiter != SPACES, fits[delimiter]))[-1:]
    rivals = [delimiter for delimiter in best if delimiter != SPACES]
    if len(rivals) > 1 and "\t" not in rivals:
        names = " or by ".join(DELIMITERS[delimiter] for delimiter in rivals)
        hint = "Give the file a header." if wishes.prefix else "Choose with --delimiter."
        raise file.error(f"the fields may be separated by {names}", hint)
    return best[0] if best else "\t" if len(wishes.roles) == 1 else _any_delimiter(splits)


def _any_delimiter(splits: dict[str, list[Record]]) -> str:
    """For a file of mostly bad rows: one that lets them be reported."""
    return max(splits, key=lambda d: sum(len(record.fields) > 1 for record in splits[d]))


def _commas_are_decimal(records: list[Record]) -> bool:
    return all(is_number(f) for record in records for f in record.fields if "," in f)


def _table_start(records: list[Record], width: int, wishes: Wishes) -> int:
    """The first row that may be the header; what is above it must not look like data."""
    top = [record.fields for record in records[:_TITLE_ROWS]]
    named = (
        i for i, fields in enumerate(top) if len(fields) >= width and wishes.recognises(fields)
    )
    full = (
        i
        for i, fields in enumerate(top)
        if len(fields) >= width and all(fields[1 : width - 1]) and any(fields[1:])
    )
    start = next(named, next(full, 0))
    keys = {key for record in records[start + 1 :] for key in record.fields[:2]} - {""}
    for fields in top[:start]:
        if is_number(fields[0]) or (len(fields) == width and keys.intersection(fields[:2])):
            return 0
    return start


def _commented_header(
    text: str, delimiter: str, first: list[str], wishes: Wishes
) -> list[str] | None:
    """The titles in a comment right above the rows, such as `# FromNodeId ToNodeId`."""
    if wishes.header is False or wishes.recognises(first) or not re.match(ANY_COMMENT, text):
        return None
    for candidate in (text.lstrip("#% \t"), text):
        for separator in (delimiter, SPACES):
            for _, _, fields in _records([(0, candidate)], separator):
                if len(fields) == len(first) and wishes.recognises(fields):
                    return fields
    return None


def _is_header(file: Input, records: list[Record], wishes: Wishes) -> bool:
    first = records[0].fields
    if wishes.header is not None:
        return wishes.header
    if wishes.recognises(first):
        return True
    rows = [r.fields for r in records[1:] if len(r.fields) >= len(first) and r.fields != first]
    keys = len(wishes.roles)
    if any(map(is_number, first)) or any({*first[:keys]} & {*row[:keys]} - {""} for row in rows):
        return False
    for place, title in enumerate(first):
        values = [row[place] for row in rows if row[place] not in (*NULLS, *MISSING_WORDS)]
        if values and title not in (*NULLS, *MISSING_WORDS) and all(map(is_number, values)):
            return True
    if wishes.names:
        return [title.lower() for title in first] == [name.lower() for name in wishes.names]
    if keys == 1 and first[0].lower() in ("name", "label"):
        return True
    raise file.error(
        f"cannot tell whether {', '.join(first)[:80]!r} is a header or data",
        f"Use --{wishes.prefix}header or --no-{wishes.prefix}header, or --skip for a title.",
        records[0].first_line,
    )
