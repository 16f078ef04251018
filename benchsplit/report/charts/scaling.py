"""The figure of cost against one of the problem's settings, such as its size."""

import math
from itertools import pairwise
from statistics import median
from typing import Any

from benchsplit.report.charts.scales import with_shared_ranges
from benchsplit.report.comparison import Comparison
from benchsplit.report.findings import no_winner_in_time
from benchsplit.report.measures import TIME, Measure
from benchsplit.report.spec import Chart, Panel, Series
from benchsplit.report.view import View
from benchsplit.report.wording import joined, setting

_MOST_GRIDS = 4  # in one figure
_STOPPED_EARLY = "max_iter", "time_limit", "too_slow"  # such a run spent less than it needs
_LABEL_WIDTH = 0.15  # the share of the axis that a tick's label takes

# The runs at each value of the setting on the horizontal axis, such as n = 100, 200 and 400, with all other
# settings fixed. Each such grid gets a panel for the work and a panel for the time.
_Grid = dict[float, Comparison]


def scaling_chart(view: View, name: str) -> list[Chart]:
    """Work and time against the numeric setting that takes the most values, if any takes several."""
    varied = _varied_settings(view)
    numeric = [key for key, values in varied.items() if all(type(value) in (int, float) for value in values)]
    if not numeric:
        return []
    key = max(numeric, key=lambda key: len(varied[key]))
    symbol = view.experiment.symbols.get(key, key)
    log_x = min(varied[key]) > 0
    grids = _grids(view, key, [other for other in varied if other != key])

    panels = []
    for title, grid in list(grids.items())[:_MOST_GRIDS]:
        ticks = list(grid) if _labels_fit(list(grid), log=log_x) else []
        for measure in (view.work, TIME):
            series = [one for label in view.styles for one in _costs(view, grid, label, measure)]
            if any(one.shape == "points" for one in series):
                axis = measure.axis if measure.timed else measure.nouns.capitalize()
                panels.append(Panel(title, symbol, axis, series, log_x, x_ticks=ticks))
    if not panels:
        return []
    caption = _caption(view, symbol, list(grids.values()), panels)
    return [Chart(name, f"Cost against {symbol}", caption, with_shared_ranges(panels))]


def _varied_settings(view: View) -> dict[str, list[Any]]:
    """The values of each setting that has several, apart from the seed."""
    instances = [comparison.instances[0].settings for comparison in view.comparisons]
    keys = dict.fromkeys(key for settings in instances for key in settings if key != "seed")
    varied = {}
    for key in keys:
        distinct = {repr(settings.get(key)): settings.get(key) for settings in instances}  # some are lists
        if len(distinct) > 1:
            varied[key] = list(distinct.values())
    return varied


def _grids(view: View, key: str, other_keys: list[str]) -> dict[str, _Grid]:
    """A grid along `key` for each combination of the other settings, by that combination's title."""
    grids: dict[str, _Grid] = {}
    for comparison in view.comparisons:
        settings = comparison.instances[0].settings
        title = ", ".join(f"{other}={settings.get(other)}" for other in other_keys)
        grids.setdefault(title, {})[settings[key]] = comparison
    return {title: dict(sorted(grid.items())) for title, grid in grids.items()}


def _labels_fit(values: list[float], *, log: bool) -> bool:
    """Whether these values, in ascending order, are far enough apart for each to have a tick."""
    places = [math.log(value) for value in values] if log else values
    needed = _LABEL_WIDTH * (places[-1] - places[0])
    return all(after - before > needed for before, after in pairwise(places))


def _costs(view: View, grid: _Grid, label: str, measure: Measure) -> list[Series]:
    """One method's median cost along the grid, its range over the seeds, and arrows where it gave up."""
    solved, unsolved = [], []
    for value, comparison in grid.items():
        costs, median_cost = comparison.costs(label, measure), comparison.median(label, measure)
        # What a run spent before it was stopped is a lower bound on its cost.
        spent = [measure.spent(row) or 0 for row in comparison.of(label) if row.status in _STOPPED_EARLY]
        if median_cost < math.inf:
            finite = [cost for cost in costs if cost < math.inf]
            solved.append((value, median_cost, min(finite), max(finite)))
        elif costs and spent:  # `costs` is empty if this measure does not apply to the method
            unsolved.append((value, median(spent)))

    series, name, style = [], view.legend(label), view.styles[label]
    if solved:
        values, medians, least, most = zip(*solved, strict=True)
        series.append(Series(name, style, values, medians, "points"))
        if least != most:
            series.append(Series(name, style, values, most, "spread", lower=least))
    if unsolved:
        values, lower_bounds = zip(*unsolved, strict=True)
        series.append(Series(name, style, values, lower_bounds, "cut"))
    return series


def _caption(view: View, symbol: str, grids: list[_Grid], panels: list[Panel]) -> str:
    sentences = [f"The cost of reaching {view.target}, against {symbol}."]
    if len(grids) == 1:
        sentences += _who_is_fastest(grids[0], symbol)
    if view.seeded:
        sentences.append("A point is the median over the seeds, and its band is the range of those solved.")
    if any(series.shape == "cut" for panel in panels for series in panel.series):
        sentences.append("An arrow marks a run that was stopped early, so its true cost is higher.")
    if len(grids) > _MOST_GRIDS:
        sentences.append(f"Only the first {_MOST_GRIDS} combinations of the other settings are drawn.")
    return " ".join(sentences)


def _who_is_fastest(grid: _Grid, symbol: str) -> list[str]:
    """Who takes the least time at which values, which shows where one method overtakes another."""
    doubts = [comparison.timing_doubt for comparison in grid.values() if comparison.timing_doubt]
    if doubts:
        return [no_winner_in_time(doubts[0])]
    values_won: dict[str, list[str]] = {}
    for value, comparison in grid.items():
        fastest = sorted(comparison.bold(TIME))
        if fastest:
            values_won.setdefault(joined(fastest, 3), []).append(setting(value, 9))
    parts = [f"{who} at {symbol} = {joined(values)}" for who, values in values_won.items()]
    return [f"The least time: {'; '.join(parts)}."] if parts else []
