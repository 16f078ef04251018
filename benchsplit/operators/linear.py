"""The resolvent of a monotone matrix."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lu_factor
from scipy.linalg.lapack import dgetrs

from benchsplit.core.errors import InputError
from benchsplit.core.inclusion import Resolvent
from benchsplit.core.space import Array

_ROUNDING = 1e-12


def monotone_matrix(matrix: ArrayLike) -> Resolvent:
    """v ↦ (I + γM)⁻¹v for a dense M with M + Mᵀ positive semidefinite. M need not be symmetric."""
    square = np.array(matrix, dtype=float)
    if square.ndim != 2 or square.shape[0] != square.shape[1] or not np.isfinite(square).all():
        raise InputError(f"The matrix must be square and finite. Its shape is {square.shape}.")
    lowest = np.linalg.eigvalsh((square + square.T) / 2)[0]
    if lowest < -_ROUNDING * np.linalg.norm(square):
        raise InputError(f"The matrix is not monotone: its symmetric part has the eigenvalue {lowest:.3g}.")

    @lru_cache(maxsize=2)
    def factors(step: float) -> tuple[Array, Array]:
        lu, pivots = lu_factor(np.eye(len(square)) + step * square)
        return lu, pivots

    def resolve(v: Array, step: float) -> Array:
        solution: Array = dgetrs(*factors(step), np.ravel(v))[0]  # lu_solve, without its overhead
        return solution.reshape(np.shape(v))

    return resolve
