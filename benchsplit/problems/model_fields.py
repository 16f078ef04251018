"""Check the fields of a model for outside solvers, and write out their short forms in full."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from benchsplit.core.errors import InputError
from benchsplit.core.space import Array

_NO_BOUND = 1e20  # files and solvers write an infinite bound as this or more
# The relative asymmetry that is accepted. Rounding a matrix to single precision causes a little less.
_ASYMMETRY = 1e-6


class ModelFields:
    """Converts the fields of one model. An error names the field that does not fit."""

    def __init__(self, model: Any) -> None:
        self._model = model
        # Errors also name the field that gave the number of variables, since that may be the wrong one.
        self._to_match = ""
        if not callable(model.answer):
            raise self.fault("answer", f"must be a function, not {type(model.answer).__name__}")

    def fault(self, name: str, complaint: str) -> InputError:
        """The error to raise about a field."""
        return InputError(f"A {type(self._model).__name__}'s `{name}` {complaint}.")

    def keep(self, **values: Any) -> None:
        """Replace the model's fields by their converted values."""
        for name, value in values.items():
            object.__setattr__(self._model, name, value)  # the model is frozen

    def size(self, **values: Any) -> int:
        """The number of variables, taken from the first of these fields that is a vector or a matrix."""
        for name, value in values.items():
            shape = self._numbers(name, value).shape
            if not shape:
                continue
            if shape[-1] == 0:
                raise self.fault(name, "is empty")
            self._to_match = f" to match `{name}`"
            # A matrix has one column for each variable, but a vector may be given as an n × 1 column.
            is_column_vector = name == "linear" and shape[1:] == (1,)
            counts_rows = name == "labels" or is_column_vector
            return int(shape[0] if counts_rows else shape[-1])
        raise self.fault(next(iter(values)), "must be a vector, since no other field shows how long it is")

    def vector(self, name: str, value: Any, size: int, absent: float = 0.0) -> Array:
        """A new vector of this size.

        Args:
            absent: What an entry of None means. It is −∞ for lower bounds and +∞ for upper bounds. No
                other infinite entry is accepted.
        """
        numbers = self._numbers(name, value, absent)
        if numbers.shape not in ((), (size,), (size, 1), (1, size)):
            raise self.fault(name, f"has the shape {numbers.shape}, and needs ({size},){self._to_match}")
        if sparse.issparse(numbers):
            numbers = numbers.toarray()
        vector = np.full(size, numbers.ravel())
        if math.isinf(absent):
            means_no_bound = vector >= _NO_BOUND if absent > 0 else vector <= -_NO_BOUND
            vector[means_no_bound] = absent
        wrong = np.flatnonzero(~np.isfinite(vector) & (vector != absent))
        if wrong.size:
            raise self.fault(name, f"holds {vector[wrong[0]]} at index {wrong[0]}")
        return vector

    def matrix(self, name: str, value: Any, columns: int | None) -> Any:
        """A dense or sparse matrix with this many columns, or with any number if `columns` is None."""
        matrix = self._numbers(name, value)
        if matrix.ndim < 2:
            matrix = matrix.reshape(1, -1)
        if matrix.ndim > 2 or columns not in (None, matrix.shape[1]):
            needed = "two dimensions" if columns is None else f"{columns:,} columns{self._to_match}"
            raise self.fault(name, f"has a matrix of shape {np.shape(value)}, and needs {needed}")
        if not np.isfinite(matrix.sum()):
            raise self.fault(name, "has a matrix with an entry that is not finite")
        return matrix

    def symmetric(self, name: str, value: Any, size: int) -> Any:
        """A symmetric matrix. It may be given whole, as its upper triangle, or as a multiple of I."""
        matrix = self._numbers(name, value)
        if matrix.ndim == 0:
            matrix = sparse.eye_array(size, format="csc") * float(matrix)
            matrix.eliminate_zeros()
        if matrix.shape != (size, size):
            raise self.fault(name, f"has the shape {matrix.shape}, and needs {(size, size)}{self._to_match}")
        matrix = self.matrix(name, matrix, size)
        if _is_symmetric(matrix):
            return matrix
        library = sparse if sparse.issparse(matrix) else np
        is_upper_triangle = abs(library.tril(matrix, -1)).sum() == 0
        if is_upper_triangle:  # which is how most solvers take it
            return matrix + library.triu(matrix, 1).T
        raise self.fault(name, "is not symmetric. Give both triangles")

    def pair(self, name: str, value: Any) -> tuple[Any, Any]:
        """The matrix and the right-hand side of some constraints. Both are None if there are none."""
        if value is None:
            return None, None
        is_pair = isinstance(value, tuple | list) and len(value) == 2
        if not is_pair or value[0] is None:
            raise self.fault(name, "must be a pair of a matrix and its right-hand side, or None")
        return value[0], value[1]

    def constraints(
        self, name: str, matrix: Any, sides: Any, columns: int, absent: float = 0.0
    ) -> tuple[Any, Array] | None:
        """A matrix and its right-hand side, without the rows whose side is infinite. None if none is left."""
        if matrix is None:
            return None
        matrix = self.matrix(name, matrix, columns)
        row_count = matrix.shape[0]
        shape = self._numbers(name, sides).shape
        if shape and math.prod(shape) != row_count:
            raise self.fault(name, f"has a matrix of shape {matrix.shape}, and right-hand sides of {shape}")
        sides = self.vector(name, sides, row_count, absent)
        kept = np.flatnonzero(np.isfinite(sides))
        if len(kept) == 0:
            return None
        if len(kept) == row_count:
            return matrix, sides
        if sparse.issparse(matrix):
            matrix = sparse.csr_array(matrix)  # not every sparse format can select rows
        return matrix[kept], sides[kept]

    def _numbers(self, name: str, value: Any, absent: float = 0.0) -> Any:
        """An array or a sparse matrix of floats, with `absent` for None. It is copied only if necessary."""
        try:
            array = value if sparse.issparse(value) else np.asarray(value)
            if array.dtype == object:
                is_none = np.equal(array, np.array(None))
                array = np.where(is_none, absent, array).astype(float)
            if array.dtype.kind in "biuf":  # booleans, integers or floats
                return array.astype(float, copy=False)
        except (TypeError, ValueError):
            pass
        raise self.fault(name, "must hold real numbers, in rows of one length")


def _is_symmetric(matrix: Any) -> bool:
    """Compare Mv with Mᵀv for a random v. Forming M − Mᵀ would copy a matrix that may be very large."""
    v = np.random.default_rng(0).standard_normal(matrix.shape[0])
    product = matrix @ v
    return bool(np.linalg.norm(product - matrix.T @ v) <= _ASYMMETRY * np.linalg.norm(product))
