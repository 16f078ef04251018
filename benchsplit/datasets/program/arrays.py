"""A program from named arrays. The objective is ½xᵀPx + qᵀx + r, and lb ≤ x ≤ ub.

The rows are l ≤ Ax ≤ u, as OSQP writes them, or Gx ≤ h and Ax = b, as qpsolvers does.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from benchsplit.core.errors import listing
from benchsplit.core.space import Array
from benchsplit.datasets.io.text import Text
from benchsplit.datasets.program.model import Program, as_bounds

_KNOWN_NAMES = ("P", "q", "r", "A", "l", "u", "G", "h", "b", "lb", "ub", "m", "n")  # m and n are only sizes
_ASYMMETRY = 1e-9  # P − Pᵀ may be this share of P's largest entry, from rounding in a computed P


class _ConstraintRows(NamedTuple):
    """lower ≤ matrix·x ≤ upper."""

    matrix: Any
    lower: Array
    upper: Array


def read_arrays(text: Text) -> Program:
    """The program that the file's arrays state."""
    from scipy import sparse

    arrays = _NamedArrays(text)
    size = arrays.variables
    quadratic = _symmetric_p(arrays)
    lower, upper = arrays.bounds("lb", size, -np.inf), arrays.bounds("ub", size, np.inf)

    rows = _rows_of_a(arrays)
    if "b" not in arrays and _ends_with_identity(rows.matrix):  # OSQP has no other way to state bounds
        text.notes.append("The last rows of A are the identity, so they were taken as the variables' bounds.")
        lower, upper = np.maximum(lower, rows.lower[-size:]), np.minimum(upper, rows.upper[-size:])
        rows = _ConstraintRows(rows.matrix[:-size], rows.lower[:-size], rows.upper[:-size])
    inequalities = _rows_of_g(arrays)

    return Program(
        quadratic=quadratic,
        linear=arrays.vector("q", size, 0.0),
        constant=float(arrays.vector("r", 1, 0.0)[0]),
        matrix=sparse.vstack([inequalities.matrix, rows.matrix], format="csr"),
        row_lower=np.r_[inequalities.lower, rows.lower],
        row_upper=np.r_[inequalities.upper, rows.upper],
        lower=lower,
        upper=upper,
        names=[f"x{j}" for j in range(1, size + 1)],
    )


class _NamedArrays:
    """The file's arrays of real numbers. An empty array, or one that was saved as None, counts as absent."""

    def __init__(self, text: Text) -> None:
        from scipy import sparse

        self.text = text
        self._arrays = {}
        _refuse_unknown_arrays(text)
        for name, array in text.arrays.items():
            if name not in _KNOWN_NAMES or 0 in array.shape:
                continue
            entries = array.data if sparse.issparse(array) else array
            if array.dtype.kind not in "biuf" or np.isnan(entries).any():
                raise text.error(f"{name} holds something other than real numbers. Correct it.")
            self._arrays[name] = array.astype(float)
        # q has an entry for each variable. It may be a row, a column or a single number.
        self.variables: int = max(self._arrays["q"].shape, default=1) if "q" in self else 0

    def __contains__(self, name: str) -> bool:
        return name in self._arrays

    def vector(self, name: str, length: int, default: float) -> Array:
        """The array as a vector. It may have been saved as a row, a column or a sparse matrix."""
        from scipy import sparse

        if name not in self:
            return np.full(length, default)
        array = self._arrays[name]
        is_vector = sum(axis > 1 for axis in array.shape) <= 1
        if not is_vector or math.prod(array.shape) != length:
            raise self.text.error(
                f"{name} has the shape {array.shape}. Make it a vector of length {length:,}."
            )
        return np.ravel(array.toarray() if sparse.issparse(array) else array)

    def bounds(self, name: str, length: int, default: float) -> Array:
        return as_bounds(self.vector(name, length, default))

    def matrix(self, name: str, rows_if_absent: int = 0) -> Any:
        """The array as a sparse matrix with a column for each variable. A vector is a single row."""
        from scipy import sparse

        if name not in self:
            return sparse.csr_array((rows_if_absent, self.variables))
        array = self._arrays[name]
        matrix = array.reshape(1, -1) if array.ndim < 2 else array
        if matrix.shape[1:] != (self.variables,):
            raise self.text.error(
                f"{name} has the shape {array.shape}. Give it a column for each of q's "
                f"{self.variables:,} entries."
            )
        return sparse.csr_array(matrix)


def _refuse_unknown_arrays(text: Text) -> None:
    """An unknown array could be a constraint. Only text, such as the program's name, is safe to skip."""
    unknown = [
        name
        for name, array in text.arrays.items()
        if name not in _KNOWN_NAMES and array.dtype.kind not in "US"
    ]
    if unknown or "q" not in text.arrays:
        cause = f"it holds {listing(unknown)}" if unknown else "it has no q"
        raise text.error(
            f"{cause}. Save q, and otherwise only P and r for ½xᵀPx + qᵀx + r, lb and ub for lb ≤ x ≤ ub, "
            "and either A, l and u for l ≤ Ax ≤ u, or G, h, A and b for Gx ≤ h and Ax = b."
        )


def _symmetric_p(arrays: _NamedArrays) -> Any:
    from scipy import sparse

    quadratic = arrays.matrix("P", rows_if_absent=arrays.variables)
    if quadratic.shape[0] != arrays.variables:
        raise arrays.text.error(f"P has the shape {quadratic.shape}. Make it square.")
    if quadratic.nnz and abs(quadratic - quadratic.T).max() > _ASYMMETRY * abs(quadratic).max():
        remedy = "If it is one triangle, fill in the other. Otherwise save (P + Pᵀ)/2."
        raise arrays.text.error(f"P is not symmetric. {remedy}")
    return sparse.csr_array((quadratic + quadratic.T) / 2)


def _rows_of_a(arrays: _NamedArrays) -> _ConstraintRows:
    """l ≤ Ax ≤ u, or Ax = b."""
    text, matrix = arrays.text, arrays.matrix("A")
    count = matrix.shape[0]
    has_l_or_u = "l" in arrays or "u" in arrays
    if "b" not in arrays:
        if count and not has_l_or_u:
            raise text.error("it has A, but neither l nor u nor b. Save the bounds of its rows.")
        return _ConstraintRows(matrix, arrays.bounds("l", count, -np.inf), arrays.bounds("u", count, np.inf))

    if has_l_or_u:
        raise text.error("it has both b and l or u. Keep b for Ax = b, or l and u for l ≤ Ax ≤ u.")
    if not count:
        raise text.error("it has b, but no A. Save A for Ax = b.")
    # A and b mean Ax = b in qpsolvers, but Ax ≤ b in MATLAB. Only a G shows that the file follows qpsolvers.
    if "G" not in text.arrays:
        text.warnings.append("A and b were read as Ax = b. If they mean Ax ≤ b, save b under the name u.")
    right_side = arrays.bounds("b", count, 0.0)
    return _ConstraintRows(matrix, right_side, right_side)


def _rows_of_g(arrays: _NamedArrays) -> _ConstraintRows:
    """Gx ≤ h."""
    if ("G" in arrays) != ("h" in arrays):
        raise arrays.text.error("it has only one of G and h. Save both for Gx ≤ h.")
    matrix = arrays.matrix("G")
    count = matrix.shape[0]
    return _ConstraintRows(matrix, np.full(count, -np.inf), arrays.bounds("h", count, np.inf))


def _ends_with_identity(matrix: Any) -> bool:
    from scipy import sparse

    rows, size = matrix.shape
    return rows >= size > 0 and not (matrix[-size:] - sparse.eye_array(size)).count_nonzero()
