"""Skipping the rows whose part in an iteration no longer changes. Near a solution, that is most of them.

Copy i of the classifier is u + τᵢâᵢ, as `compact` explains. The resolvent of A leaves u alone, and does

    τᵢ ← τᵢ + clip(dᵢ − τᵢ, 0, γ‖aᵢ‖),    where dᵢ = 1/‖aᵢ‖ − âᵢᵀu.

We call dᵢ the row's depth. It is the distance from u to the hinge aᵢᵀv = 1, and is positive for a row inside
the margin. Since ‖âᵢ‖ = 1, no depth changes by more than r while u stays in a ball of radius r. A row has
**settled** if it is clipped at the same end throughout that ball, in one of two ways:

- Beyond the margin: τᵢ = 0, and dᵢ ≤ −r at the centre. The clip gives 0, so τᵢ stays 0. The row is left out.
- Inside the margin: τᵢ = κ‖aᵢ‖ with one κ for all such rows, and dᵢ − r ≥ (κ + γ)‖aᵢ‖ at the centre. The
  clip gives γ‖aᵢ‖, so κ becomes κ + γ. One number describes all these rows, and they are merged into one.

A method's other steps only form linear combinations of points, which keep both patterns. Rows do reach these
patterns: in Davis–Yin, the τᵢ of a row that always clips at one end converges like |1 − λ|ᵏ.

The rows that have not settled are called **live**. With the merged row, they give the same iterates as all
the rows do.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg.blas import dscal

from .rows import Array, Matrix

# A τᵢ has reached its pattern if it is this near, relative to γ‖aᵢ‖. That is about a hundred roundings.
_PATTERN_TOLERANCE = 3e-14
# A method may still hold a point from a few iterations before the rows settled. Such a point is further from
# the pattern, and is allowed this relative distance.
_OLD_POINT_TOLERANCE = 1e-12
_LEAST_SETTLED_SHARE = 0.5  # with fewer settled rows, copying the live ones would cost more than it saves
_SAMPLE_SIZE = 500  # the number of rows from which that share is estimated

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Ball:
    centre: Array
    radius: float


class UnitRows:
    """All the unit rows âᵢ, with the lengths ‖aᵢ‖. A `tail` here is an array with one τᵢ for each."""

    def __init__(self, unit: Matrix, lengths: Array, inverse_lengths: Array) -> None:
        self.unit = unit
        self.transposed = unit.T
        self.lengths = lengths
        self.inverse_lengths = inverse_lengths
        self.all = self
        self.zeros = np.zeros(len(lengths))  # NumPy compares with an array faster than with a scalar
        self._latest_step = 1.0
        self._longest_moves = lengths

    def longest_moves(self, step: float) -> Array:
        """γ‖aᵢ‖, which is kept until γ changes."""
        if step != self._latest_step:
            self._latest_step = step
            self._longest_moves = step * self.lengths
        return self._longest_moves

    def are_enough_at(self, u: Array, tail: Array, factor: float, step: float) -> bool:
        """Whether A's resolvent needs no other rows, at the point with this u and τ = factor × tail."""
        return True

    def expanded(self, tail: Array) -> Array:
        """A tail on these rows, as one on all rows."""
        return tail

    def compressed(self, tail: Array) -> Array | None:
        """A tail on all rows, as one on these. None if it lacks the pattern of the settled rows."""
        return tail

    def without_settled(
        self, ball: Ball, depths: Array, tail: Array, factor: float, step: float
    ) -> tuple["UnitRows", Array, Array]:
        """The rows that are needed while u stays in the ball, with the tail and the depths on those rows.

        τ is factor × tail, and `depths` are those at the ball's centre.
        """
        # Read κ = τᵢ/‖aᵢ‖ from the row that is surest to have settled inside the margin.
        deepest = depths.argmax()
        kappa_over_factor = float(tail[deepest] * self.inverse_lengths[deepest])
        kappa = factor * kappa_over_factor
        # The rows stay settled while κ + γ is below this limit. Doubling |κ + γ| leaves κ room to vary. The
        # last term allows for rounding where κ + γ is 0.
        kappa_limit = 2 * abs(kappa + step) + _OLD_POINT_TOLERANCE * step

        def classify(some: slice) -> tuple[Mask, Mask]:
            """Which of these rows have settled, and which of those are inside the margin."""
            stays_beyond = depths[some] <= -ball.radius
            stays_inside = depths[some] >= kappa_limit * self.lengths[some] + ball.radius
            # How far τᵢ/‖aᵢ‖ is from its pattern, which is κ inside the margin and 0 beyond it.
            errors = tail[some] * self.inverse_lengths[some]
            errors -= kappa_over_factor * stays_inside
            errors *= factor
            has_pattern = np.abs(errors, out=errors) <= _PATTERN_TOLERANCE * step
            return has_pattern & (stays_beyond | stays_inside), has_pattern & stays_inside

        stride = len(depths) // _SAMPLE_SIZE + 1
        settled, _ = classify(slice(None, None, stride))
        if np.count_nonzero(settled) < _LEAST_SETTLED_SHARE * len(settled):
            return self, tail, depths

        settled, inside = classify(slice(None))
        live = np.flatnonzero(~settled)
        rows = LiveRows(self, live, inside, ball, kappa_limit)
        # The merged row comes last. It has the entry κL and an infinite depth, as `LiveRows` explains.
        live_tail = np.append(tail[live], kappa_over_factor * rows.lengths[-1])
        live_depths = np.append(depths[live], np.inf)
        return rows, live_tail, live_depths


class LiveRows(UnitRows):
    """The live rows, followed by one merged row for all those that have settled inside the margin.

    Over those rows, let L² = Σ‖aᵢ‖² and eᵢ = ‖aᵢ‖/L. Their tail τᵢ = κ‖aᵢ‖ is t·e for the one number t = κL.
    The merged row has the entry t, the vector Σeᵢâᵢ, the length L and an infinite depth. Then:

    - Στᵢâᵢ = t·Σeᵢâᵢ, so the mean of the copies is unchanged.
    - Στᵢτᵢ′ = t·t′, since ‖e‖ = 1, so inner products are unchanged.
    - A's resolvent adds γL to t, which adds γ to κ.

    Args:
        whole: All the rows.
        live: The indices of the live rows.
        inside: Which rows have settled inside the margin.
        ball: Where u must stay.
        kappa_limit: How large κ + γ may become.
    """

    def __init__(
        self, whole: UnitRows, live: NDArray[np.intp], inside: Mask, ball: Ball, kappa_limit: float
    ) -> None:
        inside_lengths = whole.lengths * inside
        self._merged_length = math.sqrt(inside_lengths @ inside_lengths)  # L
        self._weights = dscal(1 / (self._merged_length or 1.0), inside_lengths)  # e, scaled in place
        merged_row = whole.transposed @ self._weights
        if sparse.issparse(whole.unit):
            unit = sparse.vstack([whole.unit[live], sparse.csr_array(merged_row[np.newaxis])], "csr")
        else:  # stored by columns, as `scale_rows` explains
            unit = np.column_stack([whole.transposed.take(live, axis=1), merged_row]).T
        super().__init__(
            unit,
            lengths=np.append(whole.lengths[live], self._merged_length),
            inverse_lengths=np.append(whole.inverse_lengths[live], np.inf),  # which makes its depth infinite
        )
        self.all = whole
        self._live = live
        self._centre = ball.centre
        self._squared_radius = ball.radius**2
        self._kappa_limit = kappa_limit

    def are_enough_at(self, u: Array, tail: Array, factor: float, step: float) -> bool:
        from_centre = u - self._centre
        is_in_ball = from_centre.dot(from_centre) <= self._squared_radius
        # This is κ + γ ≤ the limit, multiplied by L.
        kappa_is_in_range = factor * tail.item(-1) <= (self._kappa_limit - step) * self._merged_length
        return bool(is_in_ball and kappa_is_in_range)

    def expanded(self, tail: Array) -> Array:
        on_all_rows: Array = self._weights * tail[-1]
        on_all_rows[self._live] = tail[:-1]
        return on_all_rows

    def compressed(self, tail: Array) -> Array | None:
        shortened = np.append(tail[self._live], self._weights @ tail)
        errors = self.expanded(shortened)
        errors -= tail
        errors *= self.all.inverse_lengths
        size = _largest_modulus(tail * self.all.inverse_lengths)
        return shortened if _largest_modulus(errors) <= _OLD_POINT_TOLERANCE * size else None


def _largest_modulus(values: Array) -> float:
    return float(max(values.max(), -values.min()))
