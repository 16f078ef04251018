"""From a table's columns to one row for each period and one column for each asset."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from benchsplit.core.errors import excerpt, listing
from benchsplit.core.memory import require_memory
from benchsplit.datasets.columns import Column, Role
from benchsplit.datasets.dates import CLOCK
from benchsplit.datasets.periods import read_periods
from benchsplit.datasets.quotes import asset_columns
from benchsplit.datasets.table import Table, is_position

_TICKER = re.compile(r"ticker|symbol|asset|stock|code|name|permno|security|isin|(.* )?id")


def read_series(table: Table, drop: Sequence[str], values: str | None) -> tuple[Any, Any, list[Column]]:
    """A frame of the table's row numbers by assets, oldest first; each row's period; and the columns used."""
    import pandas as pd

    text, headings = table.text, Counter(column.name.casefold() for column in table.columns)
    # An asset may have several columns or none of its own, so such names wait until the assets are known.
    named = [name for name in drop if not is_position(name, len(table.columns))]
    waiting = {name.casefold(): name for name in named if headings[name.casefold()] != 1}
    columns = table.without([name for name in drop if name.casefold() not in waiting])
    periods, times, used = read_periods(table, columns)
    _, firsts, rows = np.unique(times, return_index=True, return_inverse=True)
    keys = _asset_keys([column for column in columns if column not in used], rows)
    columns = [column for column in columns if column not in (*used, *keys)]
    table.leave_out([column for column in columns if column.role != Role.NUMBER])
    assets = asset_columns(text, [c for c in columns if c.role == Role.NUMBER], values, is_long=bool(keys))
    places, names = pd.factorize(keys[0].cells) if keys else (0, list(assets.values()))
    for row in np.flatnonzero(pd.Index(slots := places * len(firsts) + rows).duplicated())[:1]:
        cause = f"the date {excerpt(periods[row])} is also on line {table.lines[slots == slots[row]][0]}."
        raise text.error(f"{cause} Keep one row for each date, or for each date and asset.", table.lines[row])
    table.without([waiting[name] for name in waiting.keys() - set(map(str.casefold, names))])  # refuses them
    require_memory(32 * len(firsts) * len(names), f"Reading {text.name}", "Use fewer assets.")
    matrix, kept = np.full((len(names), len(firsts)), np.nan), [n.casefold() not in waiting for n in names]
    if keys and len(assets) != 1:
        found = listing([excerpt(column.name) for column in assets]) or "none"
        raise text.error(f"a row for each date and asset needs one value, not {found}. Use --drop.")
    if keys:
        matrix[places, rows] = table.numbers(*assets)
        text.notes.append(f"Read {excerpt(next(iter(assets)).name)} for each {excerpt(keys[0].name)}.")
    else:
        for series, column in compress(zip(matrix, assets, strict=True), kept):
            series[:] = table.numbers(column)[firsts]
        text.notes += ["The rows were sorted, oldest first."] * bool((np.diff(firsts) < 0).any())
    if len(names := list(compress(names, kept))) < 2:
        cause = f"found {len(names)} asset{'s' * (not names)}, and a portfolio needs at least two."
        raise text.error(f"{cause} Give one column for each asset and one row for each date.")
    if (commonest := Counter(names).most_common(1)[0])[1] > 1:
        raise text.error(f"{commonest[1]} columns are named {excerpt(commonest[0])}. Rename or --drop some.")
    frame = pd.DataFrame((matrix if all(kept) else matrix[kept]).T, firsts, names, copy=False)
    days = pd.Series([CLOCK.sub("", p) for p in periods[firsts]] if np.isnan(matrix).any() else [])
    by_day = frame.groupby(days.values, sort=False) if days.duplicated().any() else None
    if by_day is not None and by_day.count().max(axis=None) == 1:
        text.warnings.append("The assets have different time stamps, so they were matched by day.")
        frame = by_day.first().set_axis(firsts[~days.duplicated()])
    return frame, periods, list(assets)


def _asset_keys(columns: list[Column], rows: Any) -> list[Column]:
    """In a long table, the columns that say which asset a row is about, the most telling first."""
    if 2 * len(rows) < 3 * (rows.max() + 1):  # few dates recur, as when each exchange has its own time
        named = [c for c in columns if c.role == Role.WORDS and c.words in ("ticker", "symbol")]
        return [column for column in named if 1 < len(set(column.cells)) <= len(rows) / 3]
    most = 2 * np.bincount(rows).max()
    keys = [c for c in columns if c.role == Role.WORDS or _TICKER.fullmatch(c.words)]
    codes = (c for c in columns if c.role == Role.NUMBER and (c.is_whole or np.isinf(c.values).any()))
    keys = keys or [column for column in codes if len(np.unique(column.values)) <= most]
    return sorted(keys, key=lambda column: -len(set(zip(rows.tolist(), column.cells, strict=True))))
