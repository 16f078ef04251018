"""The spectral norm ‖M‖₂ of a matrix, which is its largest singular value."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgError, cholesky_banded

from benchsplit.core.errors import InputError
from benchsplit.core.space import Array
from benchsplit.operators.arguments import floating_matrix, stored_entries

_LANCZOS_FROM = 1000  # With fewer rows or columns, finding every eigenvalue takes a fraction of a second.
_LANCZOS_RESTARTS = 30  # A random matrix needs about five restarts. Each takes about ten products.
_LANCZOS_TOLERANCE = 1e-8  # It bounds the residual. An isolated eigenvalue's error is about its square.
_WIDEST_BAND = 100  # Bisection makes about 50 factorisations, and each costs width² for each row.
_BISECTION_TOLERANCE = 1e-13  # relative; rounding in the factorisation allows little better


def spectral_norm(matrix: Any) -> float:
    """‖M‖₂, much sooner than a full singular value decomposition gives it.

    For a sparse banded matrix, the time grows linearly with the size.

    Args:
        matrix: M, dense or sparse.
    """
    given = floating_matrix(matrix)
    entries = stored_entries(given)
    if given.ndim != 2 or 0 in given.shape or not np.isfinite(entries).all():
        raise InputError(f"The matrix must be finite, with rows and columns. Its shape is {given.shape}.")
    scale = _largest_part(entries)  # we work with M/scale, so that no square overflows
    if scale == 0:
        return 0.0

    # ‖M‖₂² is the largest eigenvalue of both MMᵀ and MᵀM, so we take the smaller of the two.
    wide = given if given.shape[0] <= given.shape[1] else given.T
    if wide.shape[0] < _LANCZOS_FROM:
        return scale * _from_all_eigenvalues(wide / scale)
    if sparse.issparse(wide):
        from scipy.sparse.linalg import ArpackNoConvergence

        try:
            return scale * _by_lanczos(wide, scale, most_restarts=_LANCZOS_RESTARTS)
        except ArpackNoConvergence:
            # Lanczos is slow when the largest singular values lie close together. Those of a banded
            # matrix typically do, and ever more so as it grows.
            band = _narrow_band(wide / scale)
            if band is not None:
                return scale * _by_bisection(band)
    return scale * _by_lanczos(wide, scale, most_restarts=None)


def _largest_part(entries: Array) -> float:
    """The size of the largest real or imaginary part. Unlike `abs`, this copies no large matrix."""
    parts = (entries.real, entries.imag) if np.iscomplexobj(entries) else (entries,)
    return float(max(max(part.max(initial=0), -part.min(initial=0)) for part in parts))


def _from_all_eigenvalues(wide: Any) -> float:
    gram = wide @ wide.conj().T
    eigenvalues = np.linalg.eigvalsh(gram.toarray() if sparse.issparse(gram) else gram)
    return float(np.sqrt(eigenvalues[-1]))


def _by_lanczos(wide: Any, scale: float, most_restarts: int | None) -> float:
    """‖M/scale‖₂, from products with M and Mᵀ alone."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    def times_gram(v: Array) -> Any:
        adjoint_times_v = (v.conj() @ wide).conj() / scale
        return wide @ adjoint_times_v / scale

    size = wide.shape[0]
    gram = LinearOperator((size, size), times_gram, dtype=wide.dtype)
    start = np.random.default_rng(0).standard_normal(size)
    eigenvalues, _ = eigsh(gram, k=1, which="LA", v0=start, tol=_LANCZOS_TOLERANCE, maxiter=most_restarts)
    return float(np.sqrt(eigenvalues[0]))


def _narrow_band(matrix: Any) -> Array | None:
    """S = [0 M; Mᵀ 0], reordered to bring its entries near the diagonal, or None if they stay far from it.

    The eigenvalues of S are ± the singular values of M. The result is S's lower triangle in LAPACK's banded
    storage, where row d holds the d-th diagonal below the main one.
    """
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    symmetric = sparse.block_array([[None, matrix], [matrix.conj().T, None]], format="csr")
    order = reverse_cuthill_mckee(symmetric, symmetric_mode=True)
    lower = sparse.tril(symmetric[order][:, order], format="coo")
    lower.sum_duplicates()
    distances = lower.row - lower.col
    if distances.max() > _WIDEST_BAND:
        return None
    band = np.zeros((distances.max() + 1, lower.shape[0]), lower.dtype)
    band[distances, lower.col] = lower.data
    return band


def _by_bisection(band: Array) -> float:
    """The largest eigenvalue of the S that `_narrow_band` gives, from above.

    A number t exceeds every eigenvalue exactly when tI − S is positive definite, which is exactly when
    tI − S has a Cholesky factorisation.
    """
    # ‖S‖₂ is at least the largest |entry|, and at most the largest sum of |entries| in a row. A row has fewer
    # than 2·len(band) entries.
    low = float(np.abs(band).max())
    high = 2 * len(band) * low
    shifted = -band
    while high - low > _BISECTION_TOLERANCE * high:
        middle = (low + high) / 2
        shifted[0] = middle  # the diagonal of S is 0
        try:
            cholesky_banded(shifted, lower=True, check_finite=False)
        except LinAlgError:
            low = middle
        else:
            high = middle
    return high
