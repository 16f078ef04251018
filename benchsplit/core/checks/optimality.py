"""Whether a point solves the inclusion. A method can stop moving anywhere, if it is wrong or its step tiny.

Each resolvent call shows one value of its operator: (v − Jv)/γ ∈ A(Jv). So one iteration gives a ∈ Ay and
c ∈ Cw. The point y is a solution if w = Ky and a + By + Kᵀc = 0. All lengths in this file are squared.
"""

import math
from typing import NamedTuple

from benchsplit.core.inclusion import Inclusion, dual_space_of
from benchsplit.core.space import Point
from benchsplit.core.steps import step_unit

# For a correct method, each length below is a small multiple of ‖y − x‖. So it may exceed the tolerance on
# ‖y − x‖ by a factor of 10, or of 100 where a step size well below β makes the multiple larger.
_MARGIN = 10.0**2
_WIDE_MARGIN = 100.0**2


class Evidence(NamedTuple):
    """Values of the operators that are known exactly: a ∈ Ay, b = By and c ∈ Cw."""

    y: Point
    a: Point
    b: Point
    w: Point
    c: Point


def optimality_fault(
    problem: Inclusion,
    answer: Point,
    evidence: Evidence,
    *,
    step: float,
    step_of_a: float,
    tol: float,
    scale: float,
) -> str | None:
    """A clause on why the answer is no solution to within the squared length `tol`·`scale`, or None.

    Args:
        problem: The inclusion.
        answer: The point to judge.
        evidence: From an iteration at that point.
        step: The run's γ.
        step_of_a: The step that A's resolvent was called with. A line search makes it smaller than γ.
        tol: The relative tolerance.
        scale: The squared length that it is relative to.
    """

    def square(v: Point) -> float:
        return problem.inner(v, v)

    # The resolvents' points must agree with the answer.
    mismatch = problem.linear(answer) - evidence.w
    mismatch_of_c = dual_space_of(problem).inner(mismatch, mismatch) / (problem.linear_norm**2 or 1.0)
    apart = square(evidence.y - answer) + mismatch_of_c
    if not apart <= _WIDE_MARGIN * tol * scale:
        return f"the points that the resolvents give are {math.sqrt(abs(apart)):.2g} away from it"

    # The operators' values must add up to zero.
    values = evidence.a, evidence.b, problem.adjoint(evidence.c)
    total = square(values[0] + values[1] + values[2])
    is_small_at_this_step = min(step, step_of_a) ** 2 * total <= _MARGIN * tol * scale
    # A tiny step size passes that test anywhere. So the sum must also be small beside the values themselves,
    # or at a usual step size. That is β, or at least 1 if B = 0.
    usual_step = max(step, 1.0) if math.isinf(problem.beta) else step_unit(problem)
    usual_size = max(scale / usual_step**2, sum(map(square, values)))
    if is_small_at_this_step and total <= _WIDE_MARGIN * tol * usual_size:
        return None
    return f"the values of A, B and C there add up to a vector of length {math.sqrt(abs(total)):.2g}, not 0"
