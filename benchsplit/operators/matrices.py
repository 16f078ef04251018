"""Matrices that problems are built from, and their norms."""

from typing import Any

import numpy as np
from scipy import sparse

from benchsplit.core.errors import InputError, require_positive
from benchsplit.core.memory import require_memory
from benchsplit.core.space import Array

_LANCZOS_FROM = 1000


def spectral_norm(matrix: Any) -> float:
    """‖M‖₂ for a dense or sparse M, much sooner than a full singular value decomposition gives it."""
    given = (sparse.csr_array if sparse.issparse(matrix) else np.asarray)(matrix, dtype=float)
    if given.ndim != 2 or 0 in given.shape or not np.isfinite(largest := max(given.max(), -given.min())):
        raise InputError(f"The matrix must be finite, with rows and columns. Its shape is {given.shape}.")
    if largest == 0:
        return 0.0
    size = min(given.shape)
    wide = given if given.shape[0] == size else given.T
    if size < _LANCZOS_FROM:
        unit = wide / largest  # so that no square overflows
        square = (unit @ unit.T).toarray() if sparse.issparse(unit) else unit @ unit.T
        return float(largest * np.sqrt(np.linalg.eigvalsh(square)[-1]))
    from scipy.sparse.linalg import LinearOperator, eigsh

    gram = LinearOperator((size, size), lambda v: wide @ (v @ wide / largest) / largest, dtype=float)
    first = np.random.default_rng(0).standard_normal(size)
    return float(largest * np.sqrt(eigsh(gram, k=1, which="LA", v0=first, tol=1e-8)[0][0]))


def gaussian_kernel(rows: Any, others: Any, width: float) -> Array:
    """The matrix of exp(−‖rowsᵢ − othersⱼ‖²/width), for dense or sparse rows. It must fit in memory."""
    from sklearn.metrics.pairwise import rbf_kernel

    shape = np.shape(rows)[0], np.shape(others)[0]
    what = f"A kernel matrix of {shape[0]:,} × {shape[1]:,}"
    require_memory(3 * 8 * shape[0] * shape[1], what, "Use fewer rows, or a linear model.")  # with its work
    kernel: Array = rbf_kernel(rows, others, gamma=1 / require_positive("width", width))
    return kernel
