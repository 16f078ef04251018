"""Find the values at which a guarantee is best, and round them to values that a person would choose.

A guarantee has a level, and a higher level is better: the size of the step, or the speed −log ρ of a linear
rate. All that can be computed is whether given values have a certificate at a given level. Bisection turns
that test into a score, which is the highest level that passes. The search has four stages:

1. Score a fixed set of points that is spread over the ranges.
2. Climb from the best few by the Nelder–Mead method. It needs no derivatives, and the score has kinks.
3. Climb again from the best result for as long as that helps, since Nelder–Mead can stall on a ridge.
4. Shorten each value to the fewest digits that lose almost nothing.

Values have different scales, so the search measures each one in strides. A stride is an eighth of the value's
range. On a log scale it is at most a factor of 2.

Nothing is random, so the answer is the same every time. It is a local optimum.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import minimize

from benchsplit.core.space import Array
from benchsplit.theory.search.edge import bisect

Values: TypeAlias = Mapping[str, float]

ROUNDING_LOSS = 0.005  # the share of the score that rounding may give up. The manual promises this

_SPREAD_POINTS = 6  # in stage 1, for each value that is searched, apart from the step
_STARTS = 3  # the climbs of stage 2
_MOST_RESTARTS = 3  # the climbs of stage 3
_STRIDES_IN_A_RANGE = 8
_LONGEST_LOG_STRIDE = math.log(2)  # so that a very wide range, such as the step's, is not crossed in leaps
_EVALUATIONS = 60  # for each value that is searched, in one climb. Climbs usually end after half as many
_MOST_DIGITS = 6


class _Accuracy(NamedTuple):
    score: float  # relative
    position: float  # in strides


_ROUGH = _Accuracy(score=1e-2, position=0.2)  # enough to tell which start leads highest
_FINE = _Accuracy(score=ROUNDING_LOSS / 10, position=0.01)


@dataclass(frozen=True)
class SearchRange:
    """The values that one unknown may take. The optimiser sees a position, which counts strides from `low`.

    Attributes:
        low: The lowest value.
        high: The highest.
        default: A value to try first.
        logarithmic: Whether a stride multiplies the value by a factor. Otherwise it adds a fixed amount.
        whole: Whether only whole numbers are allowed.
    """

    low: float
    high: float
    default: float
    logarithmic: bool = False
    whole: bool = False

    @property
    def strides(self) -> float:
        """The position of `high`."""
        if not self.logarithmic:
            return _STRIDES_IN_A_RANGE
        return max(_STRIDES_IN_A_RANGE, math.log(self.high / self.low) / _LONGEST_LOG_STRIDE)

    def value_at(self, position: float) -> float:
        share = float(position) / self.strides
        if self.logarithmic:
            value = self.low * math.pow(self.high / self.low, share)
        else:
            value = self.low + (self.high - self.low) * share
        return self.nearest_allowed(value)

    def position_of(self, value: float) -> float:
        if self.logarithmic:
            return self.strides * math.log(value / self.low) / math.log(self.high / self.low)
        return self.strides * (value - self.low) / (self.high - self.low)

    def nearest_allowed(self, value: float) -> float:
        inside = min(max(value, self.low), self.high)
        return round(inside) if self.whole else inside

    def short_values_near(self, value: float) -> Iterator[float]:
        """The decimals on either side of the value, with ever more digits. The nearer one comes first."""
        first_place = math.floor(math.log10(abs(value))) if value else 0
        candidates = [0.0]  # the shortest value of all
        for place in range(first_place, first_place - _MOST_DIGITS, -1):
            unit = Fraction(10) ** place
            below = math.floor(Fraction(value) / unit) * unit
            candidates += sorted((float(below), float(below + unit)), key=lambda each: abs(each - value))
        return (each for each in dict.fromkeys(candidates) if self.nearest_allowed(each) == each)


@dataclass(frozen=True)
class Guarantee:
    """What is to be made as large as possible.

    Attributes:
        holds: Whether these values have a certificate at this level. It must not raise.
        lowest: The lowest level that counts.
        highest: The highest that is tried.
    """

    holds: Callable[[Values, float], bool]
    lowest: float
    highest: float


class Scored(NamedTuple):
    score: float  # 0 without a certificate
    values: Values


class BestSearch:
    """One search.

    Args:
        guarantee: What is maximised.
        ranges: The range of each value, by its name.
        report: A function that shows progress, given the stage and the best score so far.
        scanned: The name of a value, such as the step, that has no certificate on most of its range. A few
            points could all miss the good part, so stage 1 tries its whole range, one stride at a time.
    """

    def __init__(
        self,
        guarantee: Guarantee,
        ranges: Mapping[str, SearchRange],
        report: Callable[[str, float], None],
        scanned: str | None = None,
    ) -> None:
        self._guarantee, self._ranges, self._report, self._scanned = guarantee, ranges, report, scanned
        self._latest_score = math.sqrt(guarantee.lowest * guarantee.highest)  # where a bisection begins

    def run(self) -> Scored | None:
        """The best values found and their score, or None if no values were found to have a certificate."""
        self._report("trying points across the ranges", 0.0)
        starts = self._starts()
        if not starts:
            return None
        if not self._ranges:  # nothing is free, as for the largest step of Davis–Yin at a given λ
            return self._scored({}, _FINE)

        best = starts[0]
        for number, start in enumerate(starts, 1):
            self._report(f"start {number} of {len(starts)}", best.score)
            best = max(best, self._climb(start.values, _ROUGH), key=_score_of)

        best = self._scored(best.values, _FINE)
        for _ in range(_MOST_RESTARTS):
            self._report("refining", best.score)
            before = best
            best = max(best, self._climb(best.values, _FINE), key=_score_of)
            gain_is_lost_in_rounding = best.score < before.score * (1 + ROUNDING_LOSS / 2)
            if gain_is_lost_in_rounding:
                break
        return self._scored(self._shortened(best), _FINE)

    def _scored(self, values: Values, accuracy: _Accuracy) -> Scored:
        guarantee = self._guarantee
        if not guarantee.holds(values, guarantee.lowest):
            return Scored(0.0, values)
        score, _ = bisect(
            lambda level: guarantee.holds(values, level),
            self._latest_score,
            resolution=0,
            relative=accuracy.score,
            within=(guarantee.lowest, guarantee.highest),
            first_factor=1 + 4 * accuracy.score,  # successive points are close, and so are their scores
        )
        self._latest_score = score or guarantee.lowest
        return Scored(self._latest_score, values)

    # ---- Stage 1 ----

    def _starts(self) -> list[Scored]:
        """The best few of the defaults and the spread points. Each has a certificate."""
        scored = [self._best_along_scan(values) for values in self._spread_points()]
        certified = [point for point in scored if point.score > 0]
        return sorted(certified, key=_score_of, reverse=True)[:_STARTS]

    def _spread_points(self) -> list[Values]:
        spread = {name: span for name, span in self._ranges.items() if name != self._scanned}
        points: list[Values] = [{name: span.nearest_allowed(span.default) for name, span in spread.items()}]
        if spread:
            from scipy.stats import qmc  # which is slow to import

            # Halton's sequence fills a cube evenly. Its first point is a corner, which is left out.
            shares = qmc.Halton(len(spread), scramble=False).random(1 + _SPREAD_POINTS * len(spread))[1:]
            for row in shares:
                pairs = zip(spread.items(), row, strict=True)
                points.append({name: span.value_at(share * span.strides) for (name, span), share in pairs})
        return points

    def _best_along_scan(self, others: Values) -> Scored:
        if self._scanned is None:
            return self._scored(others, _ROUGH)
        span, best = self._ranges[self._scanned], Scored(0.0, others)
        for position in range(math.floor(span.strides), -1, -1):
            values = {**others, self._scanned: span.value_at(position)}
            # One test rejects a value that is no better, which spares it a bisection.
            if self._guarantee.holds(values, max(best.score, self._guarantee.lowest)):
                best = max(best, self._scored(values, _ROUGH), key=_score_of)
        return best

    # ---- Stages 2 and 3 ----

    def _climb(self, start: Values, accuracy: _Accuracy) -> Scored:
        visited: dict[tuple[float, ...], Scored] = {}

        def loss(position: Array) -> float:
            values = self._values_at(position)
            key = tuple(values.values())
            if key not in visited:
                visited[key] = self._scored(values, accuracy)
            # A point without a certificate counts as a little worse than the worst that has one.
            return -math.log(visited[key].score or self._guarantee.lowest / 2)

        origin = np.array([span.position_of(start[name]) for name, span in self._ranges.items()])
        ends = np.array([span.strides for span in self._ranges.values()])
        origin = origin.clip(0, ends)  # a rounding error may have put it just outside
        towards_middle = np.where(origin < ends / 2, 1.0, -1.0)
        options = {
            "initial_simplex": np.vstack([origin, origin + np.diag(towards_middle)]),
            "xatol": accuracy.position,
            "fatol": 2 * accuracy.score,  # two scores may each be off by their accuracy
            "maxfev": _EVALUATIONS * len(origin),
        }
        minimize(loss, origin, method="Nelder-Mead", bounds=[(0, end) for end in ends], options=options)
        return max(visited.values(), key=_score_of)

    def _values_at(self, position: Sequence[float] | Array) -> Values:
        pairs = zip(self._ranges.items(), position, strict=True)
        return {name: span.value_at(coordinate) for (name, span), coordinate in pairs}

    # ---- Stage 4 ----

    def _shortened(self, best: Scored) -> Values:
        """Round the values one by one. After k of n, the score may have fallen by k/n of ROUNDING_LOSS."""
        values = dict(best.values)
        for done, (name, span) in enumerate(self._ranges.items(), 1):
            level = best.score * (1 - ROUNDING_LOSS * done / len(self._ranges))
            for short in span.short_values_near(values[name]):
                if self._guarantee.holds(values | {name: short}, max(level, self._guarantee.lowest)):
                    values[name] = short
                    break
        return values


def _score_of(point: Scored) -> float:
    return point.score
