"""A fixed-step method as one map T on its whole state, with a norm on states."""

import math
from dataclasses import dataclass

from benchsplit.core.errors import InputError
from benchsplit.core.inclusion import Inclusion, dual_space_of, space_of
from benchsplit.core.method import Iteration, Method, State, stepper
from benchsplit.core.space import Space


@dataclass(frozen=True)
class StatePart:
    """How one point of a state counts in the norm of the whole."""

    space: Space
    weight: float


class StateMap:
    """T: one method with its step, its relaxation and its first state.

    It does not hold the problem. It is part of an accelerator's state, and the stopping criterion copies that
    state to try one more iteration.
    """

    def __init__(self, problem: Inclusion, method: Method, step: float, relax: float) -> None:
        self._step, self._relax, self._advance = step, relax, stepper(method)
        self.first = method.start(problem)
        if not isinstance(self.first, tuple):
            raise InputError(f"The start of {method.name} must return a tuple, such as (problem.start,).")
        # A dual point u moves the primal one by γKᵀu, so it is measured in units of γ‖K‖.
        primal = StatePart(space_of(problem), 1.0)
        dual = StatePart(dual_space_of(problem), (step * problem.linear_norm) ** 2)
        self.parts: list[StatePart] = []
        for point in self.first:
            is_primal = point is not problem.dual_start and primal.space.contains(point)
            part = primal if is_primal else dual
            if not part.space.contains(point):
                raise InputError(f"Accelerating {method.name} needs a state that holds only points.")
            self.parts.append(part)

    def __call__(self, problem: Inclusion, state: State) -> Iteration:
        return self._advance(problem, state, self._step, self._relax)

    def norm(self, state: State) -> float:
        """The length of a state, or of a difference of two."""
        total = 0.0
        for part, point in zip(self.parts, state, strict=True):
            total += part.weight * part.space.inner(point, point)
        return math.sqrt(abs(total))


def difference(one: State, other: State) -> State:
    """`one` − `other`, point by point."""
    return tuple([a - b for a, b in zip(one, other, strict=True)])


def mixture(one: State, other: State, share: float) -> State:
    """(1 − share)·one + share·other, point by point."""
    return tuple([(1 - share) * a + share * b for a, b in zip(one, other, strict=True)])
