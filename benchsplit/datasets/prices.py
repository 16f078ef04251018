"""From prices or returns to the mean and sample covariance of simple returns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from benchsplit.core.errors import excerpt, listing
from benchsplit.core.space import Array
from benchsplit.datasets.market import Market, require_room
from benchsplit.datasets.series import read_series
from benchsplit.datasets.table import Column, Table
from benchsplit.datasets.text import Text

_MISSING_CODES = (-99.99, -999.0, -9999.0)
_CHOICES = "Say which with --values prices, --values returns (0.01 is 1%) or --values percent."
_MEANINGS = {"prices": "prices", "returns": "returns (0.01 is 1%)", "percent": "returns in percent"}


def read(table: Table, drop: Sequence[str], values: str | None) -> Market:
    text = table.text
    frame, columns = read_series(table, drop, values)
    values, table.columns, columns = _with_percent_signs(text, columns, values), [], []
    frame = _without_empty_parts(text, frame.mask(frame.isin(_MISSING_CODES)))
    names, periods, data = list(frame.columns), [period for period, _ in frame.index], frame.to_numpy()
    kind = values or _recognise(text, data, frame.index[0][1])
    returns = data / 100 if kind == "percent" else data
    for row, j in np.argwhere(returns <= 0 if kind == "prices" else returns < -1)[:1]:
        cause = "a loss cannot exceed 100%. For returns in percent, give --values percent"
        if kind == "prices":
            cause = "a price must be positive. Leave the cell empty if it is unknown, or check --values"
        raise text.error(f"{excerpt(names[j])} has {data[row, j]:g}, and {cause}.", frame.index[row][1])
    if lag := int(kind == "prices"):
        returns = data[1:] / data[:-1] - 1
    complete = ~np.isnan(returns).any(axis=1)
    if not complete.all():
        gaps = listing([f"{names[j]} at {periods[i]}" for i, j in np.argwhere(np.isnan(data))])
        ends = [periods[row + lag] for row in np.flatnonzero(~complete)]
        dropped = f"Dropped {len(ends)} of {len(returns)} periods for all assets, ending {listing(ends)}."
        text.warnings.append(f"No value for {gaps}. {dropped}")
        if complete.sum() < 2:
            cause = "the assets share no time stamp, or too few for two complete periods"
            raise text.error(f"{cause}. No value for {gaps}. Align their dates, or use --drop.")
        returns = returns[complete]
    if len(returns) < 2:
        raise text.error(f"a covariance needs two complete periods, and there are {len(returns)}. Add rows.")
    require_room(len(names))
    first, last = np.flatnonzero(complete)[[0, -1]]
    span = f"{len(returns):,} periods from {periods[first]} to {periods[last + lag]}"
    text.notes.append(f"{len(names):,} assets ({listing(names)}) and {span}, read as {_MEANINGS[kind]}.")
    return Market(names, returns.mean(axis=0), np.atleast_2d(np.cov(returns, rowvar=False)))


def _with_percent_signs(text: Text, columns: list[Column], values: str | None) -> str | None:
    """Cells with a % sign were divided by 100 as they were read, so they are plain returns."""
    signed = [c for c in columns if c.spelt is not None and any(cell.endswith("%") for cell in c.spelt)]
    if signed and values == "prices":
        raise text.error(
            f"{excerpt(signed[0].name)} has % signs, so it is not prices. Check --values, or --drop it."
        )
    for column in columns if signed else ():
        if column not in signed and (np.abs(column.values) >= (values != "percent")).any():
            cause = f"{excerpt(signed[0].name)} has % signs and {excerpt(column.name)} has none."
            raise text.error(f"{cause} Give every asset in one unit, and leave out the rest with --drop.")
    return "returns" if signed else values


def _without_empty_parts(text: Text, frame: Any) -> Any:
    """Drop holidays, and assets so patchy that keeping them would cost most of the periods."""
    rows = frame.notna().any(axis=1).to_numpy()
    if rows.sum() < 2:
        raise text.error("there are fewer than two rows of values. Add rows.", frame.index[0][1])
    assets = frame.count() >= rows.sum() / 2
    if assets.sum() < 2:
        cause = f"{listing(list(frame.columns[~assets]))}: more than half of the values are missing"
        raise text.error(f"{cause}, or share no time stamp with the rest. A portfolio needs two assets.")
    if not rows.all():
        text.warnings.append(
            f"Dropped {listing([day for day, _ in frame.index[~rows]])}, where no asset has a value."
        )
    if not assets.all():
        text.warnings.append(
            f"Dropped {listing(list(frame.columns[~assets]))}: more than half of the values are missing."
        )
    return frame if rows.all() and assets.all() else frame.loc[rows, assets]


def _recognise(text: Text, data: Array, line: int) -> str:
    """Prices are positive and move slowly. Returns change sign and are small. Anything else is asked."""
    low, high = np.nanmin(data), np.nanmax(data)
    data = data[: max(1000, 10**6 // data.shape[1])]
    known, moves = data[~np.isnan(data)], np.diff(data, axis=0)
    if -1 <= low < 0 and np.median(np.abs(known[known != 0])) < 0.1:
        return "returns"
    changes = np.abs(moves / data[:-1])
    changes = changes[np.isfinite(changes)]
    if (known > 0).mean() > 0.9 and changes.size and np.median(changes) < 0.25:
        if (np.abs(np.nanmean(data, axis=0) - 1) < 0.05).all() and np.nanstd(moves) > 1.1 * known.std():
            remedy = "If so, subtract 1 and give --values returns. Otherwise give --values prices."
            raise text.error(f"the values hover around 1, like gross returns. {remedy}")
        return "prices"
    raise text.error(f"values from {low:g} to {high:g} are not plainly prices or returns. {_CHOICES}", line)
