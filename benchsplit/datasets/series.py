"""From a table's columns to one row for each period and one column for each asset."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from benchsplit.core.errors import excerpt, listing
from benchsplit.core.memory import require_memory
from benchsplit.datasets.columns import Column, Role
from benchsplit.datasets.dates import CLOCK, in_sequence, is_date, moments
from benchsplit.datasets.quotes import asset_columns
from benchsplit.datasets.table import Table

_TICKER = re.compile(r"(?i)ticker|symbol|asset|stock|code|name|permno|security|isin|(.*[ _])?id")


def read_series(table: Table, drop: Sequence[str], values: str | None) -> tuple[Any, Any, list[Column]]:
    """A frame of the table's row numbers by assets, oldest first; each row's period; and the columns used."""
    import pandas as pd

    text, columns = table.text, table.without(drop)
    periods, times, used = _periods(table, columns)
    columns = [column for column in columns if column not in used]
    _, firsts, rows = np.unique(times, return_index=True, return_inverse=True)
    keys = [
        c for c in columns if len(firsts) < len(rows) and (c.role == Role.WORDS or _TICKER.fullmatch(c.name))
    ]
    keys = [c for c in keys if not pd.MultiIndex.from_arrays([times, c.cells]).has_duplicates]
    table.leave_out([c for c in columns if c.role != Role.NUMBER and c not in keys])
    assets = asset_columns(text, [c for c in columns if c.role == Role.NUMBER and c not in keys], values)
    if keys:  # a long table
        if len(assets) != 1:
            found = listing([excerpt(column.name) for column in assets]) or "none"
            raise text.error(f"a row for each date and asset needs one value, not {found}. Use --drop.")
        places, names = pd.factorize(keys[0].cells)
        require_memory(32 * len(firsts) * len(names), f"Reading {text.name}", "Use fewer assets.")
        matrix = np.full((len(names), len(firsts)), np.nan)
        matrix[places, rows] = table.numbers(*assets)
        text.notes.append(f"Read {excerpt(next(iter(assets)).name)} for each {excerpt(keys[0].name)}.")
    elif len(firsts) < len(rows):
        row = pd.Index(times).duplicated().argmax()
        cause = f"the date {excerpt(periods[row])} is also on line {table.lines[firsts[rows[row]]]}."
        raise text.error(f"{cause} Keep one row for each date, or for each date and asset.", table.lines[row])
    else:
        names, matrix = list(assets.values()), np.empty((len(assets), len(firsts)))
        for series, column in zip(matrix, assets, strict=True):
            series[:] = table.numbers(column)[firsts]
        text.notes += ["The rows were sorted, oldest first."] * bool((np.diff(firsts) < 0).any())
    if len(names) < 2:
        cause = f"found {len(names)} asset{'s' * (not len(names))}, and a portfolio needs at least two."
        raise text.error(f"{cause} Give one column for each asset and one row for each date.")
    if (commonest := Counter(names).most_common(1)[0])[1] > 1:
        raise text.error(f"{commonest[1]} columns are named {excerpt(commonest[0])}. Rename or --drop some.")
    frame = pd.DataFrame(matrix.T, firsts, names, copy=False)
    days = pd.Series([CLOCK.sub("", p) for p in periods[firsts]] if np.isnan(matrix).any() else [])
    if (
        days.duplicated().any()
        and (by_day := frame.groupby(days.values, sort=False)).count().max(axis=None) == 1
    ):
        text.warnings.append("The assets have different time stamps, so they were matched by day.")
        frame = by_day.first().set_axis(firsts[~days.duplicated()])
    return frame, periods, list(assets)


def _periods(table: Table, columns: list[Column]) -> tuple[Any, Any, list[Column]]:
    """Each row's period as it was written, a number that orders them, and the columns that said so."""
    import pandas as pd

    text = table.text
    dates, times = ([c for c in columns if c.role == role] for role in (Role.DATE, Role.TIME))
    parts = {column.part: column for column in columns if column.part}
    for other in dates[1:]:  # each asset may have its own dates
        between = columns[columns.index(dates[0]) : columns.index(other)]
        if (
            other is not columns[-1]
            and Role.NUMBER in (c.role for c in between)
            and any(other.cells != dates[0].cells)
        ):
            raise text.error(f"{excerpt(other.name)} holds other dates than the first. Align or --drop them.")
    if dates or ({"year", "month"} <= parts.keys() and "other" not in parts):
        used = dates[:1] or [parts[part] for part in ("year", "month", "day") if part in parts]
        periods = (
            used[0].cells
            if dates
            else np.array([*map("-".join, zip(*(c.cells for c in used), strict=True))], object)
        )
        for clock in (c for c in columns if c.role == Role.WORDS and CLOCK.fullmatch(c.cells[0])):
            if not CLOCK.search(periods[0]):
                periods, used = periods + " " + clock.cells, [*used, clock]
        return periods, moments(text, periods, table.lines), used
    if times:
        times.sort(
            key=lambda c: (
                ("year", "month", "day", c.part).index(c.part) if "year" in parts else -c.values.max()
            )
        )
        first, middle = times[0].values, times[0].values // np.where(times[0].values < 1e6, 100, 10_000) % 100
        if (
            first.max() > 1e5 and first.max() < 1e8 and ((middle >= 1) & (middle <= 31)).all()
        ):  # 240131 or 31012024
            digits = [cell.zfill(6 if first.max() < 1e6 else 8) for cell in times[0].cells]
            return (
                times[0].cells,
                moments(text, [f"{d[:2]}-{d[2:4]}-{d[4:]}" for d in digits], table.lines),
                times,
            )
        return (
            times[0].cells,
            pd.MultiIndex.from_arrays([c.values for c in times]).factorize(sort=True)[0],
            times,
        )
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
    counters = [column for column in columns[:1] if column.role == Role.COUNTER]
    oldest = f"the lowest {excerpt(counters[0].name)}" if counters else "the first row"
    text.warnings.append(f"There is no column of dates, so {oldest} is taken as the oldest.")
    periods = np.array([f"line {line}" for line in table.lines], object)
    return periods, counters[0].values if counters else table.lines, counters
