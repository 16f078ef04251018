"""Whether a method gives the same iterates each time. One that does not has counts that cannot be ranked."""

import numpy as np

from benchsplit.core.applicability import TOY_STEP, toy_problem
from benchsplit.core.errors import attempt
from benchsplit.core.loop import endless
from benchsplit.core.method import Method
from benchsplit.core.running import RunningMethod
from benchsplit.core.space import Array

_ITERATIONS = 41  # a prime, so that no short cycle of a counter fits into a run


def repeatability_fault(method: Method, relax: float) -> str | None:
    """A warning if three short runs on a toy problem differ at all, and otherwise None."""
    with np.errstate(all="ignore"):
        if not attempt(_runs_differ, method, relax):
            return None
    return (
        f"{method.name} does not repeat itself: two runs from one start gave different iterates or counts, "
        "so it cannot win. If its step counts its calls or draws random numbers, give it an argument named "
        "`iteration` or `rng`. Keep all else that it remembers in its state."
    )


def _runs_differ(method: Method, relax: float) -> bool:
    alone, first, second = (endless(toy_problem(method), method, TOY_STEP, relax, 0) for _ in range(3))
    expected = [_outcome(next(alone)) for _ in range(_ITERATIONS)]
    # The other two runs take turns, as runs do in tuning. If the method keeps a global counter, they then
    # disturb each other, even if its `start` resets that counter.
    for outcome in expected:
        for run in (first, second):
            if not np.array_equal(_outcome(next(run)), outcome, equal_nan=True):
                return True
    return False


def _outcome(running: RunningMethod) -> Array:
    """The points and the counts. The counts reveal a method that keeps values of B from an earlier run."""
    return np.concatenate([running.x, running.y, running.log.calls], axis=None)
