"""The periods of a table of prices, and the period to which each value belongs.

Usually one date serves a whole row. But each asset may have its own dates, as in `Date,AAA,Date,BBB`.
"""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from benchsplit.core.errors import excerpt
from benchsplit.datasets.market.times import row_times
from benchsplit.datasets.table import DataTable
from benchsplit.datasets.table.columns import DataColumn, Role
from benchsplit.datasets.table.dates import is_date

NO_PERIOD = -1


@dataclass
class Periods:
    """A table's periods, oldest first."""

    names: Any  # as the file writes them
    of_rows: Any  # for each row, the index of its period
    time_columns: list[DataColumn]
    # For a column with dates of its own, this takes the place of `of_rows`.
    of_columns: dict[DataColumn, Any] = field(default_factory=dict)

    def of_values(self, column: DataColumn) -> Any:
        """For each of the column's values, the index of its period, or NO_PERIOD if it has no date."""
        return self.of_columns.get(column, self.of_rows)


def read_periods(table: DataTable, columns: list[DataColumn]) -> Periods:
    """The periods, from those of the table's columns that the user has not dropped."""
    dates_of = _pair_values_with_dates(table, columns)
    if dates_of and _are_separate_calendars(table, columns, list(dict.fromkeys(dates_of.values()))):
        return _aligned(table, dates_of)
    times = row_times(table, columns)
    _, first_rows, of_rows = np.unique(times.sort_keys, return_index=True, return_inverse=True)
    return Periods(times.written[first_rows], of_rows, times.columns)


def _holds_whole_dates(column: DataColumn) -> bool:
    return column.role == Role.DATE or (column.role == Role.TIME and not column.date_part)


def _first_dates(columns: list[DataColumn]) -> DataColumn | None:
    return next(filter(_holds_whole_dates, columns), None)


def _pair_values_with_dates(table: DataTable, columns: list[DataColumn]) -> dict[DataColumn, DataColumn]:
    """For each column of numbers, the column of dates that it stands beside."""
    first = _first_dates(columns)
    if first is None:
        return {}
    # An asset's own dates count even if the user dropped them. Otherwise it would get another asset's dates.
    date_columns = [
        column
        for column in filter(_holds_whole_dates, table.columns)
        if _are_in_one_style(first, column) and (column in columns or _is_like_first_dates(first, column))
    ]
    value_columns = {column for column in columns if column.role == Role.NUMBER}
    order = [column for column in table.columns if column in date_columns or column in value_columns]
    ends_with_dates = order[-1] in date_columns and _is_like_first_dates(first, order[-1])
    if order[0] in value_columns and ends_with_dates:  # each asset's dates follow its values
        order.reverse()

    dates_of = {}
    current = next(column for column in order if column in date_columns)
    for column in order:
        if column in date_columns:
            current = column
        else:
            dates_of[column] = current
    return dates_of


def _are_separate_calendars(
    table: DataTable, columns: list[DataColumn], date_columns: list[DataColumn]
) -> bool:
    """Whether these columns give each asset its own dates, unlike, say, a trade date and a payment date."""
    if all((column.cells == date_columns[0].cells).all() for column in date_columns[1:]):
        return False
    first = _first_dates(columns)
    assert first is not None
    for column in date_columns:
        dates = column.cells[_has_date(column)]
        if len(set(dates)) == len(dates):
            continue
        # Some date comes twice, so this may be no asset's calendar. If it is the first column of dates, the
        # table has a row for each date and asset. If it holds numbers, it may be a month such as 202401.
        if column is first or column.role == Role.TIME:
            return False
        if not _is_like_first_dates(first, column):
            cause = f"{excerpt(column.name)} holds other dates than the first, and some of them twice."
            remedy = f"If they are not those of the values beside them, give {table.drop_flags(column)}."
            raise table.text.error(f"{cause} {remedy}")
    return True


def _has_date(dates: DataColumn) -> Any:
    """Which rows have a date in this column."""
    if dates.role == Role.TIME:
        return ~np.isnan(dates.values)
    return np.array([bool(re.search(r"\d", cell)) for cell in dates.cells])


def _are_in_one_style(first: DataColumn, other: DataColumn) -> bool:
    """Whether two columns tell the time in the same way, unlike a date and a Unix time."""
    if other.role == Role.DATE:
        return first.role == Role.DATE
    if first.role == Role.DATE:  # 20240131 may have been taken for a date in one and a number in the other
        return len(other.cells[0]) == len(first.cells[0]) and is_date(other.cells[0])
    return bool(np.isin(other.values, first.values).any())


def _is_like_first_dates(first: DataColumn, other: DataColumn) -> bool:
    """Whether a column is like the first column of dates, by its heading or by its first date."""
    return first.unnumbered_name == other.unnumbered_name or first.cells[0] == other.cells[0]


def _aligned(table: DataTable, dates_of: dict[DataColumn, DataColumn]) -> Periods:
    """The periods of all the columns of dates together. We stack those columns, and read them as one."""
    dated_rows = {dates: np.flatnonzero(_has_date(dates)) for dates in dates_of.values()}
    date_columns = list(dated_rows)
    stacked = replace(
        date_columns[0],
        values=np.concatenate([dates.values[rows] for dates, rows in dated_rows.items()]),
        written=np.concatenate([dates.cells[rows] for dates, rows in dated_rows.items()]),
        role=Role.DATE if any(dates.role == Role.DATE for dates in date_columns) else Role.TIME,
    )
    stacked_lines = np.concatenate([table.lines[rows] for rows in dated_rows.values()])
    times = row_times(DataTable(table.text, [stacked], stacked_lines), [stacked])
    _, first_rows, stacked_periods = np.unique(times.sort_keys, return_index=True, return_inverse=True)

    # Deal the periods back to the columns that they came from.
    periods_of, start = {}, 0
    for dates, rows in dated_rows.items():
        periods_of[dates] = np.full(len(table.lines), NO_PERIOD)
        periods_of[dates][rows] = stacked_periods[start : start + len(rows)]
        start += len(rows)
    table.text.notes.append(f"The assets were aligned by their own dates, in {len(date_columns)} columns.")
    of_columns = {column: periods_of[dates] for column, dates in dates_of.items()}
    return Periods(times.written[first_rows], np.arange(len(table.lines)), date_columns, of_columns)
