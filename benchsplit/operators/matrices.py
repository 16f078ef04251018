"""The resolvent of a matrix, and the matrix of a Gaussian kernel."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import get_lapack_funcs, lu_factor

from benchsplit.core.errors import InputError, require_positive
from benchsplit.core.inclusion import Resolvent
from benchsplit.core.memory import require_memory
from benchsplit.core.space import Array
from benchsplit.operators.arguments import floating, floating_matrix, stored_entries

_ROUNDING = 1e-12  # a computed eigenvalue of 0 may be negative by this share of the matrix's norm
_KEPT_FACTORISATIONS = 2  # one matrix may serve as both A and C, with different step sizes


def monotone_matrix(matrix: Any) -> Resolvent:
    """The resolvent v ↦ (I + γM)⁻¹v of a matrix, which is factorised once for each step size γ.

    Args:
        matrix: A square M, dense or sparse, with M + Mᵀ positive semidefinite. It need not be symmetric. If
            it is complex, Mᵀ is its conjugate transpose.
    """
    square = _square_copy(matrix)
    symmetric_part = (square + square.conj().T) / 2
    allowance = _ROUNDING * float(np.linalg.norm(stored_entries(square)))
    if sparse.issparse(square):
        shift = allowance or 1.0  # only the zero matrix has no allowance, and it is monotone
        if not _is_positive_definite(symmetric_part + shift * sparse.eye_array(square.shape[0])):
            raise InputError("The matrix is not monotone: its symmetric part has a negative eigenvalue.")
    else:
        lowest = np.linalg.eigvalsh(symmetric_part)[0]
        if lowest < -allowance:
            raise InputError(
                f"The matrix is not monotone: its symmetric part has the eigenvalue {lowest:.3g}."
            )
    return _MatrixResolvent(square)


def gaussian_kernel(rows: Any, others: Any, width: float) -> Array:
    """The matrix of exp(−‖rowsᵢ − othersⱼ‖²/width). It is refused if it would not fit in memory.

    Args:
        rows: A real matrix, dense or sparse, with one example in each row.
        others: Another, with as many columns.
        width: The squared distance over which the kernel falls to 1/e.
    """
    from sklearn.metrics.pairwise import rbf_kernel

    if np.iscomplexobj(rows) or np.iscomplexobj(others):
        raise InputError("The rows of `gaussian_kernel` must be real, not complex. Give each part a column.")
    shape = np.shape(rows)[0], np.shape(others)[0]
    what = f"A kernel matrix of {shape[0]:,} × {shape[1]:,}"
    needed_bytes = 3 * 8 * shape[0] * shape[1]  # the kernel, and two working copies
    require_memory(needed_bytes, what, "Use fewer rows, or a linear model.")
    kernel: Array = rbf_kernel(rows, others, gamma=1 / require_positive("width", width))
    return kernel


def _square_copy(matrix: Any) -> Any:
    try:
        square = floating_matrix(matrix).copy()
    except (TypeError, ValueError):
        raise InputError(
            "The matrix must be an array or a sparse matrix. An operator that can only be applied "
            "cannot be factorised: give it as `forward`, the operator B."
        ) from None
    is_square = square.ndim == 2 and square.shape[0] == square.shape[1] > 0
    if not (is_square and np.isfinite(stored_entries(square)).all()):
        raise InputError(f"The matrix must be square and finite. Its shape is {square.shape}.")
    return square


def _is_positive_definite(symmetric: Any) -> bool:
    """A symmetric matrix is positive definite exactly when elimination on its diagonal has pivots > 0."""
    from scipy.sparse.linalg import splu

    options = {"SymmetricMode": True}
    try:
        factors = splu(sparse.csc_array(symmetric), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
    except RuntimeError:  # it is singular
        return False
    are_pivots_on_diagonal = (factors.perm_r == factors.perm_c).all()
    return bool(are_pivots_on_diagonal and (factors.U.diagonal().real > 0).all())


class _MatrixResolvent:
    """v ↦ (I + γM)⁻¹v, which keeps its factorisations for the step sizes γ that were used last."""

    def __init__(self, square: Any) -> None:
        if sparse.issparse(square):
            import_module("scipy.sparse.linalg")  # now, so that no timed call has to load it
        self._square = square
        self._solvers: dict[float, Callable[[Array], Array]] = {}  # by step size, the latest last

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._square,)  # sparse factors cannot be pickled

    def __call__(self, v: Array, step: float) -> Array:
        size = self._square.shape[0]
        if np.size(v) != size:
            raise InputError(f"The matrix is {size} × {size}, but the point has {np.size(v)} entries.")
        solve = self._solver_for(step)
        flat = floating(v).ravel()
        if flat.dtype.kind == "c" and self._square.dtype.kind != "c":  # real factors take real points only
            return (solve(flat.real) + 1j * solve(flat.imag)).reshape(np.shape(v))
        return solve(flat).reshape(np.shape(v))

    def _solver_for(self, step: float) -> Callable[[Array], Array]:
        solve = self._solvers.pop(step, None) or self._factorise(float(step))
        oldest_first = [*self._solvers.items(), (step, solve)]
        self._solvers = dict(oldest_first[-_KEPT_FACTORISATIONS:])
        return solve

    def _factorise(self, step: float) -> Callable[[Array], Array]:
        size = self._square.shape[0]
        if sparse.issparse(self._square):
            from scipy.sparse.linalg import splu

            factors = splu(sparse.csc_array(sparse.eye_array(size) + step * self._square))
            solve: Callable[[Array], Array] = factors.solve
            return solve
        lu, pivots = lu_factor(np.eye(size) + step * self._square)
        substitute = get_lapack_funcs("getrs", (lu,))  # what lu_solve calls, after slow checks
        return lambda v: substitute(lu, pivots, v)[0]
