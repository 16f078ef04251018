"""Refuse a method whose fixed points are not the solutions. Its convergence would be of no use.

All of this is linear algebra on the traced coefficients: a condition such as "the state repeats" is a set of
rows, and the points that satisfy it are their null space.
"""

import numpy as np
from scipy.linalg import null_space

from benchsplit.core.errors import InputError
from benchsplit.core.space import Array
from benchsplit.theory.tracing.iteration import TracedStep, TwoIterations

# The coefficients are floats of about size 1, so these lie far above their rounding errors.
_ZERO_SINGULAR_VALUE = 1e-9
_ZERO_COEFFICIENT = 1e-7


def require_consistent(name: str, traced: TracedStep) -> None:
    fault = _inconsistency(traced)
    if fault:
        raise InputError(
            f"{name} is not certified, because {fault}. Check its step against its formula, unless it is "
            "meant to solve another problem, such as a regularised one."
        )


def _inconsistency(traced: TracedStep) -> str | None:
    run = TwoIterations(traced)
    point, values = run.solution(run.pairs[: len(traced.calls)])
    solution = np.array([point, *values.values()])[:, : run.size]
    residuals = np.array(run.first_residuals)[:, : run.size]
    state_moves = residuals[: len(traced.next_state)]
    fixed_points = null_space(state_moves, _ZERO_SINGULAR_VALUE)
    fixed_solutions = null_space(residuals, _ZERO_SINGULAR_VALUE)
    inclusion = "0 ∈ " + " + ".join(f"{operator}x" for operator in traced.operators)

    # A run stops when y − x is small, so a method that returned one point as both would stop at once. That is
    # allowed only with one resolvent or two operators. Such a method, like forward–backward, may have no
    # second estimate of the solution to return.
    x, y = traced.answers
    has_two_resolvents = len({call.operator for call in traced.calls if not call.is_forward}) >= 2
    returns_one_point_twice = has_two_resolvents and len(traced.operators) >= 3 and _vanishes(y - x)
    returns_the_solution = _vanishes((traced.answers - solution[0]) @ fixed_solutions)
    if returns_one_point_twice or not returns_the_solution:
        return "the x and y that it returns are not the outputs of its two resolvents, or points that meet"

    # Where an operator is called twice, as by Tseng's method, linear algebra cannot show that a fixed point
    # is a solution. The test is skipped there. That is safe, since a certificate shows that every residual
    # tends to 0.
    calls_each_once = len(traced.calls) == len(values)
    if calls_each_once and not _vanishes(residuals @ fixed_points):
        return f"its fixed points are not solutions of {inclusion}"

    # A solution is any x with any n values that sum to 0. That makes n degrees of freedom.
    reached = solution @ fixed_solutions
    if not reached.size or np.linalg.matrix_rank(reached, _ZERO_SINGULAR_VALUE) < len(values):
        return f"some solutions of {inclusion} are not fixed points of it"
    return None


def _vanishes(coefficients: Array) -> bool:
    return np.allclose(coefficients, 0.0, atol=_ZERO_COEFFICIENT)
