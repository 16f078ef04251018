"""A quadratic program in which a variable's bounds are treated like a row's."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[np.float64]

_OUTLIER = 1e6  # a bound that is this many times too large or too small says nothing of a solution's length


@dataclass(frozen=True)
class BoxedProgram:
    """Minimise ½zᵀPz + qᵀz subject to low ≤ (z, Kz) ≤ high.

    Each entry of (z, Kz) is called a constraint, so the variables come first and then the rows. A bound that
    is absent is infinite.
    """

    quadratic: Any  # P, sparse
    linear: Array  # q
    matrix: Any  # K, sparse
    low: Array
    high: Array

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.linear)

    @cached_property
    def constraints(self) -> Any:
        """The matrix that takes z to (z, Kz)."""
        return sparse.vstack([sparse.eye_array(self.size), self.matrix], format="csr")

    def value(self, z: Array) -> float:
        """The objective."""
        return float(z @ (self.quadratic @ z / 2 + self.linear))

    def gradient(self, z: Array) -> Array:
        """The objective's gradient."""
        gradient: Array = self.quadratic @ z + self.linear
        return gradient

    def bounds(self) -> tuple[Array, Array]:
        """The variables' lower and upper bounds."""
        return self.low[: self.size], self.high[: self.size]

    def rows(self) -> tuple[Any, Array, Array]:
        """K, with its rows' lower and upper bounds."""
        return self.matrix, self.low[self.size :], self.high[self.size :]

    def pressed_bounds(self, multipliers: Array) -> Array:
        """The bound that each constraint's multiplier presses against: the upper one if it is positive."""
        return np.where(multipliers > 0, self.high, self.low)

    def largest_bounds(self) -> Array:
        """For each constraint, the size of its larger finite bound, or 0 if it has none."""
        sides = np.abs([self.low, self.high])
        sizes: Array = np.max(sides, axis=0, initial=0, where=np.isfinite(sides))
        return sizes

    def in_units(self, units: Array) -> "BoxedProgram":
        """The same program, with each constraint's value divided by its unit."""
        by_column = sparse.diags_array(units[: self.size])
        by_row = sparse.diags_array(1 / units[self.size :])
        return BoxedProgram(
            quadratic=sparse.csr_array(by_column @ self.quadratic @ by_column),
            linear=units[: self.size] * self.linear,
            matrix=sparse.csr_array(by_row @ self.matrix @ by_column),
            low=self.low / units,
            high=self.high / units,
        )

    def length_of_bounds(self) -> float:
        """A guess at a solution's length: that of the rows' bounds, or the variables' if those are all 0."""
        bounds = without_outliers(self.largest_bounds())
        return float(np.linalg.norm(bounds[self.size :]) or np.linalg.norm(bounds) or 1.0)


def without_outliers(bounds: Array) -> Array:
    """These finite bounds of a scaled program, with 0 for each that says nothing of a solution's length.

    `scaling.scale` magnifies a program whose solution would be tiny, so we expect a solution's length to be
    about 1 or more. A bound such as 1e-13 therefore stands for 0. One that is far beyond both 1 and the
    median bound stands for no bound.
    """
    sizes = np.abs(bounds)
    is_nonzero = sizes >= 1 / _OUTLIER
    median = np.quantile(sizes[is_nonzero], 0.5, method="lower") if is_nonzero.any() else 0.0
    is_within_reach = sizes <= _OUTLIER * max(1.0, float(median))
    return np.where(is_nonzero & is_within_reach, bounds, 0.0)
