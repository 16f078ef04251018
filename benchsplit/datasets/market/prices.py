"""From a table of prices or returns to the mean and the sample covariance of simple returns."""

from typing import Any

import numpy as np

from benchsplit.core.errors import InputError, excerpt, listing
from benchsplit.core.space import Array
from benchsplit.datasets.io.text import Text
from benchsplit.datasets.market.behaviour import prices_or_returns, refuse_non_assets
from benchsplit.datasets.market.model import Market, MarketOptions, require_room
from benchsplit.datasets.market.series import AssetSeries, DropAdvice, read_series
from benchsplit.datasets.table import DataTable

_IN_WORDS = {"prices": "prices", "returns": "returns (0.01 is 1%)", "percent": "returns in percent"}


def estimate(table: DataTable, options: MarketOptions) -> Market:
    """The market that the table's periods show. The table's columns are discarded, to free their memory."""
    text, series = table.text, read_series(table, options)
    table.columns.clear()
    _drop_empty_periods_and_assets(text, series)
    meaning = series.meaning or prices_or_returns(text, series.frame, series.are_headed_as_returns)
    if options.values != "prices":  # that flag is how the user insists that every column is an asset
        refuse_non_assets(text, series.frame, meaning, series.drop_advice)
    _refuse_impossible_values(text, series, meaning)

    names = list(series.frame.columns)
    returns, span = _complete_returns(text, series, meaning)
    require_room(len(names))
    text.notes.append(f"{len(names):,} assets ({listing(names)}) and {span}, read as {_IN_WORDS[meaning]}.")
    mean = returns.mean(axis=0)
    returns -= mean
    return Market(names, mean, returns.T @ returns * (1 / (len(returns) - 1)))


def _drop_empty_periods_and_assets(text: Text, series: AssetSeries) -> None:
    """Drop holidays, and assets that lack so many values that keeping them would cost most of the periods."""
    frame = series.frame
    has_values = frame.notna().any(axis=1).to_numpy()
    if has_values.sum() < 2:
        raise text.error("there are fewer than two rows of values. Add rows.")
    is_kept = frame.count() >= has_values.sum() / 2
    mostly_missing = f"{listing(list(frame.columns[~is_kept]))}: more than half of the values are missing"
    if is_kept.sum() < 2:
        raise text.error(
            f"{mostly_missing}, or share no time stamp with the rest. A portfolio needs two assets."
        )

    if not has_values.all():
        holidays = listing(list(series.periods[frame.index[~has_values]]))
        text.warnings.append(f"Dropped {holidays}, where no asset has a value.")
    if not is_kept.all():
        text.warnings.append(f"Dropped {mostly_missing}.")
    if not (has_values.all() and is_kept.all()):
        series.frame = frame.loc[has_values, is_kept]
        series.drop_advice = DropAdvice({name: series.drop_advice.flag_values[name] for name in series.frame})


def _refuse_impossible_values(text: Text, series: AssetSeries, meaning: str) -> None:
    """A price of zero or less, or a loss of more than everything."""
    lowest = series.frame.min()
    name, value = lowest.idxmin(), lowest.min()
    total_loss = -100 if meaning == "percent" else -1
    if meaning == "prices" and value <= 0:
        fault = "a price must be positive. Leave the cell empty if it is unknown"
    elif value < total_loss:
        fault = "a loss cannot exceed 100%. Leave the cell empty if it is a code for a missing value"
        if value >= -100:
            fault += ", or for returns in percent give --values percent"
    else:
        return
    raise text.error(f"{excerpt(name)} has {value:g}, and {fault}.", series.line_of_lowest[name])


def _complete_returns(text: Text, series: AssetSeries, meaning: str) -> tuple[Array, str]:
    """The returns of the periods in which every asset has one, and those periods in words."""
    values, dates = series.frame.to_numpy(), series.periods[series.frame.index]
    if meaning == "prices":
        returns, end_dates = values[1:] / values[:-1] - 1, dates[1:]
    else:
        returns, end_dates = values / (100 if meaning == "percent" else 1), dates
    if len(returns) < 2:
        raise text.error(f"a covariance needs two complete periods, and there are {len(returns)}. Add rows.")

    is_complete = ~np.isnan(returns).any(axis=1)
    if is_complete.sum() < 2:
        raise _no_common_periods(text, np.isnan(returns), series)
    if not is_complete.all():
        missing = [f"{series.frame.columns[j]} at {dates[i]}" for i, j in np.argwhere(np.isnan(values))]
        lost = list(end_dates[~is_complete])
        text.warnings.append(
            f"No value for {listing(missing)}. Dropped {len(lost)} of {len(returns)} periods for all "
            f"assets: those ending {listing(lost)}."
        )
        returns = returns[is_complete]
    return (
        returns,
        f"{len(returns):,} periods from {dates[is_complete.argmax()]} to {end_dates[is_complete][-1]}",
    )


def _no_common_periods(text: Text, is_missing: Any, series: AssetSeries) -> InputError:
    """A refusal that names the assets to drop. We drop the worst, one at a time, until two periods remain."""

    def complete_periods() -> int:
        return int((~is_missing.any(axis=1)).sum())

    blamed = []
    while complete_periods() < 2:
        # The worst asset spoils the most periods on its own. On a tie, it lacks the most values.
        spoilt_alone = is_missing[is_missing.sum(axis=1) == 1].sum(axis=0)
        missing_values = is_missing.sum(axis=0)
        worst = int(np.lexsort((missing_values, spoilt_alone))[-1])  # it sorts by its last key first
        blamed.append(series.frame.columns[worst])
        is_missing[:, worst] = False

    remedy = "Align their dates"
    if drop_flags := series.drop_advice.flags(blamed):
        remedy += f", or keep {complete_periods():,} periods with {drop_flags}"
    cause = "the assets share no time stamp, or too few for two complete periods"
    return text.error(f"{cause}, because of the gaps in {listing(blamed)}. {remedy}.")
