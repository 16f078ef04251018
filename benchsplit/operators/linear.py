"""The resolvent of a monotone matrix."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lu_factor
from scipy.linalg.lapack import dgetrs
from scipy.sparse.linalg import splu

from benchsplit.core.errors import InputError
from benchsplit.core.inclusion import Resolvent
from benchsplit.core.space import Array

_ROUNDING = 1e-12
_KEPT = 2  # factorisations: one matrix may serve as both A and C, at different steps


def monotone_matrix(matrix: Any) -> Resolvent:
    """v ↦ (I + γM)⁻¹v for a dense or sparse M with M + Mᵀ positive semidefinite. M need not be symmetric."""
    square = _square(matrix)
    if sparse.issparse(square):
        if not _semidefinite((square + square.T) / 2, _ROUNDING * float(np.linalg.norm(square.data))):
            raise InputError("The matrix is not monotone: its symmetric part has a negative eigenvalue.")
    elif (lowest := np.linalg.eigvalsh((square + square.T) / 2)[0]) < -_ROUNDING * np.linalg.norm(square):
        raise InputError(f"The matrix is not monotone: its symmetric part has the eigenvalue {lowest:.3g}.")
    return _MatrixResolvent(square)


def _square(matrix: Any) -> Any:
    try:
        given = matrix if sparse.issparse(matrix) else np.asarray(matrix)
        if np.iscomplexobj(given):
            raise TypeError
        square = given.astype(float)
    except (TypeError, ValueError):
        raise InputError(
            "The matrix must be a real array or a sparse matrix. An operator that can only be applied "
            "cannot be factorised: give it as `forward`."
        ) from None
    if square.ndim == 2 and square.shape[0] == square.shape[1] > 0:
        square = sparse.csc_array(square) if sparse.issparse(square) else square
        if np.isfinite(square.data if sparse.issparse(square) else square).all():
            return square
    raise InputError(f"The matrix must be square and finite. Its shape is {square.shape}.")


def _semidefinite(symmetric: Any, slack: float) -> bool:
    """Elimination without pivoting has positive pivots exactly when the matrix is positive definite."""
    shifted = sparse.csc_array(symmetric + (slack or 1.0) * sparse.eye_array(symmetric.shape[0]))
    try:
        factors = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:  # singular
        return False
    return bool((factors.perm_r == factors.perm_c).all() and (factors.U.diagonal() > 0).all())


class _MatrixResolvent:
    def __init__(self, square: Any) -> None:
        self._square = square
        self._solvers: dict[float, Callable[[Array], Array]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._square,)  # sparse factors cannot be pickled

    def __call__(self, v: Array, step: float) -> Array:
        size = self._square.shape[0]
        if np.size(v) != size:
            raise InputError(f"The matrix is {size} × {size}, but the point has {np.size(v)} entries.")
        solver = self._solvers.pop(step, None) or self._factorise(float(step))
        self._solvers = dict([*self._solvers.items(), (step, solver)][-_KEPT:])
        return solver(np.asarray(v, dtype=float).ravel()).reshape(np.shape(v))

    def _factorise(self, step: float) -> Callable[[Array], Array]:
        size = self._square.shape[0]
        if sparse.issparse(self._square):
            solve: Callable[[Array], Array]
            solve = splu(sparse.csc_array(sparse.eye_array(size) + step * self._square)).solve
            return solve
        lu, pivots = lu_factor(np.eye(size) + step * self._square)
        return lambda v: dgetrs(lu, pivots, v)[0]  # lu_solve, without its overhead
