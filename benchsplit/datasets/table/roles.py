"""Telling measurements from columns that only date or number the rows.

Read as a price, a row number would be a riskless asset. Read as a feature, it would give away the labels of a
sorted file. In a series, the rows are periods and the columns are assets. Otherwise the rows are examples and
the columns are features.
"""

import re

import numpy as np

from benchsplit.core.space import Array
from benchsplit.datasets.table.columns import DataColumn, Role
from benchsplit.datasets.table.dates import COMPACT_DATE, is_monotone

# These match headings in lower case.
_ROW_NAMES_HEADING = re.compile(r"unnamed.*|id|index|row|#")
_IDENTIFIER_HEADING = re.compile(
    r"(.* )?(id|idx|no|nr|rownames?|#)|id .*|unnamed.*|index|userid|level 0"
    r"|(row|obs|observation|sample|record|case|serial|patient|subject|customer)( ?(id|code|num|number))*"
)
_DATE_HEADING = re.compile("date|datum|fecha|дата|日期|日付")
_TIME_HEADING = re.compile(r"(.* )?(date|datum|(date)?time|period|year|(time)?stamp|unix\w*|epoch)( .*)?")
_TIME_HEADING_IF_FIRST = re.compile(r"t|(date|time|period|year|month|week|day)\w*")

# The ranges in which numbers can be dates.
_EARLIEST_UNIX_TIME = 5e8  # 1985
_EARLIEST_COMPACT_DATE = 1e5  # yyyymm has six digits
_YEARS = 1800, 2200
_SPREADSHEET_DAYS = 20_000, 60_000  # 1954 to 2064
_LONGEST_MONTH_DAYS = 35  # from one month's last trading day to the next

# With fewer rows than these, measurements could have the same pattern by chance.
_ROWS_FOR_EQUAL_STEPS = 4
_ROWS_FOR_COUNTING = 5
_ROWS_FOR_SORTED_DATES = 6
_ROWS_FOR_SHUFFLED_NUMBERS = 20


def role_of(column: DataColumn, heading: str, before: list[DataColumn], *, is_series: bool) -> Role:
    """What the column holds, from its heading, its values and the columns before it.

    In a series, a year, a month or a day that has no heading is also given that name.
    """
    is_first = not before
    if is_first and not is_series and _holds_row_names(column, heading):
        return Role.IDENTIFIER
    if not np.isfinite(column.values).any():
        return Role.WORDS if column.has_words else Role.NUMBER

    if is_series:
        if not heading and column.is_whole:
            column.name = _unheaded_date_part(column.values, [other.name for other in before]) or column.name
        tells_time = _tells_time_in_series(column, is_first)
    else:
        tells_time = _are_timestamps(column.values, _has_time_heading(column, is_first), is_series=False)
    if tells_time:
        return Role.TIME
    if column.is_whole and _numbers_the_rows(column, heading, is_series=is_series, is_first=is_first):
        return Role.IDENTIFIER
    return Role.NUMBER


def _holds_row_names(column: DataColumn, heading: str) -> bool:
    """As pandas and R save them: under no heading or a generic one, and all different."""
    has_generic_heading = not heading or _ROW_NAMES_HEADING.fullmatch(heading.lower()) is not None
    return bool(column.headings) and has_generic_heading and len(set(column.cells)) == len(column.values)


def _has_time_heading(column: DataColumn, is_first: bool) -> bool:
    name = column.plain_name
    return bool(_TIME_HEADING.fullmatch(name) or (is_first and _TIME_HEADING_IF_FIRST.fullmatch(name)))


def _tells_time_in_series(column: DataColumn, is_first: bool) -> bool:
    if _DATE_HEADING.fullmatch(column.unnumbered_name):
        return True

    has_time_heading = _has_time_heading(column, is_first)
    values = column.values
    filled = values if is_first else values[~np.isnan(values)]  # a later asset's dates may end early
    if _are_timestamps(filled, has_time_heading, is_series=True):
        return True
    if is_first and _are_years_or_spreadsheet_days(values):
        return True
    if column.is_whole:
        return has_time_heading or column.date_part is not None
    return has_time_heading and is_monotone(values)  # such as 0.25 seconds


def _unheaded_date_part(values: Array, names_before: list[str]) -> str | None:
    """Rows may begin with 2024,1,5 under no heading."""
    low, high = values.min(), values.max()
    if not names_before:
        steps = set(np.unique(np.diff(values)))
        is_year = _YEARS[0] < low < _YEARS[1] and steps in ({0}, {0, 1}, {0, -1})
        return "year" if is_year else None
    if names_before == ["year"] and low >= 1 and high <= 12:
        return "month"
    if names_before == ["year", "month"] and low >= 1 and high <= 31:
        return "day"
    return None


def _are_timestamps(values: Array, has_time_heading: bool, *, is_series: bool) -> bool:
    """Whether the numbers are Unix times, or compact dates such as 20240131."""
    low, high = values.min(), values.max()
    if _EARLIEST_UNIX_TIME < low < high < np.inf:
        are_whole_minutes = not (values % 60).any()
        return has_time_heading or (is_monotone(values) and are_whole_minutes)
    if not low > _EARLIEST_COMPACT_DATE:
        return False
    is_sorted_series = is_series and len(values) >= _ROWS_FOR_SORTED_DATES and is_monotone(values)
    first_cells = (str(value).removesuffix(".0") for value in values[:100].tolist())
    return (has_time_heading or is_sorted_series) and all(map(COMPACT_DATE.fullmatch, first_cells))


def _are_years_or_spreadsheet_days(values: Array) -> bool:
    """Years may have fractions, as in 2024.25. A spreadsheet counts days from 1900."""
    if len(values) < _ROWS_FOR_SORTED_DATES or not is_monotone(values):
        return False
    low, high, steps = values.min(), values.max(), np.abs(np.diff(values))
    are_years = _YEARS[0] < low < high < _YEARS[1] and steps.max() <= 1
    are_days = _SPREADSHEET_DAYS[0] < low < high < _SPREADSHEET_DAYS[1] and steps.max() <= _LONGEST_MONTH_DAYS
    return bool(steps.min() > 0 and (are_years or are_days))


def _numbers_the_rows(column: DataColumn, heading: str, *, is_series: bool, is_first: bool) -> bool:
    """Whether a column of whole numbers only identifies the rows."""
    if is_series and is_first:  # this is where a series has its index, so little evidence is needed
        return _is_headed_as_identifier(column) or _has_equal_steps(column.values)
    is_unheaded_first = is_first and not heading
    return (
        _heading_shows_identifier(column, heading, is_series=is_series)
        or _counts_by_one(column.values, may_start_anywhere=is_unheaded_first)
        or _is_shuffled_count(column.values, may_have_holes=not is_series)
    )


def _heading_shows_identifier(column: DataColumn, heading: str, *, is_series: bool) -> bool:
    """Whether a heading such as `id` settles it. In a series, the values must bear the heading out."""
    if not heading or not _is_headed_as_identifier(column):
        return False
    if not is_series:
        return True
    could_be_asset = heading in ("Index", heading.upper())  # a market's index, or the ticker NO or ID
    return _are_all_different(column.values) and (is_monotone(column.values) or not could_be_asset)


def _counts_by_one(values: Array, *, may_start_anywhere: bool) -> bool:
    """Whether the numbers run like 1, 2, 3, …, up or down. Row numbers usually start at 0 or 1."""
    rows = len(values)
    steps_by_one = rows >= _ROWS_FOR_COUNTING and _has_equal_steps(values) and np.ptp(values) == rows - 1
    return bool(steps_by_one and (may_start_anywhere or values.min() in (0, 1)))


def _is_shuffled_count(values: Array, *, may_have_holes: bool) -> bool:
    """Whether the numbers fill a range in any order. A sample of rows has holes, so half of it will do."""
    rows = len(values)
    widest_range = 2 * rows if may_have_holes else rows
    fills_its_range = bool(np.ptp(values) < widest_range)
    return rows >= _ROWS_FOR_SHUFFLED_NUMBERS and fills_its_range and _are_all_different(values)


def _has_equal_steps(values: Array) -> bool:
    """Whether the numbers rise or fall by the same amount in every row, as 10, 20, 30, 40 do."""
    return bool(len(values) >= _ROWS_FOR_EQUAL_STEPS and np.ptp(values) > 0 and np.ptp(np.diff(values)) == 0)


def _are_all_different(values: Array) -> bool:
    return len(np.unique(values)) == len(values)


def _is_headed_as_identifier(column: DataColumn) -> bool:
    """Whether it has an identifier's heading, and more distinct values than half the number of rows."""
    return _has_identifier_heading(column) and len(np.unique(column.values)) > len(column.values) / 2


def _has_identifier_heading(column: DataColumn) -> bool:
    """Whether the table has a header, in which this column is blank or has a name such as `sample id`."""
    name = column.plain_name
    return bool(column.headings) and (not name or _IDENTIFIER_HEADING.fullmatch(name) is not None)
