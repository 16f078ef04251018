"""The paper's random market: m uniform on [0, 100], and Q = GᵀG/n for a standard normal G."""

import numpy as np
from scipy.linalg.blas import dsyrk

from benchsplit.core.space import Array
from benchsplit.operators.symmetric import SymmetricMatrix

_BLOCK = 500  # rows of G held at once; blocks drawn in turn give the same numbers as one draw

_latest: dict[tuple[int, int], SymmetricMatrix] = {}


def bytes_needed(n: int) -> int:
    return 0 if any(size == n for size, _ in _latest) else 8 * n * (n + 2 * _BLOCK)


def expected_returns(n: int, seed: int) -> Array:
    return _draw_returns(n, np.random.default_rng(seed))


def covariance(n: int, seed: int) -> SymmetricMatrix:
    """Q, which is kept for the next target return on the same market."""
    if (n, seed) not in _latest:
        _latest.clear()  # before building, so that two matrices are never held at once
        rng = np.random.default_rng(seed)
        _draw_returns(n, rng)
        upper = np.zeros((n, n), order="F")
        for first in range(0, n, _BLOCK):
            block = rng.standard_normal((min(_BLOCK, n - first), n))
            upper = dsyrk(1 / n, block.T, beta=1.0, c=upper, overwrite_c=True)
        _latest[n, seed] = SymmetricMatrix(upper)
    return _latest[n, seed]


def _draw_returns(n: int, rng: np.random.Generator) -> Array:
    return rng.uniform(0, 100, n)
