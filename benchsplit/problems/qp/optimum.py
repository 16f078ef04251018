"""The optimum from PIQP, Clarabel or HiGHS. Each answer is checked here, so no solver has to be trusted."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Literal

import numpy as np
from numpy.typing import NDArray

import benchsplit as bs

from .program import Array, BoxedProgram
from .scaling import ScaledProgram

ACCURATE = 1e-9  # an optimum with this relative error ends the search
USABLE = 1e-6  # one with a larger error is not used. This is a hundredth of the default target
_LARGE_BOUND = 1e6  # after scaling. Files often write 1e10 or so where they mean no bound
_ROUNDING = 1e-13  # the most that a sum loses, relative to the sizes of its terms
_EPSILON = float(np.finfo(float).eps)  # what it typically loses

Solver = Literal["piqp", "clarabel", "highs"]
_TITLES: dict[Solver, str] = {"piqp": "PIQP", "clarabel": "Clarabel", "highs": "HiGHS"}
_TOLERANCES = (1e-12, 1e-9)  # a solver that cannot reach the first may break down in trying


def find(
    program: ScaledProgram, solvers: Sequence[Solver], rounding_of_p: float, time_limits: Iterator[float]
) -> tuple[bs.Optimum | None, float]:
    """The most accurate optimum that these solvers find in the time limit, and its relative error."""
    best, least_error = None, math.inf
    for solver, z, multipliers in _solvers_answers(program, solvers, time_limits):
        if not (np.isfinite(z).all() and np.isfinite(multipliers).all()):
            continue
        z = z.clip(*program.bounds())
        with np.errstate(all="ignore"):  # a solver's point may be huge if the program has no solution
            if _is_an_effect_of_rounding(program, z, rounding_of_p):
                continue
            optimum, error = _checked(program, z, multipliers, _TITLES[solver])
        if error < least_error:
            best, least_error = optimum, error
        if least_error <= ACCURATE:
            break
    return best, least_error


def time_limits(seconds: float) -> Iterator[float]:
    """A limit for each solve in turn. It is half of the time that is left, so no solver can use it all."""
    deadline = time.monotonic() + seconds
    while (remaining := deadline - time.monotonic()) > 0:
        yield remaining / 2


def _solvers_answers(
    program: ScaledProgram, solvers: Sequence[Solver], time_limits: Iterator[float]
) -> Iterator[tuple[Solver, Array, Array]]:
    """Each solver's point and the rows' multipliers, in the scaled units."""
    tries = product(_TOLERANCES, _ways_to_pose(program), solvers)
    for (tolerance, posed, solver), seconds in zip(tries, time_limits, strict=False):
        z, multipliers = bs.reference_solution(posed, solver, tolerance=tolerance, time_limit=seconds)
        if posed is program.unscaled:
            z = z / program.variable_units
            multipliers = multipliers * program.units[program.size :] / abs(program.weight)
        yield solver, z, multipliers


def _ways_to_pose(program: ScaledProgram) -> list[BoxedProgram]:
    """Each answer is checked against the scaled program, so a solver may be given a variation of it."""
    ways = [program, program.unscaled]  # our scaling helps most programs, and harms a few
    if program.largest_bounds().max() > _LARGE_BOUND:
        # An interior-point method heads for the middle of the solutions, which such bounds put far away.
        low = np.where(program.low < -_LARGE_BOUND, -np.inf, program.low)
        high = np.where(program.high > _LARGE_BOUND, np.inf, program.high)
        ways.append(replace(program, low=low, high=high))
    return ways


def _is_an_effect_of_rounding(program: ScaledProgram, z: Array, rounding_of_p: float) -> bool:
    """Whether z may be a solution only because P was rounded.

    Rounding can give a slight curvature to a direction in which the intended program is unbounded. A solver
    then stops at a huge z, where the rounding could change the objective by more than |zᵀPz| + |qᵀz|.
    """
    possible_change = rounding_of_p * np.abs(z) @ (abs(program.quadratic) @ np.abs(z))
    return bool(possible_change > abs(z @ (program.quadratic @ z)) + abs(program.linear @ z))


def _checked(
    program: ScaledProgram, z: Array, multipliers: Array, solver: str
) -> tuple[bs.Optimum | None, float]:
    """The objective at z as an optimum in the file's units, and the largest of its relative errors."""
    duality_gap, dual_residual = _duality_gap(program, z, multipliers)
    violation = float(program.violations(z[np.newaxis])[0])
    weight = abs(program.weight)
    value = program.weight * program.value(z) + program.constant
    distance_to_bound = weight * duality_gap
    bound = value - program.weight * duality_gap
    terms = _size_of_terms(program, z)
    if not math.isfinite(value + distance_to_bound + terms + violation + dual_residual):
        return None, math.inf

    # At a huge z the objective is a difference of huge terms, so few of its digits are right.
    uncertainty = distance_to_bound + _EPSILON * terms
    scale = None
    # The duality gap bounds the error only if the dual residual is 0, so it is doubled for safety.
    may_be_zero = abs(value) <= 2 * distance_to_bound + _ROUNDING * terms
    if may_be_zero:
        uncertainty = max(uncertainty, abs(value))
        value, scale = 0.0, _scale_of_zero(program)
        bound = min(bound, 0.0) if program.weight > 0 else max(bound, 0.0)  # a maximum has an upper bound
    optimum = bs.Optimum(
        value,
        f"from {solver}, and within {distance_to_bound:.0e} of a dual bound",
        bound=bound,
        answer=program.variable_units * z,
        scale=scale,
    )
    return optimum, max(violation, dual_residual, uncertainty / (scale or abs(value)))


def _size_of_terms(program: ScaledProgram, z: Array) -> float:
    """The objective at z with every term made positive, in the file's units."""
    terms = np.abs(z) @ (abs(program.quadratic) @ np.abs(z) / 2 + np.abs(program.linear))
    return float(abs(program.weight) * terms + abs(program.constant))


def _scale_of_zero(program: ScaledProgram) -> float:
    """What an error is measured against if the optimum is 0, where a relative error would mean nothing.

    The scale is normally 1. If the whole objective is smaller than 1, the scale is the objective's size. It
    is raised if rounding alone would give a relative error above USABLE.

    It depends on the program alone. If it grew with a solver's point, any point far enough away would pass.
    """
    size_of_objective = max(abs(program.weight), abs(program.constant))
    nearest_to_origin = np.zeros(program.size).clip(*program.bounds())
    unavoidable_rounding = _ROUNDING * _size_of_terms(program, nearest_to_origin)
    return max(min(1.0, size_of_objective), unavoidable_rounding / USABLE)


def _duality_gap(program: ScaledProgram, z: Array, row_multipliers: Array) -> tuple[float, float]:
    """How far the objective at z may lie above the optimum, and the relative dual residual that this ignores.

    Let f be the objective, aᵢᵀz constraint i, and yᵢ its multiplier. Take any multipliers for the rows, and
    choose those of the variables so that ∇f(z) + Σyᵢaᵢ = 0. For each feasible z′, convexity gives

        f(z) − f(z′) ≤ ∇f(z)ᵀ(z − z′) = Σyᵢ(aᵢᵀz′ − aᵢᵀz) ≤ Σ|yᵢ|·|bᵢ − aᵢᵀz|,

    where bᵢ is the upper bound if yᵢ > 0, and the lower one otherwise. At a solution, yᵢ is 0 unless that
    bound is met. A solver leaves rounding errors in such a yᵢ, which a bound of 1e12 or ∞ would magnify. So
    the multipliers of distant bounds are dealt with apart. A bound is distant if it is further from aᵢᵀz than
    1 + |aᵢᵀz|, where 1 is a typical size after scaling.
    """
    size = program.size
    values = program.constraints @ z

    def distances_to_bounds(multipliers: Array) -> tuple[Array, NDArray[np.bool_]]:
        distances = np.abs(program.pressed_bounds(multipliers) - values)
        return distances, distances > 1 + np.abs(values)

    # A row's multiplier can simply be set to 0, since any multipliers give a bound.
    _, is_distant = distances_to_bounds(np.r_[np.zeros(size), row_multipliers])
    row_multipliers = np.where(is_distant[size:], 0.0, row_multipliers)

    # A variable's multiplier cannot, since the equation above fixes it. If its bound is distant it ought to
    # be 0, and what is left of it is called the dual residual. For its term we assume that a solution z′
    # has |z′ⱼ − zⱼ| ≤ |zⱼ|. This is the one step that is not a proof.
    multipliers = np.r_[-program.gradient(z) - row_multipliers @ program.matrix, row_multipliers]
    distances, is_distant = distances_to_bounds(multipliers)
    duality_gap = np.abs(multipliers) @ np.where(is_distant, np.abs(values), distances)

    # That assumption does no harm if the residual is tiny. Entry j of the residual is qⱼ + (Pz)ⱼ + (Kᵀy)ⱼ,
    # so it is measured against the sizes of those terms. Where qⱼ = 0 they may all vanish, and the smallest
    # cost that is not 0 stands in for qⱼ.
    costs = np.abs(program.linear)
    has_cost = costs > _ROUNDING
    costs = np.where(has_cost, costs, np.min(costs, initial=1.0, where=has_cost))
    terms = costs + abs(program.quadratic) @ np.abs(z) + np.abs(row_multipliers) @ abs(program.matrix)
    dual_residual = np.max(np.abs(multipliers[:size]) / terms, initial=0, where=is_distant[:size])
    return float(duality_gap), float(dual_residual)
