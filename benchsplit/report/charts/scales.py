"""The ranges of a figure's axes."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from benchsplit.report.spec import Panel, Range

_PADDING = 0.04  # the empty share of an axis at each end


def with_shared_ranges(panels: Sequence[Panel], floors: dict[str, float] | None = None) -> list[Panel]:
    """The panels, with one range for all the axes that have the same label.

    Args:
        panels: Those of one figure.
        floors: For the label of a vertical axis, the lowest value that it needs to show.
    """
    x_values: dict[str, list[float]] = defaultdict(list)
    y_values: dict[str, list[float]] = defaultdict(list)
    for panel in panels:
        for series in panel.series:
            x_values[panel.x_label] += _extremes(series.x, panel.log_x)
            y_values[panel.y_label] += _extremes([*series.y, *series.lower], panel.log_y)
    for label, floor in (floors or {}).items():
        y_values[label] = [max(value, floor) for value in y_values[label]]
    return [
        replace(
            panel,
            x_range=padded(x_values[panel.x_label], log=panel.log_x),
            y_range=_vertical_range(y_values[panel.y_label], log=panel.log_y),
        )
        for panel in panels
    ]


def ticks_in_a_decade(decades: float) -> tuple[float, ...]:
    """The ticks from 1 to 10 on a logarithmic axis that spans this many powers of ten.

    They repeat at each power: (1, 2, 5) also gives 10, 20 and 50. They are chosen so that a short axis has
    three to seven ticks. An axis that is so short that it looks linear gets an empty tuple.
    """
    if decades >= 2:
        return (1,)
    if decades >= 1:
        return (1, 2, 5)
    if decades >= 0.5:
        return (1, 1.5, 2, 3, 4, 5, 7)
    return ()


def _vertical_range(values: Sequence[float], *, log: bool) -> Range | None:
    """As `padded`, but a short logarithmic axis goes down to a tick, so that the curves' ends can be read.

    For example, gaps that fall to 107% get an axis that begins at 100%.
    """
    limits = padded(values, log=log)
    if limits is None or not log:
        return limits
    low, high = limits
    multiples = ticks_in_a_decade(math.log10(high) - math.log10(low))
    has_ticks_between_powers = len(multiples) > 1
    if not has_ticks_between_powers:
        return limits
    least = min(values)
    power = 10.0 ** math.floor(math.log10(least))
    tick_below = max((multiple * power for multiple in multiples if multiple * power <= least), default=power)
    return min(low, tick_below), high


def padded(values: Sequence[float], *, log: bool) -> Range | None:
    """The range of an axis that shows these values with a little room, or None if they are all equal."""
    low, high = min(values, default=0), max(values, default=0)
    if math.isclose(low, high):
        return None
    if log:
        factor = math.exp(_PADDING * (math.log(high) - math.log(low)))
        return low / factor, high * factor
    margin = _PADDING * (high - low)
    return low - margin, high + margin


def _extremes(values: Sequence[float], log: bool) -> list[float]:
    """The least and the greatest of the values that the axis can show."""
    array = np.array(values, float)
    array = array[np.isfinite(array)]
    if log:
        array = array[array > 0]
    return [float(array.min()), float(array.max())] if array.size else []
