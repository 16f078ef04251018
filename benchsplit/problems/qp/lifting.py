"""The program on points (z, s), where the constraint s = Kz is met by a projection.

A method has one step size γ for every entry of a point. But measuring an entry in a unit that is d times as
large has the same effect as giving it the step size d²γ. So `lift` chooses the units along with γ:

1. The rows and columns of K get lengths near 1.
2. Each equality row gets a small unit, so that the projection nearly enforces it.
3. γ is the likely length of a solution divided by that of its multipliers.
4. Each variable with curvature gets a smaller unit, so that it does not limit the others' step size.

These choices use only the program's coefficients. They change neither its solutions nor the gap.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from .program import Array, BoxedProgram, without_outliers
from .scaling import units_for_equal_lengths

# The projection then weighs an error in an equality 100² times as much as one in an inequality. A larger
# factor would cost accuracy: where equalities repeat one another, the factorisation loses log₁₀(100²) digits.
_EQUALITY_MAGNIFICATION = 100.0

Projection = Callable[[Array], Array]


@dataclass(frozen=True)
class Lifting:
    """A program in the units that suit its lifted formulation.

    A point is (z, s) with s = Kz − b, where b is the right-hand side of an equality row, and 0 for any other
    row. Without b, the magnified equalities would make a point long, and so its relative residual small.
    """

    program: BoxedProgram
    variable_units: Array  # each variable of the program that was given is this multiple of its z here
    low: Array  # the bounds on (z, s)
    high: Array
    onto_graph: Projection  # onto {(z, s): s = Kz − b}
    balanced_step: float  # γ, before it is limited by β


def lift(given: BoxedProgram) -> Lifting:
    """Choose the units and the step size, and factorise the projection."""
    size = given.size
    is_equality = _is_equality_row(given)
    units = units_for_equal_lengths(given)
    units[is_equality] /= _EQUALITY_MAGNIFICATION
    step = _balanced_step(given, units)
    units = _units_for_curvature(given, units, step)

    program = given.in_units(units)
    shift = np.where(is_equality, program.low, 0.0)  # (0, b)
    return Lifting(
        program,
        variable_units=units[:size],
        low=program.low - shift,
        high=program.high - shift,
        onto_graph=_graph_projection(program, shift),
        balanced_step=step,
    )


def _is_equality_row(program: BoxedProgram) -> NDArray[np.bool_]:
    """For each constraint, whether it is a row whose two bounds are the same."""
    is_row = np.arange(len(program.low)) >= program.size
    return is_row & np.equal(program.low, program.high)


def _units_for_curvature(program: BoxedProgram, units: Array, step: float) -> Array:
    """These units, with smaller ones for the variables that have curvature.

    A gradient step on zⱼ alone should not exceed 1/Pⱼⱼ. The new unit gives zⱼ the step size 1/(1/γ + Pⱼⱼ),
    which is near the smaller of γ and 1/Pⱼⱼ. That shortens the rows of K, so their units shrink to make up.
    """
    of_variables, of_rows = units[: program.size], units[program.size :]
    curvatures = program.quadratic.diagonal() * of_variables**2
    smaller = of_variables / np.sqrt(1 + step * curvatures)

    squares = program.matrix.power(2)
    lengths_before = np.sqrt(squares @ of_variables**2)
    lengths_after = np.sqrt(squares @ smaller**2)
    shortening = np.divide(lengths_after, lengths_before, out=np.ones_like(of_rows), where=lengths_before > 0)
    return np.concatenate((smaller, shortening * of_rows))


def _nearest_bounds(program: BoxedProgram) -> Array:
    """A guess at (z, Kz): each variable is as near 0 as it may be, and each row is at its smaller bound."""
    lower, upper = program.bounds()
    _, row_low, row_high = program.rows()
    of_variables = np.clip(0.0, lower, upper)
    of_rows = np.where(np.abs(row_low) < np.abs(row_high), row_low, row_high)
    return without_outliers(np.concatenate((of_variables, of_rows)))


def _balanced_step(given: BoxedProgram, units: Array) -> float:
    """The likely length of a solution divided by that of its multipliers, in these units.

    A resolvent moves a point by γ times a multiplier, and that move should be about as long as a solution.
    Both lengths are estimated by least squares:

    - The point is the one on the graph {s = Kz} that is nearest to the bounds.
    - At a solution, the multipliers cancel the part of the gradient that lies along the graph. The shortest
      vector that does so is as long as that part, which is called the slope here.
    """
    program, size = given.in_units(units), given.size
    onto_graph = _graph_projection(program, shift=np.zeros_like(units))
    point = onto_graph(_nearest_bounds(given) / units)
    gradient = np.zeros_like(point)
    gradient[:size] = program.gradient(point[:size])
    slope = onto_graph(gradient)

    # The s of an equality row never moves, so it does not count.
    is_equality = _is_equality_row(program)
    point[is_equality] = slope[is_equality] = 0
    length_of_point = _length(point) or given.length_of_bounds()
    if not slope.any():
        # Take the multipliers' length to be 1, which is the objective's largest coefficient after scaling.
        return length_of_point
    return max(length_of_point / _length(slope), _longest_step_downhill(program, point, slope))


def _longest_step_downhill(program: BoxedProgram, point: Array, slope: Array) -> float:
    """The step along −slope to a bound or to the objective's least value, whichever comes first.

    It is 0 if there is neither, and negative if the point is already past a bound that it moves towards.

    This finds a solution that lies far from the nearest bounds. For example, with x ≥ 1, the least value of
    x²/2 − 10⁷x is at x = 10⁷.
    """
    direction = slope[: program.size]
    curvature = float(direction @ (program.quadratic @ direction))
    to_least_value = _length(slope) ** 2 / curvature if curvature > 0 else math.inf

    moves = slope != 0
    room = point - program.pressed_bounds(-slope)
    to_a_bound = float(np.min(room[moves] / slope[moves]))
    step = min(to_least_value, to_a_bound)
    return step if math.isfinite(step) else 0.0


def _length(vector: Array) -> float:
    return float(np.linalg.norm(vector))


def _graph_projection(program: BoxedProgram, shift: Array) -> Projection:
    """The projection of (z₀, s₀) onto {(z, s): s = Kz − b}, where `shift` is (0, b).

    With w = s − s₀, the nearest point satisfies z + Kᵀw = z₀ and Kz − w = s₀ + b. Eliminating w would give a
    smaller system, but one dense row of K would make its matrix I + KᵀK dense.
    """
    matrix = program.matrix
    row_count, size = matrix.shape
    system = sparse.block_array([[sparse.eye_array(size), matrix.T], [matrix, -sparse.eye_array(row_count)]])
    # The system is quasi-definite, so any symmetric ordering factorises without pivoting.
    factors = splu(system.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})

    def project(v: Array) -> Array:
        point: Array = factors.solve(v + shift)  # (z, w)
        point[size:] += v[size:]  # s = w + s₀
        return point

    return project
