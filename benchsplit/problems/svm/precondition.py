"""A change of variables v = Pṽ that whitens the data and leaves the optimum where it is.

P is (mean(aᵢaᵢᵀ) + D)^(−1/2), where Dv = (w, 0)/(mc), followed by the rotation that makes PᵀDP diagonal.
A rotation changes no iterate's v. Wide data gets the diagonal of that matrix instead.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from benchsplit.core.space import Array
from benchsplit.problems.svm.rows import Matrix, squares

FULL_UP_TO = 1000  # columns; beyond this a full P costs more to apply than sparse data does
_FLOOR = 1e-14  # relative; collinear features leave eigenvalues that are only rounding


@dataclass(frozen=True)
class Basis:
    matrix: Matrix  # P, or None for no change of variables
    curvature: Array  # the diagonal of PᵀDP

    def original(self, v: Array) -> Array:
        """Pṽ: the classifier in the features' own units."""
        return v if self.matrix is None else self.matrix @ v


def plain_basis(rows: Matrix, c: float) -> Basis:
    count, width = rows.shape
    return Basis(None, np.append(np.full(width - 1, 1 / (count * c)), 0.0))


def whitening_basis(rows: Matrix, c: float) -> Basis:
    count, width = rows.shape
    curvature = plain_basis(rows, c).curvature
    if width > FULL_UP_TO:
        scale = (squares(rows).sum(axis=0) / count + curvature) ** -0.5
        return Basis(sparse.diags_array(scale, format="csr"), curvature * scale**2)
    gram = rows.T @ rows
    moments = (gram.toarray() if sparse.issparse(gram) else gram) / count + np.diag(curvature)
    scale = moments.diagonal() ** -0.5  # so that features in very different units all survive rounding
    values, vectors = np.linalg.eigh(moments * np.outer(scale, scale))
    whitening = scale[:, np.newaxis] * vectors / np.sqrt(values.clip(_FLOOR * values[-1]))
    curvature, rotation = np.linalg.eigh(whitening.T * curvature @ whitening)
    return Basis(whitening @ rotation, curvature.clip(0.0))
