"""Choose a step, λ and any parameters, by the same search on the same budget for every method.

A trial is a run at one choice. Its cost is its evaluations of B and never its time, so tuning gives the
same answer on every machine. The search has two stages:

1. Find a choice that reaches the target. Until one has, nothing says when to give a trial up. So a few
   trials take turns on a budget that doubles, and a poor first step costs no more than a good one.
2. Refine the best choice, by trying its neighbours at ever smaller distances. A trial now ends as soon as it
   has cost as much as the best.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

from benchsplit.core.errors import InputError
from benchsplit.core.method import Method
from benchsplit.experiments.steps import Steps
from benchsplit.problems.problem import step_unit

_FIRST_BUDGET = 256  # evaluations of B for each trial's first turn
_FIRST_STAGE_SHARE = 5 / 8  # of every 8 trials, at least 3 are kept for the second stage
_STEP_FACTOR = 4.0  # between a step and its furthest neighbours

# How many times the distance to the neighbours is halved. After four, steps are 4^(1/16), or 9%, apart.
_MOST_HALVINGS = 4
_MOST_HALVINGS_IF_UNREACHED = 2  # with no cost to beat, each trial runs to the iteration limit

# Each λ needs its own search for a certified step size. With few values of λ, those searches are reused.
_RELAX_RANGE = (0.1, 1.9)
_RELAX_DIGITS = 1

AROUND_AUTO = 16.0  # the factor by which a random method's step may differ from its `auto` step


@dataclass(frozen=True)
class Choice:
    """A step, with a value for each parameter that is tuned, and for "relax" if λ is."""

    step: float
    values: Mapping[str, Any] = field(default_factory=dict)

    def is_like(self, other: "Choice") -> bool:
        """Whether the two are the same up to rounding."""
        same_values = all(math.isclose(value, other.values[name]) for name, value in self.values.items())
        return same_values and math.isclose(self.step, other.step)


@dataclass(frozen=True)
class Carried:
    """A tuned choice, in terms that hold on other instances of the problem too."""

    multiple: float  # the step, in a unit that scales as the problem does
    at_ceiling: bool  # whether it was the largest step that tuning may try
    values: dict[str, Any]


class Pausable(Protocol):
    """A run at one choice, which can be paused."""

    @property
    def choice(self) -> Choice: ...

    @property
    def cost(self) -> float:
        """The cost of reaching the target, or infinity if it has not been reached."""

    @property
    def distance(self) -> float:
        """How far from the target it is."""

    def run(self, budget: float) -> bool:
        """Go on while it can still reach the target within the budget. Return whether it has ended."""


_Trial = TypeVar("_Trial", bound=Pausable)

Neighbours = Callable[[Choice, float], Iterator[Choice]]
"""(a choice, a spacing) ↦ the choices near it. The spacing is 1 for the furthest, then 1/2, 1/4, …"""


def search(begin: Callable[[Choice], _Trial], first: _Trial, near: Neighbours, count: int) -> list[_Trial]:
    """Make the trials. `best` then picks the winner.

    Args:
        begin: Makes the trial of a choice, without running it.
        first: The trial of the default choice.
        near: Gives a choice's neighbours.
        count: The most trials, the first included.
    """
    tuner = _Tuner(begin, first, near)
    tuner.reach_target(most_trials=_FIRST_STAGE_SHARE * count)
    tuner.refine(most_trials=count)
    return tuner.trials


class _Tuner(Generic[_Trial]):
    """The trials so far, and the two stages that add to them."""

    def __init__(self, begin: Callable[[Choice], _Trial], first: _Trial, near: Neighbours) -> None:
        self.trials = [first]
        self._begin, self._near = begin, near
        # The cost may have a local minimum both below and above the first step, so both sides are tried.
        neighbours = near(first.choice, 1.0)
        self._either_side = [choice for choice in neighbours if choice.values == first.choice.values]

    def reach_target(self, most_trials: float) -> None:
        """Let the trials take turns until one reaches the target, or all have ended."""
        budget = _FIRST_BUDGET
        all_have_ended = False
        while not all_have_ended and not self._has_reached_target():
            ended = [self._run(trial, budget) for trial in sorted(self.trials, key=_rank)]
            while not self._has_reached_target() and len(self.trials) < most_trials:
                trial = self._new_trial(spacing=1.0)
                if trial is None:
                    break
                ended.append(self._run(trial, budget))
            all_have_ended = all(ended)
            budget *= 2
        for trial in self.trials:  # one that was paused may yet be the cheapest
            self._run(trial, math.inf)

    def refine(self, most_trials: int) -> None:
        """Try the best choice's neighbours, and nearer ones when all of those have been tried."""
        halvings = 0
        while len(self.trials) < most_trials:
            if halvings > (_MOST_HALVINGS if self._has_reached_target() else _MOST_HALVINGS_IF_UNREACHED):
                return
            trial = self._new_trial(spacing=0.5**halvings)
            if trial is None:
                halvings += 1
            else:
                self._run(trial, math.inf)

    def _has_reached_target(self) -> bool:
        return math.isfinite(best(self.trials).cost)

    def _run(self, trial: _Trial, budget: float) -> bool:
        """Run the trial within the budget, and only while it can still beat the best."""
        winning_cost = best(self.trials).cost - 1  # to win, it must save at least one evaluation of B
        return trial.run(min(budget, winning_cost))

    def _new_trial(self, spacing: float) -> _Trial | None:
        """Add a trial of the first neighbour that has not been tried, if there is one."""
        for choice in [*self._either_side, *self._near(best(self.trials).choice, spacing)]:
            if not any(choice.is_like(trial.choice) for trial in self.trials):
                self.trials.append(self._begin(choice))
                return self.trials[-1]
        return None


def best(trials: list[_Trial]) -> _Trial:
    """The cheapest that reached the target, or else the one that came closest."""
    return min(trials, key=_rank)


def _rank(trial: Pausable) -> tuple[float, float]:
    """Trials are ordered by cost, and those that have missed the target by their distance from it."""
    has_missed = math.isinf(trial.cost)
    return trial.cost, trial.distance if has_missed else 0.0


class TuningRange:
    """What one planned run may choose from on one instance."""

    def __init__(self, steps: Steps) -> None:
        self._steps, self._planned = steps, steps.planned
        self._default_method = self._planned.method_with({})
        defaults = {"relax": self._planned.relax, **self._default_method.parameters}
        step = steps.by_rule(self._default_method, self._planned.relax)
        self.first = Choice(step, {name: defaults[name] for name in self._planned.tuned})
        # A step is carried to another instance as a multiple of this unit. If the method samples terms of B,
        # its steps depend on those terms' β and not on B's. Its first step does too, so that is the unit.
        self._unit = step if self._default_method.term_share else step_unit(steps.form)

    def near(self, choice: Choice, spacing: float) -> Iterator[Choice]:
        """The choices that differ from this one in one thing."""
        if self._planned.step == "tune":
            lowest = self.first.step / AROUND_AUTO if self._planned.draws else 0.0
            for step in steps_near(choice.step, spacing, lowest, self._ceiling(choice.values)):
                yield Choice(step, choice.values)
        for name, value in choice.values.items():
            for other in self._values_near(name, value, spacing):
                values = {**choice.values, name: other}
                try:
                    yield self._fitted(choice.step, self._is_at_ceiling(choice), values)
                except InputError:  # no step is published or certified at this value
                    continue

    def to_carry(self, choice: Choice) -> Carried:
        """The choice in terms that `from_carried` can use on another instance."""
        return Carried(choice.step / self._unit, self._is_at_ceiling(choice), dict(choice.values))

    def from_carried(self, carried: Carried) -> Choice:
        """What a choice that was tuned on another instance comes to on this one."""
        return self._fitted(carried.multiple * self._unit, carried.at_ceiling, carried.values)

    def _fitted(self, step: float, at_ceiling: bool, values: Mapping[str, Any]) -> Choice:
        """The choice with these values, and with `step` moved into the range of steps that they allow."""
        by_rule = self._steps.by_rule(*self._method_and_relax(values))
        if self._planned.step != "tune":
            return Choice(by_rule, values)
        ceiling = self._ceiling(values)
        if at_ceiling and math.isfinite(ceiling):  # a step at the top of its range moves with the top
            return Choice(ceiling, values)
        return Choice(min(step, ceiling), values)

    def _is_at_ceiling(self, choice: Choice) -> bool:
        return self._planned.step == "tune" and math.isclose(choice.step, self._ceiling(choice.values))

    def _ceiling(self, values: Mapping[str, Any]) -> float:
        """The largest step that tuning may try with these values."""
        ceiling = self._steps.ceiling(*self._method_and_relax(values))
        return min(ceiling, AROUND_AUTO * self.first.step) if self._planned.draws else ceiling

    def _method_and_relax(self, values: Mapping[str, Any]) -> tuple[Method, float]:
        return self._planned.method_with(values), values.get("relax", self._planned.relax)

    def _values_near(self, name: str, value: float, spacing: float) -> list[Any]:
        if name == "relax":
            others = values_near(value, spacing, _RELAX_RANGE, whole=False)
            return [round(other, _RELAX_DIGITS) for other in others]
        limits = self._default_method.ranges.get(name)
        declared = (self._default_method.parameters[name], *(limits or ()))
        is_declared_whole = all(isinstance(number, int) for number in declared)
        # A value of 0 with no range is searched in [0, 1], where whole numbers would make no sense.
        whole = is_declared_whole and (limits is not None or value != 0)
        return values_near(value, spacing, limits, whole=whole)


def steps_near(step: float, spacing: float, lowest: float, highest: float) -> tuple[float, float]:
    """A step's neighbours. The larger comes first: it wins more often, and then cuts the others short."""
    factor = _STEP_FACTOR**spacing
    return min(step * factor, highest), max(step / factor, lowest)


def values_near(
    value: float, spacing: float, limits: tuple[float, float] | None, *, whole: bool
) -> list[Any]:
    """A parameter's two neighbours, the larger first, within its limits if it has any."""
    if limits is None and value != 0:
        # Nothing gives a scale but the value itself, so multiply and divide it by up to 2.
        low, high = -math.inf, math.inf
        found = [value * 2**spacing, value * 2**-spacing]
    else:
        low, high = limits or (0.0, 1.0)
        spans_two_decades = 0 < 100 * low <= high
        if spans_two_decades and value != 0:  # search on a log scale, with a factor of up to 4
            found = [value * 2 ** (2 * spacing), value * 2 ** (-2 * spacing)]
        else:  # move by up to a quarter of the range
            shift = spacing * (high - low) / 4
            found = [value + shift, value - shift]
    inside = [min(max(other, low), high) for other in found]
    if whole:
        return [round(other) for other in inside]
    return [float(f"{other:.6g}") for other in inside]
