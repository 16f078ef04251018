"""Which columns of a price table tell the time, and the order that they give its rows."""

import re
from typing import Any

import numpy as np

from benchsplit.core.errors import excerpt
from benchsplit.datasets.columns import Column, Role
from benchsplit.datasets.dates import CLOCK, COMPACT, in_sequence, is_date, moments
from benchsplit.datasets.table import Table


def read_periods(table: Table, columns: list[Column]) -> tuple[Any, Any, list[Column]]:
    """Each row's period as it was written, a number that orders them, and the columns that said so."""
    dates, times = ([c for c in columns if c.role == role] for role in (Role.DATE, Role.TIME))
    parts = {column.part: column for column in columns if column.part}
    for other in (other for other in dates[1:] if other is not columns[-1]):  # each asset may have its own
        between = columns[columns.index(dates[0]) : columns.index(other)]
        if Role.NUMBER in (column.role for column in between) and any(other.cells != dates[0].cells):
            cause = f"{excerpt(other.name)} holds other dates than the first."
            raise table.text.error(f"{cause} Align or --drop them.")
    month = parts.get("month", parts.get("quarter"))
    if dates or ("year" in parts and month and ("day" in parts or "week" not in parts)):
        used = dates[:1] or [column for column in (parts["year"], month, parts.get("day")) if column]
        periods = used[0].cells
        for column in used[1:]:
            periods = periods + "-" + column.cells
        for clock in (c for c in columns if c.role == Role.WORDS and CLOCK.fullmatch(c.cells[0])):
            if not CLOCK.search(periods[0]):
                periods, used = periods + " " + clock.cells, [*used, clock]
        hours = [c for c in times if c.part in ("hour", "minute", "second") or c.words == "time"]
        return periods, _ranks(moments(table.text, periods, table.lines), hours), used + hours
    if not times:
        return _without_dates(table, columns)
    by_size = ("year", "quarter", "month", "week", "day")
    times.sort(key=lambda c: (*by_size, c.part).index(c.part) if "year" in parts else -c.values.max())
    order, cells = table.numbers(times[0]), times[0].cells
    for row in np.flatnonzero(np.isnan(order))[:1]:
        raise table.text.error("the date is missing. Fill it in, or remove the row.", table.lines[row])
    middle = order // (100 if (is_short := order.max() < 1e6) else 10_000) % 100
    is_packed = 1e5 < order.max() < 1e8 and 1 <= middle.min() <= middle.max() <= 31  # 240131 or 31012024
    if is_packed and not all(map(COMPACT.fullmatch, cells)):
        digits = [cell.zfill(6 if is_short else 8) for cell in cells]
        order = moments(table.text, [f"{d[:2]}-{d[2:4]}-{d[4:]}" for d in digits], table.lines)
    return cells, _ranks(order, times[1:]), times


def _ranks(first: Any, finer: list[Column]) -> Any:
    keys = [first, *(column.values for column in finer)]
    return np.unique(np.rec.fromarrays(keys), return_inverse=True)[1] if finer else first


def _without_dates(table: Table, columns: list[Column]) -> tuple[Any, Any, list[Column]]:
    import pandas as pd

    text, (first, *others) = table.text, columns or table.columns
    if sum(is_date(c.name) or bool(re.fullmatch(r"(19|20)\d\d", c.name)) for c in columns) > len(columns) / 2:
        raise text.error("the dates run along the header. Transpose the table, to one row for each date.")
    for column in (column for column in columns[:2] if column.role == Role.WORDS):  # 2024-W05, or Week 7
        if all(fields := [tuple(map(int, re.findall(r"\d{1,18}", cell))) for cell in column.cells]):
            order = pd.Series(fields).factorize(sort=True)[0]
            if in_sequence(order) and order.any() and max(fields[0][1:], default=0) < 1800:
                return column.cells, order, [column]
            if len(fields[0]) > 1 or fields[0][0] > 1800:
                cause = f"{excerpt(column.cells[0])} is not a date in a known style. Write it as 2024-01-31."
                raise text.error(f"{cause} If the oldest row is first, --drop the column.", table.lines[0])
    is_numbered = len(others) > len(table.lines) and all(re.search(r"\d", c.name) for c in others)
    if first.role == Role.WORDS and (is_numbered or first.words in ("ticker", "symbol", "asset")):
        cause = f"the rows seem to be assets, such as {excerpt(first.cells[0])}, and there are no dates."
        raise text.error(f"{cause} Transpose the table, or --drop that column if the rows are periods.")
    counters = [first] if first.role == Role.COUNTER else []
    oldest = f"the lowest {excerpt(first.name)}" if counters else "the first row"
    text.warnings.append(f"There is no column of dates, so {oldest} is taken as the oldest.")
    periods = np.array([f"line {line}" for line in table.lines], object)
    return periods, first.values if counters else table.lines, counters
