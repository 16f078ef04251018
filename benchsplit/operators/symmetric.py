"""Products with a large symmetric matrix, which are bound by memory traffic and so read one triangle."""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, eigvalsh
from scipy.sparse.linalg import LinearOperator, eigsh

from benchsplit.core.space import Array

_LANCZOS_FROM = 1000


class SymmetricMatrix:
    """A positive semidefinite Q, of which only the upper triangle is read."""

    def __init__(self, upper: Array) -> None:
        self.upper = np.asfortranarray(upper)
        self.diagonal = self.upper.diagonal().copy()

    def __matmul__(self, v: Array) -> Array:
        product: Array = blas.dsymv(1.0, self.upper, v)
        return product

    def quadratic_forms(self, rows: Array) -> Array:
        """vᵀQv for each row v, in one pass over the triangle."""
        half = blas.dtrmm(1.0, self.upper, rows.T).T
        forms: Array = np.einsum("ij,ij->i", rows, 2 * half - rows * self.diagonal)
        return forms

    def full(self) -> Array:
        return np.triu(self.upper) + np.triu(self.upper, 1).T

    @cached_property
    def norm(self) -> float:
        """‖Q‖₂."""
        size = len(self.upper)
        if size < _LANCZOS_FROM or not self.diagonal.any():
            return float(eigvalsh(self.upper, lower=False)[-1])
        operator = LinearOperator((size, size), matvec=self.__matmul__, dtype=float)
        first = np.random.default_rng(0).standard_normal(size)
        # The eigenvalue's error is of the order of the tolerance squared.
        return float(eigsh(operator, k=1, which="LA", v0=first, ncv=40, tol=1e-6)[0][0])
