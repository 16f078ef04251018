"""Dates in any common spelling. A table of prices needs only their order."""

import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import pairwise

from dateutil import parser

from benchsplit.core.errors import excerpt
from benchsplit.datasets.text import Text

_YEAR = r"(?:1[89]|2[01])\d\d"
_COMPACT = re.compile(rf"({_YEAR})(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])?")
_QUARTER = re.compile(rf"({_YEAR})[- ]?Q([1-4])|Q([1-4])[- /]?({_YEAR})", re.IGNORECASE)
_WRITTEN = re.compile(
    rf"\d{{1,4}}([-/.]) ?\d{{1,2}}\1 ?\d{{1,4}}\.?([ T,].*)?|{_YEAR}[-/M]\d\d?|\d\d?[-/]{_YEAR}"
    r"|(?=.*\d\d).*(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec).*",
    re.IGNORECASE,
)
_FOREIGN_MONTHS = {
    "jan": "jän|janv|ene|gen", "feb": "fév|fev", "mar": "mär|mrz|mrt", "apr": "avr|abr",
    "may": "mai|mag|mei", "jun": "juin|giu", "jul": "juil|lug", "aug": "aoû|aou|ago",
    "sep": "set", "oct": "okt|ott|out", "nov": "nov", "dec": "dez|déc|dic",
}  # fmt: skip
_MONTH_WORDS = {
    month: re.compile(rf"(?<![^\W\d])({month}|{others})[^\W\d]*\.?", re.IGNORECASE)
    for month, others in _FOREIGN_MONTHS.items()
}


def is_date(cell: str) -> bool:
    """Whether the cell is written as a date. It may still be an impossible one, such as 31 February."""
    if len(cell) > 40:
        return False
    if re.search(r"[^\W\d]{3}", cell):
        return _parse(cell, day_first=False) is not None
    return bool(_QUARTER.fullmatch(cell) or _WRITTEN.fullmatch(_english(cell)))


def is_compact_date(cell: str) -> bool:
    return _COMPACT.fullmatch(cell) is not None


def chronological(text: Text, cells: Sequence[str], lines: Sequence[int]) -> list[int]:
    """The rows' positions, oldest first."""
    if all(re.fullmatch(r"\d+([.,]\d+)?", cell) for cell in cells):  # 20240105, a year or a serial number
        return _order(text, [float(cell.replace(",", ".")) for cell in cells], cells, lines)
    readings = [[_parse(cell, day_first=day_first) for cell in cells] for day_first in (True, False)]
    whole = [[moment.timestamp() for moment in dates if moment] for dates in readings if all(dates)]
    if not whole:
        position = max(dates.index(None) for dates in readings)
        raise text.error(
            f"{excerpt(cells[position])} is not a date in the style of those above it. Correct it.",
            lines[position],
        )
    # 01/02/2024 has two readings. That matters only if they order the rows differently.
    in_sequence = [times for times in whole if times in (sorted(times), sorted(times, reverse=True))]
    orders = [_order(text, times, cells, lines) for times in in_sequence or whole]
    if orders[0] != orders[-1]:
        position = next(index for index, (one, other) in enumerate(zip(*whole, strict=True)) if one != other)
        raise text.error(
            f"{excerpt(cells[position])} could be day-first or month-first, which order the rows "
            "differently. Write the dates as 2024-01-31, or sort the rows by date.",
            lines[position],
        )
    return orders[0]


def _order(text: Text, times: Sequence[float], cells: Sequence[str], lines: Sequence[int]) -> list[int]:
    order = sorted(range(len(times)), key=times.__getitem__)
    for earlier, later in pairwise(order):
        if times[earlier] == times[later]:
            raise text.error(
                f"the date {excerpt(cells[later])} is also on line {lines[earlier]}. Keep one row for each "
                "date, with one column for each asset.",
                lines[later],
            )
    return order


def _english(cell: str) -> str:
    if "年" in cell:
        return re.sub("[年月]", "-", cell).replace("日", "").rstrip("-")
    if re.search(r"[^\W\d]{3}", cell):
        for month, word in _MONTH_WORDS.items():
            cell = word.sub(month, cell)
    return cell


def _parse(cell: str, *, day_first: bool) -> datetime | None:
    if quarter := _QUARTER.fullmatch(cell):
        return datetime(int(quarter[1] or quarter[4]), 3 * int(quarter[2] or quarter[3]), 1, tzinfo=UTC)
    if compact := _COMPACT.fullmatch(cell):
        cell = "-".join(filter(None, compact.groups()))
    cell = _english(cell)
    if not _WRITTEN.fullmatch(cell):
        return None
    cell = re.sub(r"^(\d{4})M", r"\1-", re.sub(r"^(\d+)\. ?(\d+)\. ?(\d+)\.?", r"\1/\2/\3", cell))
    cell = re.sub(r"^([A-Za-z]+)[- ](\d\d)$", r"1 \1 \2", cell)  # Excel's Jan-24 is a month, not a day
    try:
        with warnings.catch_warnings(action="ignore"):  # an unknown time zone cannot change the order
            moment: datetime = parser.parse(
                cell, dayfirst=day_first and not re.match(r"\d{4}", cell), default=datetime(2000, 1, 1)
            )
    except (ValueError, OverflowError):
        return None
    # dateutil swaps day and month for one cell where that helps, but a column has a single style.
    short = re.match(r"(\d\d?)[-/](\d\d?)[-/]", cell)
    if short and int(short[1 if day_first else 2]) != moment.day:
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
