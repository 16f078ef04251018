"""From a table of prices or returns to the mean and sample covariance of simple returns."""

import numpy as np

from benchsplit.core.errors import excerpt, listing
from benchsplit.core.space import Array
from benchsplit.datasets.market import Market, require_room
from benchsplit.datasets.series import Series, read_series
from benchsplit.datasets.text import Text

_MISSING_CODES = (-99.99, -999.0, -9999.0)
_CHOICES = "Say which with --values prices, --values returns (0.01 is 1%) or --values percent."
_MEANINGS = {"prices": "prices", "returns": "returns (0.01 is 1%)", "percent": "returns in percent"}


def read(text: Text, values: str | None) -> Market:
    series = _without_empty_parts(text, read_series(text))
    kind = values or _recognise(text, series)
    if series.in_percent:
        if kind == "prices":
            raise text.error("the values carry % signs, so they are not prices. Leave out --values.")
        kind = "returns"  # the signs have been applied already
    returns = _returns(text, series, kind)
    complete = np.isnan(returns).sum(axis=1) == 0
    if not complete.all():
        gaps = [f"{series.names[j]} at {series.periods[i]}" for i, j in np.argwhere(np.isnan(series.values))]
        ends = [
            end for end, whole in zip(series.periods[-len(returns) :], complete, strict=True) if not whole
        ]
        text.warnings.append(
            f"No value for {listing(gaps)}. Dropped {len(ends)} of {len(returns)} periods for all assets, "
            f"ending {listing(ends)}."
        )
    returns = returns[complete]
    if len(returns) < 2:
        raise text.error(f"a covariance needs two complete periods, and there are {len(returns)}. Add rows.")
    count = len(series.names)
    require_room(count)
    text.notes.append(
        f"{count:,} assets ({listing(series.names)}) and {len(returns):,} periods from {series.periods[0]} "
        f"to {series.periods[-1]}, read as {_MEANINGS[kind]}."
    )
    return Market(series.names, returns.mean(axis=0), np.cov(returns, rowvar=False))


def _without_empty_parts(text: Text, series: Series) -> Series:
    """Drop holidays, and assets so patchy that keeping them would cost most of the periods."""
    values = np.where(np.isin(series.values, _MISSING_CODES), np.nan, series.values)
    rows = np.isfinite(values).sum(axis=1) > 0
    if rows.sum() < 2:
        raise text.error("there are fewer than two rows of values. Add rows.", series.lines[0])
    assets = np.isnan(values[rows]).mean(axis=0) <= 0.5
    if not assets.any():
        raise text.error("every asset lacks more than half of its values. Fill in the gaps.")
    if not rows.all():
        empty = [period for period, kept in zip(series.periods, rows, strict=True) if not kept]
        text.warnings.append(f"Dropped {listing(empty)}, where no asset has a value.")
    if not assets.all():
        patchy = [name for name, kept in zip(series.names, assets, strict=True) if not kept]
        text.warnings.append(f"Dropped {listing(patchy)}: more than half of the values are missing.")
    kept = np.flatnonzero(rows)
    return Series(
        [series.names[j] for j in np.flatnonzero(assets)],
        values[rows][:, assets],
        [series.periods[i] for i in kept],
        [series.lines[i] for i in kept],
        series.in_percent,
    )


def _recognise(text: Text, series: Series) -> str:
    """Prices are positive and move slowly. Returns change sign and are small. Anything else is asked."""
    known = series.values[~np.isnan(series.values)]
    sizes = np.abs(known[known != 0])
    if series.in_percent or (known.min() < 0 and known.min() >= -1 and np.median(sizes) < 0.1):
        return "returns"
    moves = np.diff(series.values, axis=0)
    with np.errstate(all="ignore"):
        changes = np.abs(moves / series.values[:-1])
    changes = changes[np.isfinite(changes)]
    if (known > 0).mean() > 0.9 and changes.size and np.median(changes) < 0.25:
        if (np.abs(np.nanmean(series.values, axis=0) - 1) < 0.05).all() and np.nanstd(
            moves
        ) > 1.1 * known.std():
            raise text.error(
                "the values hover around 1, like gross returns. If so, subtract 1 and give --values returns. "
                "Otherwise give --values prices."
            )
        return "prices"
    raise text.error(
        f"values from {known.min():g} to {known.max():g} are not plainly prices or returns. {_CHOICES}",
        series.lines[0],
    )


def _returns(text: Text, series: Series, kind: str) -> Array:
    values = series.values / 100 if kind == "percent" else series.values
    if (impossible := np.argwhere(values <= 0 if kind == "prices" else values < -1)).size:
        row, column = impossible[0]
        cause = (
            "a price must be positive. Leave the cell empty if it is unknown, or check --values"
            if kind == "prices"
            else "a loss cannot exceed 100%. For returns in percent, give --values percent"
        )
        value = series.values[row, column]
        raise text.error(f"{excerpt(series.names[column])} has {value:g}, and {cause}.", series.lines[row])
    return values[1:] / values[:-1] - 1 if kind == "prices" else values
