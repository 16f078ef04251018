"""One benchmark run at one choice of step and parameters. It can be paused, scored and given up."""

import math
from collections.abc import Iterable

from benchsplit.core.listener import Listener
from benchsplit.core.loop import Limits, benchmark_loop
from benchsplit.core.space import Array
from benchsplit.core.trace import Meter, Trace
from benchsplit.experiments.plan import PlannedRun
from benchsplit.experiments.tuning import Choice
from benchsplit.problems.gap import GapMeter
from benchsplit.problems.problem import Form
from benchsplit.records.model import Trial
from benchsplit.records.row import Status

# A run is given up as too slow if it would miss its iteration limit even at three times its recent pace.
_SPEED_UP = 3.0
# A run may speed up later, so it is not judged early, or when it is near its target.
_JUDGED_FROM_SHARE = 0.1  # of the iteration limit
_JUDGED_FROM_ITERATION = 500
_NEARLY_THERE = 3.0  # times the target. A run whose gap is this small is never given up

# A run is paused to judge its pace. That reads the whole trace, so it is done only each time that the cost
# has grown by a quarter, plus 64 evaluations of B.
_GROWTH_BETWEEN_PAUSES = 1.25
_LEAST_COST_BETWEEN_PAUSES = 64

_RECENT_FROM_SHARE = 0.8  # the last fifth of a run's iterations are its recent ones


class Attempt:
    """One run of the loop.

    Args:
        planned: The method, its limits and its target.
        form: The formulation to solve.
        gap_meter: Measures the iterates.
        listener: Is told of the progress.
        choice: The step, and the values of any tuned parameters.
        draw: Which stream of random numbers a random method gets.
        skims: Whether to save time by measuring only some iterates until one is within the target.
    """

    def __init__(
        self,
        planned: PlannedRun,
        form: Form,
        gap_meter: GapMeter,
        listener: Listener,
        choice: Choice,
        draw: int = 0,
        *,
        skims: bool = False,
    ) -> None:
        self.choice, self.draw = choice, draw
        self.method = planned.method_with(choice.values)
        self.relax = choice.values.get("relax", planned.relax)
        target = None if planned.tol else planned.gap  # a run stops at a residual or at a gap, not both
        self.trace = Trace(Meter(form.read, gap_meter.measure, target, skims), listener.iterated)
        limits = Limits(planned.max_iter, planned.tol, planned.time_limit)
        self.loop = benchmark_loop(
            form.inclusion, self.method, choice.step, self.relax, limits, self.trace, draw
        )
        self._planned, self._gap_meter = planned, gap_meter
        self._given_up = False

    @property
    def status(self) -> Status:
        """How it ended. If it was paused and not resumed, it counts as having met its iteration limit."""
        if self._given_up:
            return "too_slow"
        return self.loop.status or "max_iter"

    @property
    def cost(self) -> float:
        """The cost of reaching the target, or infinity if it has not been reached."""
        return self.trace.end.reading.cost if self.status == "converged" else math.inf

    @property
    def distance(self) -> float:
        """How far it is from the target: its largest recent gap, since the last one alone may be a dip."""
        last = self.trace.end.reading.iteration
        if self.status == "diverged" or last == 0:
            return math.inf
        columns = self.trace.columns()
        is_recent = columns["iteration"] >= _RECENT_FROM_SHARE * last
        largest = float(columns["gap"][is_recent].max())
        return largest if math.isfinite(largest) else math.inf

    def run(self, budget: float = math.inf) -> bool:
        """Go on while it can still reach the target within the budget. Return whether it has ended."""
        while self.loop.status is None and not self._given_up and not self._optimum_is_disproved():
            next_pause = _GROWTH_BETWEEN_PAUSES * self.loop.spent.cost + _LEAST_COST_BETWEEN_PAUSES
            is_paused = self.loop.run(min(next_pause, budget)) is None
            if is_paused:
                self._given_up = self._is_too_slow()
                if next_pause >= budget:  # the whole budget is spent
                    return self._given_up
        return True

    def mark_as_repeat_of(self, trial: "Attempt") -> None:
        """If an identical trial stayed within the target, this run need not show that a second time."""
        if trial.status == "converged":
            self.trace.tracker.known = trial.trace.end.reading.iteration

    def _optimum_is_disproved(self) -> bool:
        """Whether a feasible point has beaten the optimum, which makes the target gap meaningless."""
        has_begun = self.loop.spent.iteration > 0
        found_better_point = self._gap_meter.lowest is not None
        return has_begun and self.trace.target is not None and found_better_point

    def _is_too_slow(self) -> bool:
        is_short_of_target = self.trace.target is not None and self.trace.entry is None
        is_known_to_arrive = self.trace.tracker.known is not None
        if not self._planned.stop_early or is_known_to_arrive:
            return False
        if not is_short_of_target or not self.trace.end.measured:
            return False
        columns = self.trace.columns()
        return is_too_slow(columns["iteration"], columns["gap"], self._planned.gap, self._planned.max_iter)


class Draws:
    """One tuning trial: a run for each draw of random numbers, or a single run if the method has none.

    The trial is as good as its worst draw, so that no lucky draw can win.
    """

    def __init__(self, attempts: Iterable[Attempt]) -> None:
        self.attempts = list(attempts)
        self.choice = self.attempts[0].choice

    @property
    def cost(self) -> float:
        return max(attempt.cost for attempt in self.attempts)

    @property
    def distance(self) -> float:
        return max((attempt.distance for attempt in self.begun), default=math.inf)

    @property
    def begun(self) -> list[Attempt]:
        """The draws that have taken an iteration."""
        return [attempt for attempt in self.attempts if attempt.loop.spent.iteration]

    def run(self, budget: float) -> bool:
        """Run the draws in turn, until one misses the target. Return whether the trial has ended."""
        for attempt in self.attempts:
            ended = attempt.run(budget)
            if attempt.status != "converged":
                return ended
        return True

    def record(self) -> Trial:
        """The trial as it is saved, which is its worst draw."""
        worst = max(self.begun, key=lambda attempt: attempt.cost)
        reading, measured, _ = worst.trace.end
        parameters = {name: value for name, value in self.choice.values.items() if name != "relax"}
        return Trial(
            self.choice.step,
            worst.status,
            reading.iteration,
            reading.work,
            reading.time_s,
            measured["gap"],
            parameters,
            worst.relax,
        )


def is_too_slow(iterations: Array, gaps: Array, target: float, cap: int) -> bool:
    """Whether a run with this history will miss the iteration limit `cap`. Only its own pace counts."""
    now = iterations[-1]
    is_too_early_to_judge = now < max(_JUDGED_FROM_ITERATION, _JUDGED_FROM_SHARE * cap)
    if is_too_early_to_judge or now >= cap:
        return False

    # Compare the second quarter of the run with its second half.
    early = gaps[(iterations > now / 4) & (iterations <= now / 2)]
    late = gaps[iterations > now / 2]
    can_be_judged = early.size > 0 and late.max() < math.inf
    if not can_be_judged or late.min() <= _NEARLY_THERE * target:
        return False

    # A gap rises and falls, so take whichever of its highs and its lows has fallen further.
    fall = max(early.max() / late.max(), early.min() / late.min(), 1.0)
    pace = math.log(fall) / (now / 2)  # the fall of log(gap) in one iteration
    fall_needed = math.log(late.min() / target)
    return bool(fall_needed > _SPEED_UP * pace * (cap - now))
