"""One order of the methods over several problems, from comparisons of two at a time.

A mean over each method's own problems would favour one that applies only to easy ones. So each pair is
compared on just the problems to which both apply.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple

from benchsplit.records.row import Row
from benchsplit.report.verdicts import MARGIN, TIME, Measure, arrived, doubt, timings
from benchsplit.report.view import View

PENALTY = 10  # a miss costs this many times the slowest arrival
LEVEL = 0.05  # mean costs this close are level


class _Cost(NamedTuple):
    """Logarithms. The ends are those of repeated timings."""

    middle: float
    low: float
    high: float
    arrived: bool


@dataclass(frozen=True)
class Standing:
    label: str
    place: int | None  # None if it is not ranked
    ratio: float | None  # to the first, on the problems to which both apply


class Standings:
    def __init__(self, views: Sequence[View], *, timed: bool) -> None:
        self._timed = timed
        self._problems = [self._costs(view) for view in views]
        rows = [row for view in views for c in view.contests for rows in c.judged for row in rows.values()]
        self.doubt = doubt(list(filter(arrived, rows)), views[0].machine) if timed else None

    def in_order(self) -> list[Standing]:
        """Methods are placed by how many are ahead of them, and none is first while another is ahead."""
        solved = [
            {label for _, costs in found for label, cost in costs.items() if cost.arrived}
            for found in self._problems
            if found
        ]
        labels = list(
            dict.fromkeys(label for found in self._problems for _, costs in found for label in costs)
        )
        field = [label for label in labels if 2 * sum(label in found for found in solved) > len(solved)]
        behind = {label: sum(self._ahead(other, label) for other in field) for label in field}
        places = {
            label: 1 + max(ahead, sum(fewer < ahead for fewer in behind.values()))
            for label, ahead in behind.items()
        }
        # Of those that share first place, the one that no other undercuts is the unit of the ratios.
        leaders = [label for label in field if places[label] == min(places.values())] or labels
        unit = min(
            leaders, key=lambda label: max(self._lag(label, other) or 0.0 for other in leaders), default=""
        )
        labels.sort(key=lambda label: (places.get(label, math.inf), self._lag(label, unit) or 0.0))
        return [
            Standing(
                label,
                None if self.doubt else places.get(label),
                math.exp(lag) if label in field and (lag := self._lag(label, unit)) is not None else None,
            )
            for label in labels
        ]

    def _costs(self, view: View) -> list[tuple[Any, dict[str, _Cost]]]:
        """With its seed, each instance on which somebody arrived."""
        measure, found = TIME if self._timed else view.work, []
        for rows in (measure.field(rows) for contest in view.contests for rows in contest.judged):
            if arrivals := [measure.cost(row) for row in rows.values() if arrived(row)]:
                costs = {}
                for label, row in rows.items():
                    cost = _charged(row, measure, max(arrivals))
                    ends = timings(row, rows.values()) if self._timed and arrived(row) else (cost, cost)
                    middle, low, high = (math.log(max(value, 1e-9)) for value in (cost, *ends))
                    costs[label] = _Cost(middle, low, high, arrived(row))
                found.append((next(iter(rows.values())).seed, costs))
        return found

    def _lag(self, one: str, other: str, *, worst: bool = False, seed: Any = None) -> float | None:
        """The mean logarithm of one's cost over the other's, with equal weight for each problem."""
        means = []
        for found in self._problems:
            chosen = [costs for at, costs in found if at == seed] or [costs for _, costs in found]
            lags = [
                costs[one].high - costs[other].low if worst else costs[one].middle - costs[other].middle
                for costs in chosen
                if one in costs and other in costs
            ]
            means += [fmean(lags)] if lags else []
        return fmean(means) if means else None

    def _ahead(self, one: str, other: str) -> bool:
        margin = MARGIN if self._timed and not self.doubt else LEVEL
        if (self._lag(one, other, worst=not self.doubt) or 0) >= -math.log1p(margin):
            return False
        seeds = {repr(seed): seed for found in self._problems for seed, _ in found}
        return all((self._lag(one, other, seed=seed) or 0) < 0 for seed in seeds.values())


def _charged(row: Row, measure: Measure, slowest: float) -> float:
    spent = measure.spent(row) or 0
    if arrived(row):
        return spent
    # An outside solver has a limit of its own, which may be far below what the slowest method took.
    if row.solver and row.status == "time_limit":
        return max(PENALTY * spent, slowest)
    return max(spent, PENALTY * slowest)
