"""Choose a step by the same search, with the same number of trials, for every method.

A trial's cost is its count of oracle calls and never its time, so the choice is repeatable.
"""

import math
from collections.abc import Callable

from benchsplit.records.model import Row

TRIALS = 8
_FIRST_FACTOR = 4.0
_PATIENCE = 2  # a trial is cut off at this multiple of the best one's iterations


def search(attempt: Callable[[float, int], Row], first: float, ceiling: float, max_iter: int) -> list[Row]:
    """Try the neighbours of the best step so far, and bring them closer once both have been tried.

    `attempt(step, cap)` gives a trial's "step", "status", "iterations", "calls" and "gap".
    """
    trials, factor = [attempt(first, max_iter)], _FIRST_FACTOR
    while len(trials) < TRIALS:
        leader = best(trials)
        neighbours = leader["step"] / factor, min(leader["step"] * factor, ceiling)
        untried = [
            step for step in neighbours if not any(math.isclose(step, trial["step"]) for trial in trials)
        ]
        if not untried:
            factor = math.sqrt(factor)
            continue
        cap = min(max_iter, _PATIENCE * leader["iterations"]) if leader["status"] == "converged" else max_iter
        trials.append(attempt(untried[0], cap))
    return trials


def best(trials: list[Row]) -> Row:
    """The cheapest trial that reached the gap, or else the one that came closest."""

    def rank(trial: Row) -> tuple[bool, float]:
        if trial["status"] == "converged":
            return False, trial["calls"]
        return True, math.inf if math.isnan(trial["gap"]) else trial["gap"]

    return min(trials, key=rank)
