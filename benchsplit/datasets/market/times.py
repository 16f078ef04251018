"""Each row's time, from a column of dates, from columns for a date's parts, or from the order of the rows."""

import re
from typing import Any, NamedTuple

import numpy as np

from benchsplit.core.errors import excerpt
from benchsplit.datasets.table import DataTable
from benchsplit.datasets.table.chronology import sort_keys
from benchsplit.datasets.table.columns import DataColumn, Role
from benchsplit.datasets.table.dates import CLOCK, COMPACT_DATE, is_date, is_monotone
from benchsplit.datasets.table.zones import is_zone

_COARSEST_FIRST = ("year", "quarter", "month", "week", "day")
_PARTS_OF_A_DAY = ("hour", "minute", "second")
_EARLIEST_YEAR = 1800


class RowTimes(NamedTuple):
    """When each row is."""

    written: Any  # as the file has it
    sort_keys: Any  # larger for a later row
    columns: list[DataColumn]  # that gave the time


def row_times(table: DataTable, columns: list[DataColumn]) -> RowTimes:
    """The rows' times, from the best evidence that these columns give."""
    numeric_times = [column for column in columns if column.role == Role.TIME]
    date_columns = _columns_of_the_date(columns)
    if date_columns:
        return _from_dates(table, columns, date_columns)
    if numeric_times:
        return _from_numbers(table, columns, numeric_times)
    _refuse_dates_in_header(table, columns)
    return _from_numbered_words(table, columns) or _from_row_order(table, columns)


def _columns_of_the_date(columns: list[DataColumn]) -> list[DataColumn]:
    """The first column of dates, or else the columns of the year, the month and any day."""
    for column in columns:
        if column.role == Role.DATE:
            return [column]
    parts = {column.date_part: column for column in columns if column.date_part}
    month = parts.get("month", parts.get("quarter"))
    if "year" not in parts or month is None:
        return []
    if "day" in parts:
        return [parts["year"], month, parts["day"]]
    return [] if "week" in parts else [parts["year"], month]  # a month would not tell its weeks apart


def _from_dates(table: DataTable, columns: list[DataColumn], date_columns: list[DataColumn]) -> RowTimes:
    written = date_columns[0].cells
    for column in date_columns[1:]:
        written = written + "-" + column.cells
    clock_and_zone = _clock_and_zone(columns, first_date=written[0])
    for column in clock_and_zone:
        written = written + " " + column.cells

    within_day = [
        column
        for column in columns
        if column.role == Role.TIME and (column.date_part in _PARTS_OF_A_DAY or column.plain_name == "time")
    ]
    keys = _with_ties_broken(sort_keys(table.text, written, table.lines), within_day)
    return RowTimes(written, keys, [*date_columns, *clock_and_zone, *within_day])


def _clock_and_zone(columns: list[DataColumn], first_date: str) -> list[DataColumn]:
    """The columns that hold the time of day and the time zone, where the dates do not."""
    word_columns = [column for column in columns if column.role == Role.WORDS]
    found = []
    clock = CLOCK.search(first_date)
    if clock is None:
        found = [column for column in word_columns if CLOCK.fullmatch(column.cells[0])][:1]
        clock = CLOCK.search(found[0].cells[0]) if found else None
    if clock is not None and not clock["zone"]:
        found += [column for column in word_columns if all(map(is_zone, set(column.cells)))][:1]
    return found


def _from_numbers(table: DataTable, columns: list[DataColumn], numeric_times: list[DataColumn]) -> RowTimes:
    """Such as a Unix time, or a year and a week. The coarsest orders the rows, and the rest break ties."""

    def rank_of_part(column: DataColumn) -> int:
        part = column.date_part
        return _COARSEST_FIRST.index(part) if part in _COARSEST_FIRST else len(_COARSEST_FIRST)

    if any(column.date_part == "year" for column in columns):
        coarsest, *finer = sorted(numeric_times, key=rank_of_part)
    else:  # the largest numbers, such as Unix times, are the likeliest to be whole dates
        coarsest, *finer = sorted(numeric_times, key=lambda column: -column.values.max())
    keys = _with_ties_broken(_numeric_sort_keys(table, coarsest), finer)
    return RowTimes(coarsest.cells, keys, [coarsest, *finer])


def _numeric_sort_keys(table: DataTable, column: DataColumn) -> Any:
    """Numbers order themselves, unless they are dates without separators, such as 240131 or 31012024."""
    times = table.numbers(column)
    if np.isnan(times).any():
        line = table.lines[np.isnan(times).argmax()]
        raise table.text.error("the date is missing. Fill it in, or remove the row.", line)
    has_6_to_8_digits = 1e5 < times.max() < 1e8
    digits = 6 if times.max() < 1e6 else 8  # a leading zero may have been lost
    # In ddmmyy, mmddyy and yymmdd alike, the third and fourth digits are a day or a month.
    second_pair = times // 10 ** (digits - 4) % 100
    could_be_dates = has_6_to_8_digits and second_pair.min() >= 1 and second_pair.max() <= 31
    if not could_be_dates or all(map(COMPACT_DATE.fullmatch, column.cells)):  # 20240131 orders itself
        return times
    padded = [cell.zfill(digits) for cell in column.cells]
    return sort_keys(table.text, [f"{cell[:2]}-{cell[2:4]}-{cell[4:]}" for cell in padded], table.lines)


def _with_ties_broken(keys: Any, finer: list[DataColumn]) -> Any:
    """Numbers that order the rows by `keys`, and then by each finer part of the time."""
    if not finer:
        return keys
    records = np.rec.fromarrays([keys, *(column.values for column in finer)])
    _, ranks = np.unique(records, return_inverse=True)
    return ranks


def _refuse_dates_in_header(table: DataTable, columns: list[DataColumn]) -> None:
    dated = [c for c in columns if is_date(c.name) or re.fullmatch(r"(19|20)\d\d", c.name)]
    if len(dated) > len(columns) / 2:
        raise table.text.error(
            "the dates run along the header. Transpose the table, to one row for each date."
        )


def _from_numbered_words(table: DataTable, columns: list[DataColumn]) -> RowTimes | None:
    """Periods such as `2024-W05` or `Week 7`, in one of the first two columns."""
    import pandas as pd

    for column in columns[:2]:
        if column.role != Role.WORDS:
            continue
        numbers = [tuple(map(int, re.findall(r"\d{1,18}", cell))) for cell in column.cells]
        if not all(numbers):
            continue
        ranks, _ = pd.Series(numbers).factorize(sort=True)
        first_number, *later_numbers = numbers[0]
        # The ranks go by the first number, which is wrong if the year comes later, as in `W05 2024`.
        has_year_later = any(number >= _EARLIEST_YEAR for number in later_numbers)
        if is_monotone(ranks) and ranks.any() and not has_year_later:
            return RowTimes(column.cells, ranks, [column])
        is_meant_as_date = bool(later_numbers) or first_number > _EARLIEST_YEAR
        if is_meant_as_date:
            cause = f"{excerpt(column.cells[0])} is not a date in a known style. Write it as 2024-01-31."
            remedy = f"If the oldest row is first, give {table.drop_flags(column)}."
            raise table.text.error(f"{cause} {remedy}", table.lines[0])
    return None


def _from_row_order(table: DataTable, columns: list[DataColumn]) -> RowTimes:
    """With no dates, the rows are taken in the order of their numbers or of their lines."""
    first, *others = columns or table.columns
    columns_look_like_periods = len(others) > len(table.lines) and all(
        re.search(r"\d", c.name) for c in others
    )
    first_names_assets = first.plain_name in ("ticker", "symbol", "asset")
    if first.role == Role.WORDS and (columns_look_like_periods or first_names_assets):
        cause = f"the rows seem to be assets, such as {excerpt(first.cells[0])}, and there are no dates."
        remedy = f"Transpose the table, or if the rows are periods, give {table.drop_flags(first)}."
        raise table.text.error(f"{cause} {remedy}")

    is_numbered = first.role == Role.IDENTIFIER
    oldest = f"the lowest {excerpt(first.name)}" if is_numbered else "the first row"
    table.text.warnings.append(f"There is no column of dates, so {oldest} is taken as the oldest.")
    written = np.array([f"line {line}" for line in table.lines], object)
    return RowTimes(written, first.values, [first]) if is_numbered else RowTimes(written, table.lines, [])
