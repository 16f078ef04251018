"""The signed data rows aᵢ = yᵢ(xᵢ, 1), dense or sparse."""

from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from benchsplit.core.space import Array

Matrix: TypeAlias = Any  # a NumPy array or a SciPy CSR array

_DENSE_FROM = 0.5  # the share of non-zeros above which dense storage is about as small, and faster


def signed_rows(features: Matrix, labels: Array) -> Matrix:
    count, width = features.shape
    if sparse.issparse(features):
        if features.nnz < _DENSE_FROM * count * width:
            return scale_rows(sparse.hstack([features, sparse.csr_array(np.ones((count, 1)))], "csr"), labels)
        features = features.toarray()
    return scale_rows(np.column_stack([features, np.ones(count)]), labels)


def scale_rows(matrix: Matrix, factors: Array) -> Matrix:
    if sparse.issparse(matrix):
        data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
        return sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)
    # Products with a tall matrix and with its transpose are both fastest along columns.
    return np.multiply(matrix, factors[:, np.newaxis], order="F")


def squares(matrix: Matrix) -> Matrix:
    return matrix.power(2) if sparse.issparse(matrix) else np.square(matrix)


def objectives(rows: Matrix, c: float, points: Array) -> Array:
    """The SVM objective at each row of `points`."""
    total: Array = np.square(points[:, :-1]).sum(axis=1) / (2 * c)
    for block in blocks(rows):
        shortfall = points @ block.T
        np.subtract(1.0, shortfall, out=shortfall)
        total += shortfall.clip(0.0, np.inf, out=shortfall).sum(axis=1)
    return total


def blocks(matrix: Matrix, height: int = 4096) -> list[Matrix]:
    """Slices that keep intermediate results in cache. A sparse slice is a copy, so that stays whole."""
    if sparse.issparse(matrix):
        return [matrix]
    return [matrix[first : first + height] for first in range(0, len(matrix), height)]
