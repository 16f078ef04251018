"""Judging columns by how their values behave, where no heading says what they are.

Each `frame` is pandas's, with a column for each asset and a row for each period, oldest first. The limits
below are rules of thumb about markets. Where they do not decide, the user is asked to.
"""

from typing import Any

import numpy as np

from benchsplit.datasets.io.text import Text, quoted_list
from benchsplit.datasets.market.series import DropAdvice

_SAMPLED_PERIODS = 10_000
_PERIODS_FOR_A_PATTERN = 10  # in fewer, a real asset could show one by chance

_SMALL_RETURN = 0.1  # the median return is below this, even over a month
_SLOW_MOVE = 0.25  # a price's median move is below this share of it, even over a year
_POSITIVE_SHARE = 0.9  # of the cells. Prices with a few zeros are still prices, and are refused as such.
_NEAR_ONE = 0.05  # the mean of gross returns, 1 + r, is this close to 1
_BRISK_MOVE = 0.03  # a volume's median move is above this share of it
_INDEPENDENT_CHANGES = 1.1  # a little below √2, to allow for chance: see `_are_like_gross_returns`
_TIMES_FASTER = 5  # a column stands out if it moves this many times as fast as the other assets
_TIMES_LARGER = 10  # or if its values are this many times as large as their returns


def prices_or_returns(text: Text, frame: Any, are_headed_as_returns: bool) -> str:
    """Prices are positive and move slowly. Returns are small and change sign. Anything else is refused."""
    low, high = frame.min(axis=None), frame.max(axis=None)
    sample = frame.iloc[:_SAMPLED_PERIODS]
    values = sample.to_numpy()[sample.notna()]
    are_like_returns = low < 0 and np.median(np.abs(values[values != 0])) < _SMALL_RETURN
    if are_like_returns:
        return "returns"

    are_like_prices = (values > 0).mean() > _POSITIVE_SHARE and _median_moves(sample).median() < _SLOW_MOVE
    if are_like_prices and _are_like_gross_returns(sample, values):
        remedy = "If so, subtract 1 and give --values returns. Otherwise give --values prices."
        raise text.error(f"the values hover around 1, like gross returns. {remedy}")
    could_be_interest_rates = are_headed_as_returns and high < 1  # those are positive and slow too
    if are_like_prices and not could_be_interest_rates:
        return "prices"

    is_possible = {  # no loss exceeds 100%, and no gain is a hundredfold
        "--values prices": low > 0,
        "--values returns (0.01 is 1%)": low >= -1 and high < 100,
        "--values percent": low >= -100 and high < 10_000,
    }
    flags = " or ".join(flag for flag in is_possible if is_possible[flag])
    cause = f"values from {low:g} to {high:g} are not plainly prices or returns."
    remedy = f"Say what they are with {flags}." if flags else "Neither has such a range: correct them."
    raise text.error(f"{cause} {remedy}")


def _median_moves(frame: Any) -> Any:
    """For each column, the median size of its change from one period to the next, as a share of it."""
    return (frame.diff() / frame.shift()).abs().median()


def _are_like_gross_returns(sample: Any, values: Any) -> bool:
    """Independent values have changes that vary √2 times as much as they do. A price's changes vary less."""
    are_near_one = ((sample.mean() - 1).abs() < _NEAR_ONE).all()
    return bool(are_near_one and np.nanstd(sample.diff()) > _INDEPENDENT_CHANGES * values.std())


def refuse_non_assets(text: Text, frame: Any, meaning: str, drop_advice: DropAdvice) -> None:
    """Refuse columns that do not behave like the other assets."""
    sample = frame.iloc[:_SAMPLED_PERIODS]
    suspects = {"move one way only, like a counter or a date": _counters(sample)}
    if meaning == "prices":
        suspects["jump like volumes or returns"] = _jumping(sample)
        suspects["stay between a high and a low, like one asset's quotes"] = _quotes_of_one_asset(sample)
    else:
        suspects["are all large gains, unlike returns"] = _large_gains(sample)

    for behaviour, names in suspects.items():
        if not names:
            continue
        drop_flags = drop_advice.flags(names)
        remedy = (
            f"Leave out those that are not assets with {drop_flags}"
            if drop_flags
            else "Give two or more real assets"
        )
        if meaning == "prices" and sample.min(axis=None) > 0:
            remedy += ", or if these are assets, keep them with --values prices"
        raise text.error(f"the values of {quoted_list(names)} {behaviour}. {remedy}.")


def _are_whole(frame: Any) -> Any:
    return (frame.fillna(0) % 1 == 0).all()


def _counters(frame: Any) -> list[str]:
    """Whole numbers that only rise or only fall, or that are years, beside columns that have decimals."""
    are_whole = _are_whole(frame)
    if len(frame) < _PERIODS_FOR_A_PATTERN or are_whole.all():
        return []
    steps = frame.diff()
    least, most = steps.min(), steps.max()
    move_one_way = (least > 0) | (most < 0)
    stay_or_step_by_one = ((least == 0) & (most == 1)) | ((least == -1) & (most == 0))
    are_years = (frame.min() > 1900) & (frame.max() < 2100) & stay_or_step_by_one
    return list(frame.columns[are_whole & (move_one_way | are_years)])


def _jumping(frame: Any) -> list[str]:
    """Columns that move far faster than the others. Whole numbers, as volumes are, are suspected sooner."""
    moves, are_whole = _median_moves(frame), _are_whole(frame)
    like_volumes = are_whole & (moves > _BRISK_MOVE) & (moves > _TIMES_FASTER * moves[~are_whole].max())
    like_returns = moves > max(_SLOW_MOVE, _TIMES_FASTER * moves.median())
    return list(frame.columns[like_volumes | like_returns])


def _quotes_of_one_asset(frame: Any) -> list[str]:
    """All columns, if one is always the highest and one the lowest, and those two stay close together."""
    periods, columns = frame.shape
    if periods < _PERIODS_FOR_A_PATTERN or columns < 3:
        return []
    high, low = frame[frame.mean().idxmax()], frame[frame.mean().idxmin()]
    others_stay_between = high.equals(frame.max(axis=1)) and low.equals(frame.min(axis=1))
    is_narrow = (high / low - 1).median() < _TIMES_FASTER * _median_moves(frame).median()
    return list(frame.columns) if others_stay_between and is_narrow else []


def _large_gains(frame: Any) -> list[str]:
    """Columns that are always positive and far larger than the other returns, as a price would be."""
    if len(frame) < _PERIODS_FOR_A_PATTERN:
        return []
    sizes = frame.abs().median()
    return list(frame.columns[(frame.min() > 0) & (sizes > _TIMES_LARGER * sizes.median())])
