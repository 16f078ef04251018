"""The table that was found, read by pandas, and the step that says what each of its columns is."""

import io
import re
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np

from benchsplit.core.errors import excerpt, listing, nearest
from benchsplit.core.memory import require_memory
from benchsplit.core.space import Array
from benchsplit.datasets.cells import MISSING, decimal_mark, number
from benchsplit.datasets.dates import in_sequence
from benchsplit.datasets.layout import Layout
from benchsplit.datasets.text import Text

_GAPS = [spelt for mark in MISSING for spelt in (mark, mark.upper())] + ["NaN", "None"]
_ROW_NAME = re.compile(r"(?i)|unnamed.*|id|index|row|#")
_COUNTER = re.compile(
    r"(?i:(.*[ _.-])?(id|idx|no|nr|rownames?)\.?|id[ _.].*|unnamed.*|(row|obs)[ _.]?(id|num|number)?|index|#"
    r"|level_0|\.\.\.\d+|)|.*[a-z]I[dD]"
)
_TIME = re.compile(
    r"(?i)(.*[ _])?(date|datum|time|datetime|period|year|(time)?stamp|unix\w*|epoch)([ _(].*)?"
)
_PARTS = {"year": "year|yr|yyyy|jahr", "month": "month|mo|mm|monat", "day": "day|dd|tag", "hour": "hour"}
_PARTS |= {"": "quarter|qtr|week|minute|second|week_?day|dow|doy|(day|week)[ _]?of[ _]?(week|month|year)"}


class Role(Enum):
    """What a column is, in the words that say why it was left out."""

    NUMBER = "numbers"
    WORDS = "text, not numbers"
    DATE = "dates"
    TIME = "a time or part of a date"
    COUNTER = "it only identifies the rows"


@dataclass(eq=False)
class Column:
    name: str
    values: Array  # NaN for a missing value, and infinity for a cell that is no number
    spelt: Any = None  # the cells, unless they were all plain numbers
    headings: list[str] = field(default_factory=list)  # its cell in each header row
    role: Role = Role.NUMBER

    @cached_property
    def cells(self) -> Any:
        if self.spelt is not None:
            return self.spelt
        distinct, codes = np.unique(self.values, return_inverse=True)
        return np.array([str(v).removesuffix(".0") for v in distinct.tolist()], object)[codes]

    @property
    def part(self) -> str | None:
        """The part of a date that its name stands for."""
        return next((part for part, names in _PARTS.items() if re.fullmatch(names, self.name.lower())), None)


@dataclass
class Table:
    text: Text
    columns: list[Column]
    lines: Any  # each row's line in the file

    def pick(self, wanted: str, flag: str) -> Column:
        return self.columns[position(self.text, [column.name for column in self.columns], wanted, flag)]

    def without(self, drop: Sequence[str]) -> list[Column]:
        dropped = [self.pick(name, "--drop") for name in drop]
        return [column for column in self.columns if column not in dropped]

    def numbers(self, column: Column, rows: Any = slice(None)) -> Array:
        if np.isinf(values := column.values[rows]).any():
            row = np.isinf(values).argmax()
            cause = f"column {excerpt(column.name)} has {excerpt(column.cells[rows][row])}, which is not a"
            remedy = "Correct the cell, or leave the column out with --drop."
            raise self.text.error(f"{cause} finite number. {remedy}", self.lines[rows][row])
        return np.asarray(values)

    def leave_out(self, columns: Sequence[Column]) -> None:
        for role in Role:
            if names := [excerpt(column.name) for column in columns if column.role == role]:
                self.text.warnings.append(f"Left out {listing(names)}: {role.value}.")


def position(text: Text, names: Sequence[str], wanted: str, flag: str) -> int:
    """Of the column with this name or number."""
    for candidates, name in ((names, wanted), ([n.casefold() for n in names], wanted.strip().casefold())):
        if candidates.count(name) > 1:
            raise text.error(f"several columns are named {excerpt(wanted)}. Give {flag} a column number.")
        if name in candidates:
            return candidates.index(name)
    if wanted in map(str, range(1, len(names) + 1)):
        return int(wanted) - 1
    hint = nearest(wanted, names) if len(names) <= 12 else f"It has {listing(names)}."
    raise text.error(f"there is no column {excerpt(wanted)}. {hint} {flag} also takes 1 to {len(names)}.")


def read_table(text: Text, drop: Sequence[str], *, label: str | None = None, series: bool = False) -> Table:
    import pandas as pd

    layout = Layout(text, series, label)
    headers, body, short = layout.find()
    width, lines, usual = layout.width, np.array(body) + 1, "," if layout.separator == ";" else "."
    require_memory(24 * width * len(body), f"Reading {text.name}", "Use a sample of its rows.")
    if headers and len(headers[-1]) < width and any(layout.seen[-1]):
        headers[-1].insert(0, "")  # R leaves the column of row names without a heading
    if headers and not series and any(headers[-1][width:]):
        raise layout.misfit(layout.filled[layout.filled.index(body[0]) - 1], len(headers[-1]))
    headers = [(header + [""] * width)[:width] for header in headers]
    # A row of units or a title may stand beside the names, so take the row that tells most columns apart.
    names = max(headers[::-1] or [[""] * width], key=lambda row: len({c for c in row if c[:1] not in "([-"}))
    aside = {j for j in range(width) if {names[j], str(j + 1)} & {label, *drop} or layout.kinds[j] == "date"}
    aside |= set() if series or label else {layout.key}
    sample = {n + 1: cells for n, cells in layout.sample.items() if body[0] <= n <= body[-1]}
    plain = {mark: _plain_columns(list(sample.values()), mark) - aside for mark in (usual, ".", ",")}
    guess = max(plain, key=lambda mark: len(plain[mark]))
    fast = plain[guess]
    while True:  # pandas converts the plain columns. Any that the sample misjudged is read again as text
        data = _parse(layout, body, fast, guess)
        if failed := {j for j in fast if data[j].dtype.kind not in "if" or np.isinf(data[j]).any()}:
            fast -= failed
            continue
        coded = {j: pd.factorize(data[j]) for j in range(width) if j not in fast}
        distinct = {j: [" ".join(cell.split()) for cell in cells] for j, (_, cells) in coded.items()}
        seen = [(cells[j], line) for line, cells in sample.items() for j in fast]
        for j in coded.keys() - aside:
            seen += zip(
                distinct[j], lines[np.unique(coded[j][0], return_index=True)[1]].tolist(), strict=True
            )
        if (mark := decimal_mark(text, seen, usual)) == guess or not fast:
            break
        fast = set()
    text.lines, columns = [], list[Column]()
    for j in range(width):
        if j in fast:
            values, cells = data[j].astype(float, copy=False), None
        else:
            read = [np.inf] * len(distinct[j]) if layout.dated and j == layout.key else None
            values = np.array(read or [number(cell, mark) for cell in distinct[j]])[coded[j][0]]
            cells = np.array(distinct[j], object)[coded[j][0]]
        if any(header[j] for header in headers) or not np.isnan(values).all() or any(layout.seen[j]):
            if cut := next((index for index, count in short.items() if count <= j), None):
                raise layout.misfit(cut, short[cut])
            column = Column(names[j] or f"column {len(columns) + 1}", values, cells, [h[j] for h in headers])
            column.role = Role.DATE if layout.kinds[j] == "date" else _role(column, names[j], columns, series)
            columns.append(column)
    return Table(text, columns, lines)


def _plain_columns(rows: list[list[str]], mark: str) -> set[int]:
    plain = re.compile(rf"(-?(0|[1-9][0-9]*|(?=[{mark}]))([{mark}][0-9]+)?([eE][-+]?[0-9]+)?)|NA|NaN|nan|\?|")
    return {j for j, cells in enumerate(zip(*rows, strict=True)) if all(map(plain.fullmatch, cells))}


def _parse(layout: Layout, body: list[int], fast: Collection[int], mark: str) -> list[Any]:
    import pandas as pd

    class Rows(io.StringIO):
        """Hands pandas a few lines at a time, so that the file is never in memory twice."""

        starts = iter(range(0, len(body), 2000))

        def read(self, size: int | None = -1) -> str:
            start = next(self.starts, len(body))
            return "".join([f"{layout.text.lines[index]}\n" for index in body[start : start + 2000]])

    with warnings.catch_warnings(action="ignore"):  # about mixed types, which the caller looks for
        frame = pd.read_csv(
            Rows(), sep=layout.separator, names=range(layout.width), index_col=False, skipinitialspace=True,
            dtype={j: object for j in range(layout.width) if j not in fast}, keep_default_na=False,
            na_values=dict.fromkeys(fast, _GAPS), decimal=mark,
        )  # fmt: skip
    return [column.to_numpy() for _, column in frame.items()]


def _role(column: Column, heading: str, before: list[Column], series: bool) -> Role:
    values, count = column.values, len(column.values)
    if not series and not before and column.headings and _ROW_NAME.fullmatch(heading):
        if len(set(column.cells)) == count:
            return Role.COUNTER
    if not np.isfinite(values).all():
        return Role.WORDS if np.isinf(values).any() and not np.isfinite(values).any() else Role.NUMBER
    if (values[:100] % 1).any() or (
        values % 1
    ).any():  # only a fraction of a year is both fractional and a time
        return Role.TIME if series and _TIME.fullmatch(heading) and in_sequence(values) else Role.NUMBER
    steps, low, span = set(np.unique(np.diff(values))), values.min(), np.ptp(values)
    if series and not heading:  # 2024,1,5 at the start of a row
        names = [earlier.name for earlier in before]
        if not before and 1800 < low < 2200 and 0 in steps and steps - {0} in ({1}, {-1}, set()):
            column.name = "year"
        elif low >= 1 and values.max() <= (12 if names == ["year"] else 31 * (names == ["year", "month"])):
            column.name = "month" if names == ["year"] else "day"
    is_stamp = low > 5e8 and in_sequence(values) and (_TIME.fullmatch(heading) or not (values % 60).any())
    is_time = _TIME.fullmatch(heading) or (
        not before and re.fullmatch(r"(?i)t|(date|time|period|year|month|week|day)\w*", heading)
    )
    if (is_stamp and span) or (series and (column.part is not None or (is_time and not before))):
        return Role.TIME
    if series and is_time and in_sequence(values):
        return Role.TIME
    distinct = len(np.unique(values))
    is_named = bool(column.headings and _COUNTER.fullmatch(heading)) and 2 * distinct > count
    is_run = count > 3 and len(steps) == 1 and span > 0
    if series and not before:
        return Role.COUNTER if is_named or is_run else Role.NUMBER
    if series:  # whole prices may rise evenly, and NO and ID are tickers too
        is_named = is_named and distinct == count and (bool(heading) and not heading.isupper())
        is_named = is_named and (in_sequence(values) or heading.lower() != "index")
    from_one = is_run and count > 4 and span == count - 1 and (low in (0, 1) or not (before or heading))
    is_dense = distinct == count >= 20 and span < (count if series else 2 * count)
    return Role.COUNTER if (is_named and heading) or from_one or is_dense else Role.NUMBER
