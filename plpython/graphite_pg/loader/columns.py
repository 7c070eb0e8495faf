"""Names the columns of a table, and decides which are the keys, the weight and the label."""

import re
from collections.abc import Sequence
from functools import lru_cache

from graphite_pg.loader.stream import Input
from graphite_pg.loader.values import DOUBLE, Column, Role, is_number

MAX_COLUMNS = 1000
MAX_NAME_BYTES = 63
_SYSTEM_COLUMNS = ("tableoid", "xmin", "cmin", "xmax", "cmax", "ctid")

_SUFFIX = "(node|vertex)?(id|key|name)?"
_END_NAMES = (
    (f"source{_SUFFIX}", f"target{_SUFFIX}"),
    (f"(source|src){_SUFFIX}", f"(dst|dest|destination|tgt|trg){_SUFFIX}"),
    ("start(v?id|node|nodeid|vertex)", "end(v?id|node|nodeid|vertex)"),
    ("(node|vertex|id)(1|a)", "(node|vertex|id)(2|b)"),
    (f"origin{_SUFFIX}", f"(dest|destination){_SUFFIX}"),
    (f"from{_SUFFIX}", f"to{_SUFFIX}"),
)
_KEY_NAMES = ("id", "(node|vertex)(id|key)?|key")
_NEO4J_ROLES = {"START_ID": Role.SOURCE, "END_ID": Role.TARGET, "ID": Role.KEY}
_NEO4J_TYPES = {
    **dict.fromkeys(("BYTE", "SHORT", "INT", "LONG"), "bigint"),
    **dict.fromkeys(("FLOAT", "DOUBLE"), DOUBLE),
    **dict.fromkeys(("STRING", "CHAR", "TYPE", "LABEL", "POINT", "DURATION", "TIME"), "text"),
    **dict.fromkeys(("DATE", "DATETIME", "LOCALDATETIME", "LOCALTIME", "IGNORE", *_NEO4J_ROLES)),
    "BOOLEAN": "boolean",
}
_NEO4J = re.compile(
    rf"(?P<name>.*?):(?P<type>{'|'.join(_NEO4J_TYPES)})(?P<array>\[\])?"
    r"(\((?P<space>.*)\))?({.*})?",
    re.IGNORECASE,
)


def neo4j(title: str, part: str) -> str:
    """A part of a neo4j-admin heading such as `id:ID(Person)`, in capitals; empty if none."""
    match = _NEO4J.fullmatch(title)
    return (match[part] or "").upper() if match else ""


def _bare(title: str) -> str:
    match = _NEO4J.fullmatch(title)
    return (match["name"] or match["type"]) if match else title


@lru_cache(MAX_COLUMNS)
def _squeezed(title: str) -> str:
    return re.sub(r"[\W_]", "", _bare(title)).lower()


def _find(titles: Sequence[str], pattern: str) -> int | None:
    matches = re.compile(pattern).fullmatch
    return next((i for i, title in enumerate(titles) if matches(_squeezed(title))), None)


def named_keys(titles: Sequence[str], roles: Sequence[Role]) -> list[int] | None:
    """The places of the key columns, if the titles say which they are."""
    marked = [_NEO4J_ROLES.get(neo4j(title, "type")) for title in titles]
    if all(role in marked for role in roles):
        return [marked.index(role) for role in roles]
    for patterns in _END_NAMES if len(roles) == 2 else zip(_KEY_NAMES):
        places = [place for pattern in patterns if (place := _find(titles, pattern)) is not None]
        if len(places) == len(roles):
            return places
    return None


def place_of(titles: Sequence[str], choice: str) -> int | None:
    """The column that an option names: exactly, in any letter case, or by its position."""
    for spell in (str, str.lower, lambda title: _bare(title).lower()):
        if (wanted := spell(choice)) in (spelled := [spell(title) for title in titles]):
            return spelled.index(wanted)
    return int(choice) - 1 if choice.isdecimal() and 0 < int(choice) <= len(titles) else None


def _chosen(file: Input, titles: Sequence[str], option: str, choice: str) -> int:
    place = place_of(titles, choice)
    if place is None:
        hint = f"Give {option} a position from 1, or one of: {', '.join(titles)}."
        raise file.error(f"no column {choice!r}", hint)
    return place


def check_width(file: Input, width: int, line: int | None = None) -> None:
    if width > MAX_COLUMNS:
        problem = f"{width:,} columns are more than the limit of {MAX_COLUMNS:,}"
        raise file.error(problem, "Drop some, or use --format adjacency for neighbour lists.", line)


def vertex_columns(file: Input, titles: Sequence[str]) -> list[Column]:
    key = file.options.key
    places = [_chosen(file, titles, "--key", key)] if key else named_keys(titles, [Role.KEY])
    return make_columns(titles, {(places or [0])[0]: Role.KEY})


def edge_columns(
    file: Input, titles: Sequence[str], sample: Sequence[Sequence[str]], *, headed: bool
) -> list[Column]:
    """Columns for the titles; `sample` is the first rows, which may show where the ends are."""
    options = file.options
    weight = None if options.unweighted else _find(titles, "(edge)?weights?")
    if options.weight:
        weight = _chosen(file, titles, "--weight", options.weight)
    ends: list[int | None] = [*(named_keys(titles, [Role.SOURCE, Role.TARGET]) or (None, None))]
    others = [place for place in range(len(titles)) if place != weight or not headed]
    if None in ends and len(others) > 1 and _are_ends(titles, others, sample, headed=headed):
        ends = [*others[:2]]
    guessed = [*ends]
    for end, choice in enumerate((options.source, options.target)):
        if choice:
            ends[end] = _chosen(file, titles, ("--source", "--target")[end], choice)
    if ends[0] == ends[1] and not (options.source and options.target):
        ends = guessed[::-1]
    source, target = ends
    if source is None or target is None:
        shown = titles if headed or not sample else sample[0]
        menu = ", ".join(f"{place} ({text[:30]})" for place, text in enumerate(shown[:30], 1))
        hint = f"Choose --source and --target among: {menu}."
        raise file.error("cannot tell which columns are the ends of an edge", hint)
    if source == target or (options.weight and weight in ends):
        raise file.error("one column has two roles", "Check --source, --target and --weight.")
    roles = {} if weight is None else {weight: Role.WEIGHT}
    return make_columns(titles, roles | {source: Role.SOURCE, target: Role.TARGET})


def _are_ends(
    titles: Sequence[str], places: list[int], sample: Sequence[Sequence[str]], *, headed: bool
) -> bool:
    """Whether it is safe to take the first two of `places` for the source and the target."""
    names = [titles[place] for place in places]
    if len(places) == 2:
        return all(names)
    first, second, third = ({row[place] for row in sample} - {""} for place in places[:3])
    has_fractions = any(re.fullmatch(r"-?\d+[.,]0*[1-9]\d*", value) for value in first | second)
    # As in "1 -> 2" and "Ann knows Bob".
    has_verbs = not first & second and not any(map(is_number, second))
    if has_fractions or (has_verbs and (first & third or second & {"->", "--", "-", "=>"})):
        return False
    if not headed or (all(names[:2]) and not any(names[2:])):
        return len(places) <= 4
    if re.fullmatch(r"(?i)((edge|row).?)?(id|index|no|#)?", names[0]):
        return False
    are_ids = [bool(re.search(r"(?i)[._ ]id$", name)) for name in names[:3]]
    return not are_ids[2] if all(are_ids[:2]) else bool(first & second)


def label_column(file: Input, columns: Sequence[Column]) -> Column | None:
    if file.options.label:
        titles = [column.title for column in columns]
        return columns[_chosen(file, titles, "--label", file.options.label)]
    return next((column for column in columns if neo4j(column.title, "type") == "TYPE"), None)


def make_columns(titles: Sequence[str], roles: dict[int, Role]) -> list[Column]:
    """Columns with distinct lower-case names, which SQL can use as the file spells them."""
    taken = {*_SYSTEM_COLUMNS, *(role.value for role in roles.values())}
    columns = []
    for place, title in enumerate(titles):
        base = name = " ".join(_bare(title).lower().split()) or f"column{place + 1}"
        copy = 1
        while place not in roles and (name in taken or len(name.encode()) > MAX_NAME_BYTES):
            copy += name in taken
            suffix = f"_{copy}" if copy > 1 else ""
            name = base.encode()[: MAX_NAME_BYTES - len(suffix)].decode(errors="ignore") + suffix
        name = roles[place].value if place in roles else name
        taken.add(name)
        declared = "text" if neo4j(title, "array") else _NEO4J_TYPES.get(neo4j(title, "type"))
        columns.append(Column(title, name, roles.get(place), declared))
    return columns
