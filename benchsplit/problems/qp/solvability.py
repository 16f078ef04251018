"""Proofs that a program has no solution.

A convex quadratic program has a solution unless it has no feasible point, or its objective falls without end
along a ray. A linear program finds the evidence for each, and that evidence is checked here.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

import benchsplit as bs

from . import optimum
from .program import Array, BoxedProgram
from .scaling import ScaledProgram

# A sum is compared with the total size of its terms. Up to the share _ZERO it counts as 0, and beyond the
# share _NONZERO its sign is trusted. The factor between the two keeps rounding errors from making a proof.
_ZERO = 1e-12
_NONZERO = 1e-9
_COST_MAGNIFICATION = 1e6  # lifts a slope as gentle as 1e-15 of the steepest above a solver's tolerance
_SOLVERS: Sequence[optimum.Solver] = ("highs", "clarabel", "piqp")  # the simplex method gives exact zeros


def require_ordered_bounds(name: str, stated: Any) -> None:
    low, high = np.r_[stated.lower, stated.row_lower], np.r_[stated.upper, stated.row_upper]
    is_empty = (low > high) | (low == np.inf) | (high == -np.inf)
    if is_empty.any():
        index = int(is_empty.argmax())
        owner = repr(stated.names[index]) if index < len(stated.names) else "a row"
        raise bs.UnreachableSettingError(
            f"{name} is infeasible: the bounds of {owner} are {low[index]:g} and {high[index]:g}."
        )


def require_a_solution(
    name: str, variables: Sequence[str], program: ScaledProgram, time_limits: Iterator[float]
) -> None:
    """Refuse a program that is shown to be infeasible or unbounded. One that is undecided passes."""
    is_feasible = False
    for posed, x, multipliers in _solve_each_way(_least_violation, program, time_limits):
        if any(_proves_infeasibility(posed, y) for y in _with_and_without_noise(multipliers)):
            raise bs.UnreachableSettingError(f"{name} is infeasible: no point meets all its rows and bounds.")
        z = x[: program.size] if posed is program else x[: program.size] / program.variable_units
        is_feasible = program.violations(z[np.newaxis])[0] <= optimum.ACCURATE
        if is_feasible:
            break
    if not is_feasible:
        return  # without a feasible point, a ray proves nothing

    for posed, direction, _ in _solve_each_way(_steepest_ray, program, time_limits):
        if any(_proves_unboundedness(posed, d) for d in _with_and_without_noise(direction)):
            # Name the variable that adds most to the improvement.
            variable = variables[int(np.argmin(posed.linear * direction))]
            raise bs.UnreachableSettingError(
                f"{name} is unbounded: its objective improves without end along a ray on which {variable!r} "
                "moves."
            )


def _solve_each_way(
    auxiliary: Callable[[BoxedProgram], BoxedProgram], program: ScaledProgram, time_limits: Iterator[float]
) -> Iterator[tuple[BoxedProgram, Array, Array]]:
    """Solutions of the linear program `auxiliary(posed)`, where `posed` is scaled or unscaled."""
    tries = product(_SOLVERS, (program, program.unscaled))
    for (solver, posed), seconds in zip(tries, time_limits, strict=False):
        x, multipliers = bs.reference_solution(auxiliary(posed), solver, time_limit=seconds)
        if np.isfinite(x).all() and np.isfinite(multipliers).all():
            yield posed, x, multipliers


def _least_violation(program: BoxedProgram) -> BoxedProgram:
    """Minimise Σ(s + t) over z within its bounds and s, t ≥ 0, subject to the rows' bounds on Kz + s − t."""
    matrix, row_low, row_high = program.rows()
    lower, upper = program.bounds()
    identity = sparse.eye_array(len(row_low))
    slack_count = 2 * len(row_low)
    return _linear_program(
        cost=np.r_[np.zeros(program.size), np.ones(slack_count)],
        matrix=sparse.hstack([matrix, identity, -identity]),
        low=np.r_[lower, np.zeros(slack_count), row_low],
        high=np.r_[upper, np.full(slack_count, np.inf), row_high],
    )


def _proves_infeasibility(program: BoxedProgram, of_rows: Array) -> bool:
    """Farkas's test, with the multipliers y for the rows and −Kᵀy for the variables.

    With those, the constraints' values add up to 0 at every z. At a feasible z, each term of that sum is at
    most the multiplier times the bound that it presses against. So if those products have a negative sum, no
    z is feasible.
    """
    of_variables = -(of_rows @ program.matrix)
    of_variables[np.abs(of_variables) <= _ZERO * (np.abs(of_rows) @ abs(program.matrix))] = 0
    multipliers = np.r_[of_variables, of_rows]
    used = multipliers != 0
    products = multipliers[used] * program.pressed_bounds(multipliers)[used]  # +∞ where there is no bound
    return _has_negative_sum(products)


def _steepest_ray(program: BoxedProgram) -> BoxedProgram:
    """Minimise qᵀd over the directions with all |dⱼ| ≤ 1 that have Pd = 0 and lead towards no bound."""
    size = program.size
    low, high = _bounds_on_a_ray(program)
    low[:size], high[:size] = low[:size].clip(min=-1), high[:size].clip(max=1)
    # A solver's tolerances are absolute. So each row of P is given the size 1, and the costs are magnified
    # until a gentle slope counts.
    row_sizes = abs(program.quadratic).sum(axis=1)
    curvature = sparse.diags_array(1 / np.where(row_sizes > 0, row_sizes, 1)) @ program.quadratic
    return _linear_program(
        cost=_COST_MAGNIFICATION * program.linear / (np.abs(program.linear).max() or 1.0),
        matrix=sparse.vstack([program.matrix, curvature]),
        low=np.r_[low, np.zeros(size)],
        high=np.r_[high, np.zeros(size)],
    )


def _proves_unboundedness(program: BoxedProgram, direction: Array) -> bool:
    """Whether the direction d has qᵀd < 0 and Pd = 0, and leads towards no bound."""
    changes = program.constraints @ direction
    towards_a_bound = np.abs(changes - changes.clip(*_bounds_on_a_ray(program)))
    stays_feasible = np.all(towards_a_bound <= _ZERO * (abs(program.constraints) @ np.abs(direction)))
    curvature = np.abs(program.quadratic @ direction)
    is_straight = np.all(curvature <= _ZERO * (abs(program.quadratic) @ np.abs(direction)))
    return bool(stays_feasible and is_straight) and _has_negative_sum(program.linear * direction)


def _bounds_on_a_ray(program: BoxedProgram) -> tuple[Array, Array]:
    """Along a ray, a constraint may not fall if it has a lower bound, or rise if it has an upper one."""
    return np.where(np.isfinite(program.low), 0, -np.inf), np.where(np.isfinite(program.high), 0, np.inf)


def _linear_program(cost: Array, matrix: Any, low: Array, high: Array) -> BoxedProgram:
    no_curvature = sparse.csr_array((len(cost), len(cost)))
    return BoxedProgram(no_curvature, cost, sparse.csr_array(matrix), low, high)


def _with_and_without_noise(vector: Array) -> tuple[Array, Array]:
    """A solver's tiniest entries may be real or rounding errors. Either reading may give a valid proof."""
    is_tiny = np.abs(vector) <= _ZERO * np.abs(vector).max(initial=0)
    return vector, np.where(is_tiny, 0.0, vector)


def _has_negative_sum(terms: Array) -> bool:
    return bool(terms.sum() < -_NONZERO * np.abs(terms).sum())
