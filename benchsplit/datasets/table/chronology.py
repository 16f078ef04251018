"""Putting dates in order. A table of prices needs only their order, and not the dates themselves.

01/02/03 can be read day first, month first or year first. We try all three styles on the whole column, and
keep those under which the column makes sense. It is refused only if those that remain order it differently.
"""

import re
from collections.abc import Sequence
from datetime import date, datetime
from functools import lru_cache
from typing import Any

import numpy as np

from benchsplit.core.errors import excerpt
from benchsplit.core.space import Array
from benchsplit.datasets.io.text import Text
from benchsplit.datasets.table.dates import CLOCK, DateFields, date_fields, is_monotone, without_clock
from benchsplit.datasets.table.zones import offsets_s

_STYLES = "dmy", "mdy", "ymd"  # the order of the day, the month and the year
_DAY_S = 86_400
_CENTURY_S = 36_525 * _DAY_S
_SCATTER = 3  # a style is rejected if the gaps between its dates are this many times those of another style


def sort_keys(text: Text, cells: Sequence[str], lines: Any) -> Array:
    """A number for each date, which is larger for a later one. `lines` has each date's line in the file."""
    import pandas as pd

    if re.match(r"\d{4}-\d\d-\d\d", cells[0]):  # pandas reads the ISO style quickly
        stamps = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
        if not stamps.hasnans:
            return np.asarray(stamps.asi8)
    codes, distinct = pd.factorize(np.array(cells, object))  # a table may repeat each date for each asset
    _, first_rows = np.unique(codes, return_index=True)
    return np.take(_best_reading(text, distinct, lines[first_rows]), np.array(codes))


def _best_reading(text: Text, cells: Sequence[str], lines: Any) -> Array:
    """The dates in seconds, under the likeliest style."""
    first, *others = _likely_readings(_possible_readings(text, cells, lines))
    for other in others:
        if (np.argsort(first) != np.argsort(other)).any():
            row = int((first != other).argmax())
            cause = "could be year-first, day-first or month-first, which order the rows differently"
            raise text.error(f"{excerpt(cells[row])} {cause}. Write the dates as 2024-01-31.", lines[row])
    return first


def _possible_readings(text: Text, cells: Sequence[str], lines: Any) -> dict[str, Array]:
    """The dates in seconds, for each style under which every cell is a real date."""
    readings = {style: np.array([_local_seconds(cell, style) for cell in cells]) for style in _STYLES}
    possible = {
        style: _in_one_zone(text, cells, lines, times)
        for style, times in readings.items()
        if not np.isnan(times).any()
    }
    if not possible:
        # Blame the cell that defeats the style that gets furthest.
        row = max(int(np.isnan(times).argmax()) for times in readings.values())
        cause = f"{excerpt(cells[row])} is not a date in the style of the others."
        raise text.error(f"{cause} Correct it.", lines[row])
    has_full_years = re.search(r"\d{4}", without_clock(cells[0]))
    if has_full_years:
        return possible
    return {style: _with_centuries(times) for style, times in possible.items()}


def _likely_readings(possible: dict[str, Array]) -> list[Array]:
    """Those under which the rows are sorted or, if they seem to be unsorted, close together."""
    candidates = list(possible.values())
    # A program that sorts 01/02/03 as text makes the rows look sorted under "ymd", whatever their true style.
    # So only the other two styles count as evidence.
    seem_sorted = any(is_monotone(times) for style, times in possible.items() if style != "ymd")
    if len(candidates[0]) > 2 and not seem_sorted:
        candidates = _least_scattered(candidates)
    return [times for times in candidates if is_monotone(times)] or candidates


def _least_scattered(readings: list[Array]) -> list[Array]:
    """A wrong style turns days into months or years, which widens both the median and the largest gap."""
    gaps = [np.quantile(np.diff(np.sort(times)), [0.5, 1]) for times in readings]
    return [
        times
        for times, own in zip(readings, gaps, strict=True)
        if not any((own > _SCATTER * other).all() for other in gaps)
    ]


def _local_seconds(cell: str, style: str) -> float:
    """What the cell's own clock shows under this style, or NaN. A two-digit year is taken as 20yy."""
    day, clock = without_clock(cell), CLOCK.search(cell)
    fields = date_fields(day)
    if fields is None:
        return np.nan
    parts = {"y": 0, "m": fields.named_month or 0, "d": 1}
    parts.update(zip(_meanings(day, fields, style), map(int, fields.numbers), strict=False))
    year = parts["y"] + 2000 if parts["y"] < 100 else parts["y"]
    try:
        midnight = date(year, parts["m"], parts["d"]).toordinal() * _DAY_S
        return midnight + _time_of_day_s(clock["time"]) if clock else midnight
    except (ValueError, OverflowError):
        return np.nan


def _meanings(day: str, fields: DateFields, style: str) -> str:
    """A letter d, m or y for each of the date's numbers. A four-digit year overrules the style."""
    numbers = fields.numbers
    has_two_parts = len(numbers) + (fields.named_month is not None) == 2
    begins_with_year, ends_with_year = len(numbers[0]) > 2, len(numbers[-1]) > 2
    if begins_with_year:  # 2024-01-31
        style = "ymd"
    elif ends_with_year and has_two_parts:  # 1/2024
        style = "mdy"
    elif ends_with_year and style == "ymd":  # 31/01/2024 cannot be read year first
        style = "dmy"

    if has_two_parts:
        # Excel's Jan-24 is a month of 2024. Its 24-Jan may be that too, or a day with no year.
        lacks_year = style == "dmy" and day[0].isdigit()
        style = style.replace("y" if lacks_year else "d", "")
    return style.replace("m", "") if fields.named_month else style


@lru_cache(maxsize=4096)
def _time_of_day_s(time: str) -> float:
    from dateutil.parser import parse

    midnight = datetime(1970, 1, 1)
    moment: datetime = parse(time, default=midnight)
    return (moment - midnight).total_seconds()


def _in_one_zone(text: Text, cells: Sequence[str], lines: Any, local_s: Array) -> Array:
    """Times that can be compared, from the readings of clocks that may be in several zones."""
    zones = [clock["zone"].strip() if clock else "" for clock in map(CLOCK.search, cells)]
    if len(set(zones)) == 1:
        return local_s
    offsets = offsets_s(zones, local_s)
    is_unknown = np.isnan(offsets)
    if not is_unknown.any():
        return local_s - offsets
    # If no zone has two rows on one day, the days give the order, and the offsets are not needed.
    has_one_time_a_day = len(set(zip(zones, local_s // _DAY_S, strict=True))) == len(cells)
    if has_one_time_a_day:
        return local_s
    row = int(is_unknown.argmax())
    cause = f"the rows are in several time zones, and that of {excerpt(cells[row])} is not certain."
    raise text.error(f"{cause} Write each zone as an offset, such as +05:30.", lines[row])


def _with_centuries(times: Array) -> Array:
    """Choose each two-digit year's century, so that 99 comes before 00.

    We take neighbouring rows to be less than half a century apart. If that does not sort the rows, we take
    no date to be more than ten years in the future.
    """
    has_years = times.max() >= date(2001, 1, 1).toordinal() * _DAY_S  # dates with no year were put in 2000
    # Dates with no year, such as 24-Dec and then 5-Jan, wrap round each year instead. 2000 had 366 days.
    periods = [_CENTURY_S] if has_years else [366 * _DAY_S, _CENTURY_S]
    for period in periods:
        unwrapped = np.unwrap(times, period=period)
        if is_monotone(unwrapped):
            return unwrapped
    in_ten_years = (date.today().toordinal() + 3650) * _DAY_S
    return np.where(times > in_ten_years, times - _CENTURY_S, times)
