"""Choose a step, and any parameters, by the same search with the same number of trials for every method.

A trial's cost is its count of oracle calls and never its time, so the choice is repeatable.

Until some trial has arrived, nothing says when to give one up. So the first few take turns, on a budget that
doubles, and a poor first step costs no more than a good one. After that, a trial ends as soon as it can no
longer arrive for less than the best.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

TRIALS = 8  # for the step, and as many again for each parameter

_FIRST_BUDGET = 256
_RACING_SHARE = 5 / 8  # of the trials; the others are kept for refining
_STEP_FACTOR = 4.0
_FINEST = 12  # halvings of the distance to a neighbour


@dataclass(frozen=True)
class Choice:
    step: float
    parameters: Mapping[str, Any] = field(default_factory=dict)

    def is_like(self, other: "Choice") -> bool:
        return math.isclose(self.step, other.step) and all(
            math.isclose(value, other.parameters[name]) for name, value in self.parameters.items()
        )


class Attempt(Protocol):
    """A run that can be paused."""

    @property
    def choice(self) -> Choice: ...

    @property
    def cost(self) -> float:
        """Of its arrival, or infinity."""

    @property
    def distance(self) -> float:
        """How far from arriving it is."""

    def run(self, budget: float) -> bool:
        """Go on while it can still arrive within the budget, and return whether it has ended for good."""


Neighbours = Callable[[Choice, float], Iterator[Choice]]  # of a choice, at this share of the widest spacing


def search(begin: Callable[[Choice], Attempt], first: Choice, near: Neighbours, count: int) -> list[Attempt]:
    """The attempts, of which `best` picks the winner."""
    attempts = [begin(first)]

    def untried(spacing: float) -> Choice | None:
        fresh = (
            choice
            for choice in near(best(attempts).choice, spacing)
            if not any(choice.is_like(attempt.choice) for attempt in attempts)
        )
        return next(fresh, None)

    def advance(attempt: Attempt, budget: float) -> bool:
        return attempt.run(min(budget, best(attempts).cost - 1))

    budget, going = _FIRST_BUDGET, True
    while going and math.isinf(best(attempts).cost):
        going = not all([advance(attempt, budget) for attempt in sorted(attempts, key=_rank)])  # noqa: C419
        while math.isinf(best(attempts).cost) and len(attempts) < _RACING_SHARE * count:
            if (choice := untried(1.0)) is None:
                break
            attempts.append(begin(choice))
            going |= not advance(attempts[-1], budget)
        budget *= 2
    for attempt in attempts:
        advance(attempt, math.inf)
    halvings = 0
    while len(attempts) < count and halvings <= _FINEST:
        if (choice := untried(0.5**halvings)) is None:
            halvings += 1
        else:
            attempts.append(begin(choice))
            advance(attempts[-1], math.inf)
    return attempts


def best(attempts: list[Attempt]) -> Attempt:
    """The cheapest that arrived, or else the one that came closest."""
    return min(attempts, key=_rank)


def _rank(attempt: Attempt) -> tuple[float, float]:
    return attempt.cost, attempt.distance if math.isinf(attempt.cost) else 0.0


def steps_near(step: float, spacing: float, ceiling: float) -> tuple[float, float]:
    factor = _STEP_FACTOR**spacing
    return step / factor, min(step * factor, ceiling)


def values_near(
    value: float, spacing: float, limits: tuple[float, float] | None, *, whole: bool
) -> list[Any]:
    """A parameter's neighbours: by a factor if it has no limits or they span decades, and else by a sum."""
    low, high = limits or ((0.0, 1.0) if value == 0 else (-math.inf, math.inf))
    if value != 0 and (limits is None or 0 < 100 * low <= high):
        found = [value * 2 ** (sign * spacing * (1 if limits is None else 2)) for sign in (1, -1)]
    else:
        found = [value + sign * spacing * (high - low) / 4 for sign in (1, -1)]
    inside = [min(max(other, low), high) for other in found]
    return [round(other) for other in inside] if whole else [float(f"{other:.6g}") for other in inside]
