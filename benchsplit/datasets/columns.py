"""The step that says what each column of a table is."""

import re
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np

from benchsplit.core.space import Array
from benchsplit.datasets.dates import in_sequence

_ROW_NAME = re.compile(r"(?i)|unnamed.*|id|index|row|#")
_COUNTER = re.compile(
    r"(?i:(.*[ _.-])?(id|idx|no|nr|rownames?)\.?|id[ _.].*|unnamed.*|(row|obs)[ _.]?(id|num|number)?|index|#"
    r"|level_0|\.\.\.\d+|)|.*[a-z]I[dD]"
)
_TIME = re.compile(r"(?i)(.*[ _])?(date|datum|(date)?time|period|year|(time)?stamp|unix\w*|epoch)([ _(].*)?")
_FIRST_TIME = re.compile(r"(?i)t|(date|time|period|year|month|week|day)\w*")
_PARTS = {  # their names, and their largest value: MO, DD and DOW are tickers too
    "year": ("year|yr|yy(yy)?|jahr|ann[ée]e|a[ñn]+o", 2200),
    "month": ("month|mon?|mm|monat|mois|mese?", 12),
    "day": ("day|dd|tag|jour|d[ií]a|giorno", 31),
    "other": ("quarter|qtr|week|hour|minute|second|week_?day|dow", 60),
    "count": ("doy|(day|week)[ _]?of[ _]?(week|month|year)", 366),
}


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

    @cached_property
    def is_whole(self) -> bool:
        return not (self.values[:100] % 1).any() and not (self.values % 1).any()

    @cached_property
    def part(self) -> str | None:
        """The part of a date that it holds."""
        for part, (names, most) in _PARTS.items():
            if re.fullmatch(names, self.name.lower()):
                return (
                    part if self.role == Role.WORDS or (self.is_whole and self.values.max() <= most) else None
                )
        return None


def role_of(column: Column, heading: str, before: list[Column], series: bool) -> Role:
    """In a series the rows are periods and the columns assets. Otherwise they are examples and features."""
    values, count = column.values, len(column.values)
    is_row_name = not (series or before) and column.headings and _ROW_NAME.fullmatch(heading)
    if is_row_name and len(set(column.cells)) == count:
        return Role.COUNTER
    if not np.isfinite(values).any():
        return Role.WORDS if np.isinf(values).any() else Role.NUMBER
    is_time = bool(_TIME.fullmatch(heading) or (not before and _FIRST_TIME.fullmatch(heading)))
    if not column.is_whole:  # such as 2024.25
        return Role.TIME if series and is_time and in_sequence(values) else Role.NUMBER
    steps, low, span = set(np.unique(np.diff(values))), values.min(), np.ptp(values)
    if series and not heading:  # 2024,1,5 at the start of a row
        most = {("year",): 12, ("year", "month"): 31}.get(tuple(earlier.name for earlier in before), 0)
        if low + span <= most or (not before and 1800 < low < 2200 and steps in ({0}, {0, 1}, {0, -1})):
            column.name = ("year", "month", "day")[min(len(before), 2)] if low > 0 else column.name
    is_stamp = low > 5e8 and span > 0 and (is_time or (in_sequence(values) and not (values % 60).any()))
    if is_stamp or (series and (column.part or is_time)):
        return Role.TIME
    distinct, is_run = len(np.unique(values)), count > 3 and len(steps) == 1 and span > 0
    is_named = bool(column.headings and _COUNTER.fullmatch(heading)) and 2 * distinct > count
    if series and not before:
        return Role.COUNTER if is_named or is_run else Role.NUMBER
    if series:  # NO and ID are tickers too, and an index may be a market's
        is_named &= distinct == count and (in_sequence(values) or heading not in ("Index", heading.upper()))
    counts_up = is_run and count > 4 and span == count - 1 and (low in (0, 1) or not (before or heading))
    is_shuffled = distinct == count >= 20 and span < (count if series else 2 * count)
    return Role.COUNTER if (is_named and heading) or counts_up or is_shuffled else Role.NUMBER
