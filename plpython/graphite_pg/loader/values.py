"""Finds the SQL type that fits every value of a column, and spells the values for COPY."""

import re
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from graphite_pg.loader.rows import Integers, mask_of
from graphite_pg.loader.stream import Input

MISSING_WORDS = ("NA", "N/A", "n/a", "#N/A", "NULL", "null", "None")
DOUBLE = "double precision"
NO_TEXT = pa.scalar(None, pa.string())

_EXPONENT = r"([eE][-+]?([0-2]?\d?\d|30[0-8]))?"
_DATE = r"(0[1-9]|[1-9]\d)\d\d-\d\d-\d\d"
_TIME = _DATE + r"[T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?"
_MAYBE_THOUSANDS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"

is_number = re.compile(r"[-+]?(\d+(\.\d*|,\d+)?|\.\d+)([eE][-+]?\d+)?", re.ASCII).fullmatch


class Role(Enum):
    SOURCE = "source"
    TARGET = "target"
    WEIGHT = "weight"
    KEY = "id"


class Spelling(NamedTuple):
    """One way to write the values of an SQL type."""

    type: str
    pattern: str
    check: pa.DataType | None = None  # A cast that fails for what is out of range.
    mark: str = ""  # The decimal mark.


# Only what PostgreSQL prints back unchanged, so that 007 and +7 stay text.
INTEGER = Spelling("bigint", r"0|-?[1-9]\d{0,18}", pa.int64())
UUID = Spelling("uuid", r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_OTHERS = (
    Spelling("boolean", "(?i:true|false)"),
    Spelling("date", _DATE, pa.date32()),
    Spelling("timestamp", _TIME, pa.timestamp("us")),
    Spelling("timestamptz", _TIME + r"(Z|[-+](0\d|1[0-5])(:?\d\d)?)", pa.timestamp("us", "UTC")),
    UUID,
)


def _decimal(mark: str, *, grouped: bool, weight: bool) -> Spelling:
    # A longer run of digits is more likely an identifier, and a double would round it.
    whole = r"\d{1,15}" if weight else r"0|[1-9]\d{0,14}"
    if grouped:
        whole += rf"|[1-9]\d{{0,2}}([{'.' if mark == ',' else ','} '\x{{a0}}\x{{202f}}]\d{{3}})+"
    number = rf"(({whole})([{mark}]\d*)?|[{mark}]\d+){_EXPONENT}"
    pattern = f"[-+]?{number}" if weight else f"-?({number}|Infinity|[iI]nf)|NaN|nan"
    return Spelling(DOUBLE, pattern, mark=mark)


def integers(values: pa.Array) -> Integers | None:
    """The values that are not NULL, if all are integers written the plain way."""
    try:
        numbers = values.cast(pa.int64())
    except pa.ArrowInvalid:
        return None
    if not len(values):
        return np.empty(0, np.int64)
    # The cast also takes 007, -0 and 0x10. Printing is slow, so do it only after such a start.
    _, offsets, characters = values.buffers()
    bounds = np.frombuffer(offsets, np.int32)[values.offset :][: len(values) + 1]
    starts = bounds[:-1][np.diff(bounds) > 1]
    plain = not len(starts) or np.frombuffer(characters, np.uint8)[starts].min() > ord("0")
    if not plain and not numbers.cast(pa.string()).equals(values):
        return None
    return np.asarray(numbers.drop_null().to_numpy())


def first_misfit(values: pa.Array, spelling: Spelling) -> int | None:
    wrong = mask_of(pc.invert(pc.match_substring_regex(values, f"^({spelling.pattern})$")))
    end = int(wrong.argmax()) if wrong.any() else len(values)
    if spelling.check and not _casts(values[:end], spelling.check):
        return next(i for i in range(end) if not _casts(values[i : i + 1], spelling.check))
    return end if end < len(values) else None


def _casts(values: pa.Array, target: pa.DataType) -> bool:
    try:
        values.cast(target)
    except pa.ArrowInvalid:
        return False
    return True


def without(values: pa.Array, words: tuple[str, ...]) -> pa.Array:
    """The values, with NULL for any of the words."""
    found = pc.is_in(values, pa.array(words))
    return pc.if_else(found, NO_TEXT, values) if found.true_count else values


@dataclass(eq=False)
class Column:
    """A column of a file, and the spellings that its values so far have not ruled out."""

    title: str
    name: str = ""
    role: Role | None = None
    declared: str | None = None  # The SQL type that the file states.
    trusted: bool = False  # The file is typed, so that its values need no checking.
    spellings: list[Spelling] = field(default_factory=list)
    misfit: tuple[int, str] | None = None  # The line and value that last ruled out a spelling.
    began_as_number: bool = False
    filled: int = 0
    _doubt: tuple[int, str] | None = None  # The first value like 1,234.
    _mark_is_decimal: bool = False

    @property
    def is_key(self) -> bool:
        return self.role in (Role.SOURCE, Role.TARGET, Role.KEY)

    @property
    def type(self) -> str:
        if self.spellings and (self.filled or self.role):
            return self.spellings[0].type
        return "text" if self.is_key else self.declared or "text"

    def begin(self, decimal: str | None, delimiter: str) -> None:
        weight = self.role is Role.WEIGHT
        marks = decimal or (".," if weight or delimiter == ";" else ".")
        decimals = [_decimal(mark, grouped=bool(decimal), weight=weight) for mark in marks]
        if weight:
            self.spellings = [*decimals, INTEGER]
        elif self.is_key:
            self.spellings = [] if self.declared == "text" else [INTEGER, UUID]
        elif not self.trusted:
            spellings = [INTEGER, *decimals, *_OTHERS]
            self.spellings = [s for s in spellings if self.declared in (None, s.type)]

    def observe(self, file: Input, values: pa.Array, lines: Integers) -> Integers | None:
        """Rule out the spellings that do not fit. Returns the values if they are integers."""
        numbers = integers(values) if self.spellings else None
        if numbers is None and self.spellings and not self.is_key:
            values = without(values, MISSING_WORDS)
        if not self.filled and values.null_count < len(values):
            self.began_as_number = bool(is_number(values.drop_null()[0].as_py()))
        self.filled += len(values) - values.null_count
        if not self.spellings:
            return None
        short = numbers is not None and bool(((numbers > -(10**15)) & (numbers < 10**15)).all())
        misfits = {}
        for spelling in self.spellings:
            if (numbers is not None and spelling is INTEGER) or (short and spelling.mark):
                continue
            if (index := first_misfit(values, spelling)) is not None:
                misfits[spelling] = index
        self.spellings = [spelling for spelling in self.spellings if spelling not in misfits]
        if misfits and not self.spellings:
            index = max(misfits.values())
            self.misfit = (int(lines[index]), values[index].as_py())
            self._refuse_text(file, *self.misfit)
        if numbers is None and self.type == DOUBLE and not self._mark_is_decimal:
            self._weigh_marks(values, lines)
        if self.role is Role.WEIGHT:
            negative = mask_of(pc.starts_with(values, "-"))
            for what, rows in (
                ("negative weights, which searches by cost refuse", negative),
                ("edges with no weight, which searches by cost avoid", mask_of(values.is_null())),
            ):
                if rows.any():
                    file.tally(what, int(rows.sum()), int(lines[rows.argmax()]))
        return numbers

    def _refuse_text(self, file: Input, line: int, value: str) -> None:
        if self.role is Role.WEIGHT:
            hint = (
                "Mend it, name the decimal mark with --decimal if thousands are grouped, "
                "or keep the column as text with --unweighted."
            )
            raise file.error(f"weight {value[:80]!r} is not a number like the others", hint, line)
        if self.declared and not self.is_key:
            problem = f"{value[:80]!r} is no {self.declared}, the type of column {self.title!r}"
            raise file.error(problem, "Mend it, or take the type out of the header.", line)

    def _weigh_marks(self, values: pa.Array, lines: Integers) -> None:
        marked = mask_of(pc.match_substring(values, self.spellings[0].mark))
        doubtful = mask_of(pc.match_substring_regex(values, _MAYBE_THOUSANDS))
        self._mark_is_decimal = bool((marked & ~doubtful).any())
        if doubtful.any() and not self._doubt:
            self._doubt = (int(lines[doubtful.argmax()]), values[int(doubtful.argmax())].as_py())

    def finish(self, file: Input, delimiter: str) -> None:
        """Say why numbers became text, and refuse to choose blindly between 1.234 and 1234."""
        if self.misfit and self.began_as_number:
            line, value = self.misfit
            fact = f"{self.name} is text, because of {value[:80]!r} at {file.unit} {line}"
            # In a key it may be a slip, or 1.0 where another row has 1.
            (file.warn if self.is_key else file.note)(fact)
        usual_mark = "," if delimiter == ";" else "."
        if not self._doubt or self._mark_is_decimal or file.options.decimal or not self.spellings:
            return
        if self.spellings[0].mark != usual_mark:
            line, value = self._doubt
            problem = f"{value!r} in column {self.title!r} may be a fraction or thousands"
            raise file.error(problem, "Name the decimal mark: --decimal . or --decimal ,", line)

    def spelled(self, values: pa.Array, decimal: str | None) -> pa.Array:
        """The values as PostgreSQL reads them."""
        if self.is_key or not self.spellings or self.type == "text":
            return values
        values, mark = without(values, MISSING_WORDS), self.spellings[0].mark
        if mark and decimal:
            values = pc.replace_substring_regex(values, rf"[^-+\w{mark}]", "")
        return pc.replace_substring(values, ",", ".") if mark == "," else values
