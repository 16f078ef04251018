"""The signed data rows aᵢ = yᵢ(xᵢ, 1), dense or sparse, and a change of variables that preconditions them."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = Any  # a NumPy array or a SciPy CSR array

# The most columns for which a full square matrix is formed. A larger one is slower than sparse data.
FULL_UP_TO = 1000
_DENSE_FROM = 0.5  # the share of non-zeros above which dense storage is about as small, and faster
_SMALLEST_EIGENVALUE = 1e-14  # relative to the largest. Collinear features leave some that are only rounding


def signed_rows(features: Matrix, labels: Array) -> Matrix:
    count, width = features.shape
    if sparse.issparse(features):
        if features.nnz < _DENSE_FROM * count * width:
            ones = sparse.csr_array(np.ones((count, 1)))
            return scale_rows(sparse.hstack([features, ones], "csr"), labels)
        features = features.toarray()
    return scale_rows(np.column_stack([features, np.ones(count)]), labels)


def scale_rows(matrix: Matrix, factors: Array) -> Matrix:
    if sparse.issparse(matrix):
        data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
        return sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)
    # Products with a tall matrix and with its transpose are both fastest if it is stored by columns.
    return np.multiply(matrix, factors[:, np.newaxis], order="F")


def dense(matrix: Matrix) -> Array:
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix)


def squares(matrix: Matrix) -> Matrix:
    return matrix.power(2) if sparse.issparse(matrix) else np.square(matrix)


def row_lengths(matrix: Matrix) -> Array:
    if sparse.issparse(matrix):
        return np.asarray(np.sqrt(squares(matrix).sum(axis=1)))
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", matrix, matrix)))  # sums the squares without storing them


@dataclass(frozen=True)
class Basis:
    """A change of variables v = Pṽ, which leaves the optimum where it is.

    Each of the m copies carries 1/m of the regulariser. Its gradient is Rv = (w, 0)/(mc) in the old
    variables, and PᵀRPṽ in the new ones.
    """

    matrix: Matrix  # P, or None for no change of variables
    curvature: Array  # the diagonal of PᵀRP

    def original(self, v: Array) -> Array:
        """Pṽ: the classifier in the features' own units."""
        return v if self.matrix is None else self.matrix @ v


def plain_basis(rows: Matrix, c: float) -> Basis:
    count, width = rows.shape
    return Basis(None, np.append(np.full(width - 1, 1 / (count * c)), 0.0))


def whitening_basis(rows: Matrix, c: float) -> Basis:
    """P whitens the rows, stretches them in one direction, and then rotates them so that PᵀRP is diagonal.

    The whitening is (mean(aᵢaᵢᵀ) + R)^(−1/2). The rotation changes no iterate's v, and a diagonal B is cheap.
    With many features, P only scales each feature, by the diagonal of mean(aᵢaᵢᵀ) + R.
    """
    count, width = rows.shape
    curvature = plain_basis(rows, c).curvature
    if width > FULL_UP_TO:
        scale = (squares(rows).sum(axis=0) / count + curvature) ** -0.5
        return Basis(sparse.diags_array(scale, format="csr"), curvature * scale**2)

    moments = dense(rows.T @ rows) / count + np.diag(curvature)
    # A unit diagonal lets features in very different units all survive rounding.
    scale = moments.diagonal() ** -0.5
    eigenvalues, eigenvectors = np.linalg.eigh(moments * np.outer(scale, scale))
    eigenvalues = eigenvalues.clip(_SMALLEST_EIGENVALUE * eigenvalues[-1])
    whitening = scale[:, np.newaxis] * eigenvectors / np.sqrt(eigenvalues)

    mean_row = rows.sum(axis=0) / count
    stretched = whitening @ _stretch(mean_row @ whitening)

    hessian = (stretched.T * curvature) @ stretched  # PᵀRP, before the rotation
    new_curvature, rotation = np.linalg.eigh(hessian)
    return Basis(stretched @ rotation, new_curvature.clip(0.0))


def _stretch(mean_row: Array) -> Array:
    """The matrix that lengthens whitened rows in the direction that separates the classes.

    The rows that decide the solution v lie on its margin, where aᵢᵀv = 1. Along v they have the size 1/‖v‖,
    while whitened rows have the size 1 in every direction. So a method moves slowly along v, unless that
    direction is stretched by ‖v‖.

    We do not know v, so we take the least-squares classifier, which minimises mean (1 − aᵢᵀv)². For whitened
    rows it is their mean μ, and its mean squared error is 1 − ‖μ‖². The smaller that error is, the narrower
    the margin can be, and the longer v is. So we estimate ‖v‖ as 1/(1 − ‖μ‖²), and stretch by that along μ.
    The stretch is limited to √width, which at most doubles the rows' mean squared length.
    """
    width = len(mean_row)
    explained = mean_row @ mean_row  # ‖μ‖²
    factor = 1 / max(1 - explained, 1 / np.sqrt(width))
    projection = np.outer(mean_row, mean_row) / (explained or 1.0)
    return np.asarray(np.eye(width) + (factor - 1) * projection)
