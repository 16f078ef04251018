"""Fill a run's trace, and end the run at a limit or at its target gap.

A run has reached its target at iteration k only if the gap then stays within the target for a while
(`trace.lasts_until`). So the run goes on past k to confirm that, even beyond its limits, and its trace is
then cut back to k. The trace calls that iteration its `entry` into the target.

A budget is a cost, in evaluations of B, at which the run is paused. Tuning uses it to let runs take turns.
"""

import math
from dataclasses import dataclass

from benchsplit.core.running import RunningMethod
from benchsplit.core.trace import Mark, Trace
from benchsplit.core.watchers import Status, Stop


@dataclass(frozen=True)
class Limits:
    """When a run stops, unless it reaches its trace's target first.

    Args:
        max_iter: The iteration limit.
        tol: The tolerance for the residual ‖y − x‖²/(‖x‖² + 1), if that is the stopping criterion.
        time_limit: In seconds.
    """

    max_iter: int
    tol: float | None = None
    time_limit: float | None = None


class Scorer:
    """Decides which iterations go into the trace, and has the last word on a run's status."""

    def __init__(self, running: RunningMethod, limits: Limits, trace: Trace) -> None:
        self._running, self._trace = running, trace
        self._max_iter = limits.max_iter
        self._time_limit = limits.time_limit or math.inf
        self._limit_passed: tuple[Status, Mark] | None = None  # which limit, and at which iteration
        self._may_sample_terms = trace.measures and running.problem.terms is not None
        self._next_pass = 0

    def see(self, stop: Stop | None, budget: float) -> Status | None:
        """Take in the newest iteration and any watcher's wish to stop. Return the status if the run ends."""
        running, trace = self._running, self._trace
        is_past_a_limit = running.iteration >= self._max_iter or running.seconds >= self._time_limit
        has_just_met_limit = is_past_a_limit and self._limit_passed is None
        may_end = has_just_met_limit or stop is not None

        # Measuring the gap costs about one pass over the data, so a method that samples terms is measured
        # only when a new pass begins.
        if self._may_sample_terms:
            is_new_pass = self._note_new_pass()
            if not is_new_pass and not may_end:
                return None

        # The trace measures in batches. Before the run ends or pauses, it must catch up.
        may_pause = budget < math.inf and self._is_over(budget)
        measure_now = may_end or may_pause
        if measure_now or running.iteration >= trace.due:
            trace.add(running.reading(), running.x, running.y, measure_now)
            if has_just_met_limit:
                limit: Status = "max_iter" if running.iteration >= self._max_iter else "time_limit"
                self._limit_passed = limit, trace.end
            if may_end or trace.target is not None:
                return self._status(stop)
        return None

    def should_pause(self, budget: float) -> bool:
        """Whether the run cannot reach its target within the budget, and its trace is up to date."""
        return self._trace.end.reading.iteration == self._running.iteration and self._is_over(budget)

    def _is_over(self, budget: float) -> bool:
        """Whether the budget is spent. A run that reached its target in time may overspend to confirm it."""
        entry = self._trace.entry
        reached_within_budget = entry is not None and entry.reading.cost <= budget
        return not reached_within_budget and self._running.reading().cost >= budget

    def _note_new_pass(self) -> bool:
        """Record that a new pass over the data has begun, if one has, and return whether it has."""
        reading = self._running.reading()
        if reading.uses_terms and reading.cost < self._next_pass:
            return False
        self._next_pass = int(reading.cost) + 1
        return True

    def _status(self, stop: Stop | None) -> Status | None:
        trace = self._trace
        entry = self._entry_within_limits()
        if entry is not None and trace.tracker.confirmed:
            trace.end = entry
            return "converged"
        is_confirming = entry is not None
        if stop is not None and (stop.status == "diverged" or not is_confirming):
            return stop.status
        if self._limit_passed is not None and not is_confirming:
            limit, trace.end = self._limit_passed
            return limit
        return None

    def _entry_within_limits(self) -> Mark | None:
        """The iteration at which the gap came within the target, unless that was after a limit."""
        entry = self._trace.entry
        if entry is None or self._limit_passed is None:
            return entry
        _, at_limit = self._limit_passed
        return entry if entry.reading.iteration <= at_limit.reading.iteration else None
