"""The program in units that suit first-order methods, and the violation of its constraints."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .program import Array, BoxedProgram

_RUIZ_ROUNDS = 10  # as in OSQP
# A bound below this, both in the file and after scaling, is a 0 that was computed with rounding errors.
_NOISE = 1e-10


@dataclass(frozen=True)
class ScaledProgram(BoxedProgram):
    """The program after scaling. The file's x is `variable_units` × z."""

    unscaled: BoxedProgram  # the same constraints in the file's units, as a minimisation
    units: Array  # each constraint's value in the file is this multiple of its value here
    # The file's objective is weight × the objective here + constant. For a maximum, the weight is negative.
    weight: float
    constant: float

    @property
    def variable_units(self) -> Array:
        return self.units[: self.size]

    def violations(self, points: Array) -> Array:
        """For each of a stack of points z, the largest share of its own size by which a constraint is broken.

        The size of the constraint aᵀz ≤ b is the larger of |b| and Σ|aⱼzⱼ|. So it does not depend on how
        large the other constraints are.
        """
        values = (self.constraints @ points.T).T
        terms = (self._absolute_constraints @ np.abs(points).T).T
        low_size, high_size = self._bound_sizes
        below = np.maximum(self.low - values, 0) / np.maximum(terms, low_size)
        above = np.maximum(values - self.high, 0) / np.maximum(terms, high_size)
        worst: Array = np.maximum(below, above).max(axis=1)
        return worst

    @cached_property
    def _absolute_constraints(self) -> Any:
        return abs(self.constraints)

    @cached_property
    def _bound_sizes(self) -> Array:
        """|low| and |high|, with a positive size in place of each bound that is 0.

        The terms of z₁ − z₂ = 0 may all vanish at the solution, and then no point nearby would meet it to a
        share of its own size. Such a constraint borrows a size. To be strict, it takes the least of three:
        the smallest right-hand side that is not 0, 1 in the scaled units, and 1 in the file's units.
        """
        sizes = np.abs([self.low, self.high])
        has_size = np.isfinite(sizes) & (np.maximum(sizes, sizes * self.units) > _NOISE)
        smallest_of_rows = np.min(sizes[:, self.size :], initial=np.inf, where=has_size[:, self.size :])
        one_in_file_units = 1 / self.units
        borrowed_sizes = np.minimum(min(smallest_of_rows, 1.0), one_in_file_units)
        return np.where(has_size, sizes, borrowed_sizes)


def scale(stated: Any) -> ScaledProgram:
    """Scale the program that `Dataset.program` has read."""
    unscaled = _as_minimisation(stated)
    size = unscaled.size
    factors = _ruiz_factors(unscaled)
    # Multiplying a column of K by d multiplies its variable's unit by d. For a row, it divides the unit by d.
    units = np.r_[factors[:size], 1 / factors[size:]]
    equilibrated = unscaled.in_units(units)

    # Solvers' tolerances are absolute below 1, so a program whose solution must be tiny is magnified. A
    # solution lies at a bound, or where the curvature cancels the slope.
    curvature = np.abs(equilibrated.quadratic.data).max(initial=0)
    slope = np.abs(equilibrated.linear).max()
    solution_size = max(equilibrated.largest_bounds().max(), slope / curvature if curvature else 0)
    common_unit = min(1.0, solution_size or 1.0)
    units *= common_unit

    # The objective is divided by its largest coefficient in those units.
    weight = float(max(curvature * common_unit**2, slope * common_unit) or 1.0)
    return ScaledProgram(
        quadratic=sparse.csr_array(equilibrated.quadratic * (common_unit**2 / weight)),
        linear=equilibrated.linear * (common_unit / weight),
        matrix=equilibrated.matrix,
        low=unscaled.low / units,
        high=unscaled.high / units,
        unscaled=unscaled,
        units=units,
        weight=-weight if stated.maximise else weight,
        constant=stated.constant,
    )


def _as_minimisation(stated: Any) -> BoxedProgram:
    """The file's program, without the rows that have no bound."""
    sign = -1.0 if stated.maximise else 1.0
    bounded = np.flatnonzero(np.isfinite(stated.row_lower) | np.isfinite(stated.row_upper))
    return BoxedProgram(
        quadratic=sign * stated.quadratic,
        linear=sign * stated.linear,
        matrix=stated.matrix[bounded],
        low=np.r_[stated.lower, stated.row_lower[bounded]],
        high=np.r_[stated.upper, stated.row_upper[bounded]],
    )


def _ruiz_factors(program: BoxedProgram) -> Array:
    """The diagonal of a D for which each row of D·[P Kᵀ; K 0]·D has a largest entry near 1.

    Each round of Ruiz's method divides every row, and its column, by the square root of its largest entry.
    """
    blocks = [[program.quadratic, program.matrix.T], [program.matrix, None]]
    whole = abs(sparse.block_array(blocks, format="coo"))
    factors = np.ones(whole.shape[0])
    for _ in range(_RUIZ_ROUNDS):
        largest = np.zeros_like(factors)
        np.maximum.at(largest, whole.row, whole.data * factors[whole.row] * factors[whole.col])
        factors /= np.sqrt(np.where(largest > 0, largest, 1.0))
    return factors


def units_for_equal_lengths(program: BoxedProgram) -> Array:
    """A unit for each constraint, in which the rows and columns of K have Euclidean lengths near 1.

    This is Ruiz's method again, with a row's length in place of its largest entry. The largest entry alone
    cannot tell a row with one large entry from a row with hundreds.
    """
    squares = program.matrix.power(2)
    whole = sparse.block_array([[None, squares.T], [squares, None]], format="csr")
    factors = np.ones(len(program.low))
    for _ in range(_RUIZ_ROUNDS):
        lengths = factors * np.sqrt(whole @ factors**2)
        factors /= np.sqrt(np.where(lengths > 0, lengths, 1.0))
    return np.concatenate((factors[: program.size], 1 / factors[program.size :]))
