"""A run's history, and when it has reached its target.

The history is thinned so that it stays small, and measured in batches so that it stays cheap.
"""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from benchsplit.core.counting import COUNTS, ORACLES
from benchsplit.core.space import Array, Point

# Beyond this iteration, the rows that are kept are 1% apart. A billion iterations then take 2,400 rows.
_KEEP_ALL_UNTIL = 1000
_BATCH = 16  # iterates that are measured together, so that one matrix product serves them all
_FORWARD, _FORWARD_D, _VALUE, _TERMS = map(ORACLES.index, ("forward", "forward_d", "smooth_value", "terms"))


def lasts_until(reached: int) -> int:
    """The iteration up to which the gap must stay within the target, for reaching it there to count."""
    # A shorter stay is not enough: some restarted runs that reach the target at k leave it again at 2.4k.
    # The 20 iterations are a rule of thumb for a target that is reached almost at once.
    return max(3 * reached, reached + 20)


@dataclass
class TargetTracker:
    """Follows whether the gap is within the target. It rises and falls, so a crossing may be a lucky dip."""

    first: int | None = None  # the first iteration within the target
    since: int | None = None  # where the present stay within the target began
    confirmed: bool = False  # whether that stay has lasted long enough
    known: int | None = None  # where the lasting stay begins, if an identical run has already shown that

    def see(self, iteration: int, within: bool) -> None:
        """Take in the next iteration at which the gap was measured."""
        if not within:
            self.since = None
            return
        self.first = self.first or iteration
        self.since = self.since or iteration
        self.confirmed = iteration >= lasts_until(self.since) or self.since == self.known


class Reading(NamedTuple):
    """What the loop knows at one iteration."""

    iteration: int
    time_s: float
    residual: float
    calls: tuple[int, ...] = (0,) * len(ORACLES)  # running totals, in the order of ORACLES
    term_count: int = 1

    @property
    def counts(self) -> dict[str, float]:
        """The running total of each of COUNTS."""
        return {name: count.of(self.calls, self.term_count) for name, count in COUNTS.items()}

    @property
    def uses_terms(self) -> bool:
        """Whether the method has evaluated single terms of B."""
        return self.calls[_TERMS] > 0

    @property
    def work(self) -> float:
        """What methods are ranked by: evaluations of B, of D and of h. One of B's N terms counts 1/N."""
        whole = self.calls[_FORWARD] + self.calls[_FORWARD_D] + self.calls[_VALUE]
        return whole + self.calls[_TERMS] / self.term_count if self.uses_terms else whole

    @property
    def cost(self) -> float:
        """What a budget limits: the work, but at least one evaluation of B or of a term an iteration.

        Without that minimum, a method that never evaluates B would never use up a budget.
        """
        least = self.iteration / self.term_count if self.uses_terms else self.iteration
        return max(self.work, least)


class Mark(NamedTuple):
    """One iteration, with all that is needed to report the run as having ended there."""

    reading: Reading
    measured: dict[str, float]
    observation: Array | None


@dataclass(frozen=True)
class Meter:
    """How to measure iterates beyond their residual.

    Args:
        observe: Reduces a pair (x, y) to the small array that matters.
        measure: Turns a stack of such arrays into named columns.
        target: If given, the run ends once the column "gap" has come within it and stayed there.
        skims: Whether to measure only the last iterate of a batch while the target is missed. The run ends
            at the same iteration, but its history is coarse, and a brief dip into the target may go unseen.
    """

    observe: Callable[[Point, Point], Array]
    measure: Callable[[Array], dict[str, Array]]
    target: float | None = None
    skims: bool = False


class Trace:
    """Collects one row for each iteration that is due.

    Attributes:
        due: The next iteration that the loop must add.
        entry: The iteration at which the gap came within the target, if it has stayed there since.
        end: The iteration at which the run is reported to end. Later rows are not shown.
    """

    def __init__(
        self, meter: Meter | None = None, on_progress: Callable[[int, float], None] | None = None
    ) -> None:
        self.due = 1
        self.target = None if meter is None else meter.target
        self.measures = meter is not None
        self.tracker = TargetTracker()
        self.entry: Mark | None = None
        self.end = Mark(Reading(0, 0.0, np.nan), {}, None)
        self._meter, self._on_progress = meter, on_progress
        self._batch: list[Reading] = []  # iterations that have not been measured yet
        self._observations: list[Array] = []  # of the batch
        self._kept: list[Reading] = []
        self._kept_values: list[list[float]] = []  # what the meter measured of each kept iteration
        self._next_to_keep = 1

    def add(self, reading: Reading, x: Point, y: Point, measure_now: bool) -> None:
        """Take in an iteration. It is measured when its batch is full, or now if that is asked for."""
        self._batch.append(reading)
        if self._meter is not None:
            self._observations.append(self._meter.observe(x, y))
        self.due = _next_kept(reading.iteration) if self.target is None else reading.iteration + 1
        if measure_now or len(self._batch) == _BATCH:
            self._close_batch()

    def columns(self) -> dict[str, Array]:
        """The iteration, the time, the residual, the counts and all that was measured, for each kept row."""
        last, last_measured, _ = self.end
        shown = bisect_left(self._kept, last.iteration, key=lambda reading: reading.iteration)
        iterations, seconds, residuals, calls, _ = zip(*self._kept[:shown], last, strict=True)
        columns: dict[str, Array] = {
            "iteration": np.array(iterations, np.int64),
            "time_s": np.array(seconds, float),
            "residual": np.array(residuals, float),
        }
        calls_by_oracle = np.fromiter(chain.from_iterable(calls), np.int64).reshape(len(calls), -1).T
        for name, count in COUNTS.items():
            column = count.of(calls_by_oracle, last.term_count)
            if column[-1] or not count.optional:
                columns[name] = column
        values = np.array([*self._kept_values[:shown], list(last_measured.values())], float)
        return columns | dict(zip(last_measured, values.T, strict=True))

    def _close_batch(self) -> None:
        readings, observations = self._batch, self._observations
        self._batch, self._observations = [], []
        if self._meter is None:
            self._kept += readings  # with no target, only iterations that are to be kept were due
            self.end = Mark(readings[-1], {}, None)
        else:
            self._measure(self._meter, readings, observations)
        if self._on_progress is not None:
            self._on_progress(readings[-1].iteration, readings[-1].residual)

    def _measure(self, meter: Meter, readings: list[Reading], observations: list[Array]) -> None:
        measured = self._skimmed(meter, readings, observations)
        if measured is None:
            measured = meter.measure(np.array(observations))
        else:
            readings, observations = readings[-1:], observations[-1:]

        def mark(index: int) -> Mark:
            values = {name: float(column[index]) for name, column in measured.items()}
            return Mark(readings[index], values, observations[index])

        for index, reading in enumerate(readings):
            if reading.iteration >= self._next_to_keep:
                self._kept.append(reading)
                self._kept_values.append([column[index] for column in measured.values()])
                self._next_to_keep = _next_kept(reading.iteration)
            if self.target is not None and not self.tracker.confirmed:
                self.tracker.see(reading.iteration, bool(measured["gap"][index] <= self.target))
                if self.tracker.since is None:
                    self.entry = None
                elif self.tracker.since == reading.iteration:
                    self.entry = mark(index)
        self.end = mark(-1)

    def _skimmed(
        self, meter: Meter, readings: list[Reading], observations: list[Array]
    ) -> dict[str, Array] | None:
        """The columns of the batch's last iterate, if the other iterates need not be measured.

        That is so if the last one misses the target, and comes too soon for a stay within the target to
        have been confirmed inside the batch.
        """
        could_confirm = readings[-1].iteration >= lasts_until(readings[0].iteration)
        if not meter.skims or could_confirm or self.entry is not None:
            return None
        last = meter.measure(np.array(observations[-1:]))
        return None if last["gap"][0] <= self.target else last


def _next_kept(iteration: int) -> int:
    return iteration + (1 if iteration < _KEEP_ALL_UNTIL else iteration // 100)
