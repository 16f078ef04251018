"""The objective and the accuracy of classifiers, and the dual bound on the objective."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .rows import Array, Matrix, squares

# With a smaller batch or less data than this, finding the rows to skip costs more than it saves.
_FEWEST_CLASSIFIERS = 4
_FEWEST_ENTRIES = 30_000
_BLOCK = 4096  # rows whose products with a batch fit in the processor's cache


class BatchScorer:
    """Sums over the rows, for a batch of classifiers.

    Successive iterates are close together, so most rows lie on the same side of all of them. One product
    with the batch's mean shows which rows do. Only the other rows need a product with each classifier.
    """

    def __init__(self, rows: Matrix) -> None:
        self._rows = rows

    def objective(self, c: float, classifier: Array) -> float:
        return float(self.objectives(c, classifier[np.newaxis])[0])

    def objectives(self, c: float, classifiers: Array) -> Array:
        """‖w‖²/(2c) + Σ max(0, 1 − aᵢᵀv), for each v."""
        undecided_rows, sides = self._sides(classifiers, 1.0)
        total: Array = np.square(classifiers[:, :-1]).sum(axis=1) / (2 * c)
        if sides is not None:
            # For the rows inside every margin, the hinge is linear: Σ(1 − aᵢᵀv) = their number − (Σaᵢ)ᵀv.
            inside = (sides < 0).astype(float)
            total += inside.sum() - classifiers @ (inside @ self._rows)
        for block in _blocks(undecided_rows):
            hinges = classifiers @ block.T
            np.subtract(1.0, hinges, out=hinges)
            total += hinges.clip(0.0, np.inf, out=hinges).sum(axis=1)
        return total

    def accuracies(self, classifiers: Array) -> Array:
        """The paper's ACC, which counts a row on the boundary as half right."""
        undecided_rows, sides = self._sides(classifiers, 0.0)
        right_minus_wrong: Array = np.sign(classifiers @ undecided_rows.T).sum(axis=1)
        if sides is not None:
            right_minus_wrong += sides.sum()
        return (1 + right_minus_wrong / int(self._rows.shape[0])) / 2

    def _sides(self, classifiers: Array, level: float) -> tuple[Matrix, NDArray[np.int8] | None]:
        """The undecided rows, and each row's side. Where skipping does not pay, it is all rows and None.

        A row's side is 1 if aᵢᵀv > level for every v of the batch, −1 if aᵢᵀv < level for every v, and 0 if
        that is undecided.
        """
        if len(classifiers) < _FEWEST_CLASSIFIERS or self._rows.size < _FEWEST_ENTRIES:
            return self._rows, None
        # By Cauchy–Schwarz, |aᵢᵀ(v − mean)| ≤ ‖S⁻¹aᵢ‖·‖S(v − mean)‖, where S holds the features' sizes.
        feature_sizes, row_lengths = self._sizes_and_lengths
        mean = classifiers.mean(axis=0)
        spread = np.linalg.norm((classifiers - mean) * feature_sizes, axis=1).max() * row_lengths
        excess = self._rows @ mean - level
        is_above, is_below = excess > spread, excess < -spread
        sides = is_above.view(np.int8) - is_below.view(np.int8)  # a view reads True as 1, without a copy
        undecided = np.flatnonzero(sides == 0)
        if len(undecided) >= len(sides) / 2:  # copying so many rows would cost more than it saves
            return self._rows, None
        return self._rows[undecided], sides

    @cached_property
    def _sizes_and_lengths(self) -> tuple[Array, Array]:
        """The diagonal of S, and ‖S⁻¹aᵢ‖ for each row."""
        squared = squares(self._rows)
        totals = squared.sum(axis=0)
        return np.sqrt(totals), np.sqrt(squared @ (1 / np.where(totals > 0, totals, 1.0)))


def _blocks(matrix: Matrix) -> list[Matrix]:
    if sparse.issparse(matrix):  # a slice of it would be a copy
        return [matrix]
    return [matrix[first : first + _BLOCK] for first in range(0, len(matrix), _BLOCK)]


def dual_bound(rows: Matrix, labels: Array, c: float, multipliers: Array) -> float:
    """A lower bound on the optimum: Σα − (c/2)‖Σαᵢyᵢxᵢ‖², for any α with 0 ≤ α ≤ 1 and Σαᵢyᵢ = 0.

    The multipliers are moved into that set, by clipping them and scaling down the heavier class.
    """
    alpha = multipliers.clip(0.0, 1.0)
    classes = labels > 0, labels < 0
    lighter_total = min(alpha[members].sum() for members in classes)
    for members in classes:
        alpha[members] *= lighter_total / (alpha[members].sum() or 1.0)
    weighted_features = (alpha @ rows)[:-1]
    return float(alpha.sum() - c * (weighted_features @ weighted_features) / 2)
