"""A market's covariance Q, and the paper's random market.

The random market has returns m uniform on [0, 100], and Q = GᵀG/n for a standard normal G.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, eigvalsh

Array = NDArray[np.float64]

_LANCZOS_FROM = 1000  # assets. From here, the Lanczos method finds ‖Q‖ sooner than a full decomposition
_BLOCK = 500  # rows of G held at once; blocks drawn in turn give the same numbers as one draw


class SymmetricMatrix:
    """A positive semidefinite Q. Only its upper triangle is read, since memory limits a product's speed."""

    def __init__(self, upper: Array) -> None:
        self.upper = np.asfortranarray(upper)
        self.diagonal = self.upper.diagonal().copy()

    def __matmul__(self, v: Array) -> Array:
        product: Array = blas.dsymv(1.0, self.upper, v)
        return product

    def single_precision_product(self) -> Callable[[Array], Array]:
        """v ↦ Qv to about seven digits, from a copy in single precision, which is half as much to read."""
        scale = self.norm or 1.0  # so that Q's units cannot leave the range of single precision
        single = np.divide(self.upper, scale, out=np.empty_like(self.upper, np.float32), casting="same_kind")
        return lambda v: scale * blas.ssymv(1.0, single, v.astype(np.float32)).astype(float)

    def quadratic_forms(self, rows: Array) -> Array:
        """vᵀQv for each row v. With U the upper triangle, Q = U + Uᵀ − diag(Q), so one pass over U does."""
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

        from scipy.sparse.linalg import LinearOperator, eigsh  # slow to import

        operator = LinearOperator((size, size), matvec=self.__matmul__, dtype=float)
        start = np.random.default_rng(0).standard_normal(size)
        # The eigenvalue's error is of the order of the tolerance squared. A random Q's largest eigenvalues
        # are close together, so the method keeps 40 vectors, which is twice its default.
        return float(eigsh(operator, k=1, which="LA", v0=start, ncv=40, tol=1e-6)[0][0])


# The latest random Q, by its n and seed. Each target return builds the problem anew, and at n = 10,000 a Q
# takes 800 MB and many seconds. functools.lru_cache would hold the old one while it built the next.
_latest: dict[tuple[int, int], SymmetricMatrix] = {}


def bytes_needed(n: int) -> int:
    """The further memory that `covariance` needs, for Q and two blocks of G."""
    replaces_one_as_large = any(size == n for size, _ in _latest)
    return 0 if replaces_one_as_large else 8 * n * (n + 2 * _BLOCK)


def expected_returns(n: int, seed: int) -> Array:
    return _draw_returns(n, np.random.default_rng(seed))


def covariance(n: int, seed: int) -> SymmetricMatrix:
    """Q, which is kept for the next target return on the same market."""
    if (n, seed) not in _latest:
        _latest.clear()  # before building, so that two matrices are never held at once
        rng = np.random.default_rng(seed)
        _draw_returns(n, rng)  # G comes after m in the stream of random numbers
        upper = np.zeros((n, n), order="F")
        for first in range(0, n, _BLOCK):
            block = rng.standard_normal((min(_BLOCK, n - first), n))
            upper = blas.dsyrk(1 / n, block.T, beta=1.0, c=upper, overwrite_c=True)  # += blockᵀblock/n
        _latest[n, seed] = SymmetricMatrix(upper)
    return _latest[n, seed]


def _draw_returns(n: int, rng: np.random.Generator) -> Array:
    return rng.uniform(0, 100, n)
