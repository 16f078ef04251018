"""Linear algebra on the checker's exact numbers: elimination, sums of squares, and values at a point.

A vector is a NumPy array of fractions and formulas. The search uses this module to build a proof. The checker
does not, so a mistake here can lose a proof but cannot make a false one pass.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import combinations, permutations, product
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from benchsplit.core.space import Array
from benchsplit.theory.exact.checker import (
    OF_K,
    ONE,
    VARIABLES,
    Domain,
    Formula,
    Number,
    S,
    by_power,
    has_k,
    parts,
    ratio,
)

Vector: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Sequence[Vector] | Vector
Squares: TypeAlias = list[tuple[Number, Vector]]  # the sum of weight × ⟨root, ·⟩², for pairs (weight, root)

POINT = Domain()  # where neither λ nor a parameter varies

_MAX_DECIMALS = 10  # of a rounded Cholesky factor. Floats give no more
_EUCLID_STEPS = 20  # each lowers a degree in K, and the degrees are below 5 in practice
_HELD_BACK = 0.9  # the share of the least eigenvalue that is kept out of a factor, to absorb its rounding

# For comparing the printed lengths of two sums of squares. They affect only which of the two is saved.
_NAME_LENGTH = 3  # about how many characters a vector's name and its sign take
_DIGITS_IN_A_COLUMN = 24  # a longer number may not fit on a line
_OVERFLOW_COST = 100  # of each digit beyond that


class EliminationError(ArithmeticError):
    """A row has no pivot. No entry with K can be one, since K need not have an inverse."""


# ---- Numbers ----


def value_at(number: Number, t: Any, s: Any = 0, r: Any = 0) -> Any:
    """A formula's value, which is exact if the variables are."""
    if not isinstance(number, Formula):
        return number
    top, bottom = (sum(c * t**i * r**j * s**m for (i, j, m), c in part.items()) for part in parts(number))
    return top / bottom


def degrees(number: Number) -> tuple[int, int]:
    """The total degrees in t and r of the numerator and of the denominator."""
    top, bottom = (max((i + j for i, j, _ in part), default=0) for part in parts(number))
    return top, bottom


def numerator_coefficients(number: Number) -> list[Fraction]:
    """The coefficients of the numerator of a formula in t alone, from the constant up."""
    by_degree = {powers[0]: value for powers, value in parts(number)[0].items()}
    return [by_degree.get(power, Fraction()) for power in range(degrees(number)[0] + 1)]


def powers_of_k(number: Number) -> dict[int, Number]:
    """The number as a polynomial in s: the nonzero coefficient of each power."""
    if not has_k(number):
        return {0: number} if number else {}
    top, bottom = parts(number)
    return {power: ratio(coefficient, bottom) for power, coefficient in sorted(by_power(top, OF_K).items())}


def divided_by_s(number: Number) -> Number:
    """The number divided by s. Its part that is free of s is dropped."""
    terms = (coefficient * S ** (power - 1) for power, coefficient in powers_of_k(number).items() if power)
    return sum(terms, Fraction())


class Evaluator:
    """An array of exact numbers, ready to be turned into floats at many values of the variables."""

    def __init__(self, numbers: Vector) -> None:
        flat = numbers.ravel()
        self._shape = numbers.shape
        self._places = [n for n, x in enumerate(flat) if type(x) is Formula] if flat.dtype == object else []
        constants = flat.copy()
        constants[self._places] = 0
        self._constants = constants.astype(float)
        # Each formula gives two rows of coefficients on the monomials: its numerator, then its denominator.
        polynomials = [part for n in self._places for part in parts(flat[n])]
        monomials = sorted({powers for part in polynomials for powers in part})
        self._powers = np.array(monomials, int).reshape(-1, len(VARIABLES)).T
        self._coefficients = np.array([[part.get(m, 0) for m in monomials] for part in polynomials], float)

    def __call__(self, t: float, s: float, r: float = 0.0) -> Array:
        values = self._constants.copy()
        if self._places:
            of_t, of_r, of_s = self._powers
            polynomials = self._coefficients @ (t**of_t * r**of_r * s**of_s)
            values[self._places] = polynomials[::2] / polynomials[1::2]
        return values.reshape(self._shape)


# ---- Vectors ----


def combination(weights: Iterable[Number], vectors: Sequence[Vector]) -> Vector:
    """Σ weight × vector. It skips the zeros, on which fractions would spend most of their time."""
    total = np.zeros_like(vectors[0])
    for weight, vector in zip(weights, vectors, strict=True):
        if weight:
            for n in vector.nonzero()[0]:
                total[n] += weight * vector[n]
    return total


def sparse(vector: Vector) -> dict[int, Number]:
    """The vector as the checker holds it."""
    return {int(n): vector[n] * Fraction(1) for n in vector.nonzero()[0]}


def dot(u: Vector, v: Vector) -> Number:
    return sum(a * b for a, b in zip(u, v, strict=True) if a and b)


def by_power_of_k(row: Vector) -> list[Vector]:
    """The row's coefficient of each power of s that it has."""
    rows: dict[int, Vector] = {}
    for n in row.nonzero()[0]:
        for power, coefficient in powers_of_k(row[n] * Fraction(1)).items():
            rows.setdefault(power, np.zeros_like(row))[n] = coefficient
    return list(rows.values())


# ---- Elimination ----


def echelon(rows: Matrix, domain: Domain = POINT, columns: int | None = None) -> dict[int, Vector]:
    """A reduced row echelon form, by pivot column. The pivots lie in the first `columns`."""
    reduced: dict[int, Vector] = {}
    waiting = [row for row in rows if any(row)]
    while waiting:
        _make_room_for_a_pivot(waiting, domain, columns)
        place, column = _choose_pivot([row[:columns] for row in waiting], domain)
        row = waiting.pop(place)
        row = combination([Fraction(1) / row[column]], [row])
        reduced = {key: _eliminated(other, row, column) for key, other in reduced.items()}
        reduced[column] = row
        waiting = [_eliminated(other, row, column) for other in waiting]
        waiting = [other for other in waiting if any(other)]
    return dict(sorted(reduced.items()))


def _make_room_for_a_pivot(rows: list[Vector], domain: Domain, columns: int | None) -> None:
    """While every entry has K in it, take steps of Euclid's algorithm, as from 1 − s² and s to 1."""
    for _ in range(_EUCLID_STEPS):
        has_pivot = any(entry and not has_k(entry) for row in rows for entry in row[:columns])
        if has_pivot or not _lower_one_degree(rows, domain, columns):
            return


def _lower_one_degree(rows: list[Vector], domain: Domain, columns: int | None) -> bool:
    """Cancel the highest power of s in one entry with another row. Returns whether that could be done."""
    for column, (i, j) in product(range(len(rows[0][:columns])), permutations(range(len(rows)), 2)):
        if rows[i][column] and rows[j][column]:
            high, a = _leading_term(rows[i][column])
            low, b = _leading_term(rows[j][column])
            if high >= low and domain.invertible(b):
                rows[i] = combination([1, -a / b * S ** (high - low)], [rows[i], rows[j]])
                return True
    return False


def _leading_term(number: Number) -> tuple[int, Number]:
    """The highest power of s in a number that is not 0, and its coefficient."""
    coefficients = powers_of_k(number)
    highest = max(coefficients)
    return highest, coefficients[highest]


def _choose_pivot(rows: list[Vector], domain: Domain) -> tuple[int, int]:
    """A constant if there is one, or else an entry that never vanishes, or else any that is free of K."""
    for suits in (_is_constant, domain.invertible, _is_free_of_k):
        for place, row in enumerate(rows):
            for column in row.nonzero()[0]:
                if suits(row[column]):
                    return place, int(column)
    raise EliminationError


def _is_constant(number: Number) -> bool:
    return not isinstance(number, Formula)


def _is_free_of_k(number: Number) -> bool:
    return not has_k(number)


def _eliminated(row: Vector, pivot_row: Vector, column: int) -> Vector:
    """The row less the multiple of `pivot_row` that clears this column, where the pivot is 1."""
    if not row[column]:
        return row
    result = row.copy()
    for n in pivot_row.nonzero()[0]:
        result[n] -= row[column] * pivot_row[n]
    return result


def kernel(rows: Matrix, size: int, domain: Domain = POINT) -> dict[int, Vector]:
    """A basis of the null space, by free column. Each vector is 0 in the others' columns, and has no pole."""
    reduced, basis = echelon(rows, domain), {}
    for free in (column for column in range(size) if column not in reduced):
        entries = [-reduced[n][free] if n in reduced else int(n == free) for n in range(size)]
        vector = np.array(entries, object)
        for n in range(size):
            has_pole = isinstance(vector[n], Formula) and not domain.sign(vector[n].bottom)
            if has_pole:
                vector = combination([ratio(vector[n].bottom, ONE)], [vector])
        basis[free] = vector
    return basis


# ---- Sums of squares ----


def ldl(matrix: Matrix, domain: Domain = POINT) -> Squares | None:
    """A symmetric matrix as squares with positive weights, by LDLᵀ, or None. Zero pivots give no square."""
    rows, squares = [np.array(row, object) for row in matrix], []
    while any(any(row) for row in rows):
        usable = [n for n, row in enumerate(rows) if row[n] and domain.positive(row[n])]
        if not usable:
            return None
        # Among formulas, the shortest pivot keeps the later ones short.
        position = usable[0] if domain == POINT else min(usable, key=lambda n: len(str(rows[n][n])))
        pivot = rows[position][position]
        root = combination([Fraction(1) / pivot], [rows[position]])
        squares.append((pivot, root))
        rows = [_eliminated(row, root, position) for row in rows]
    return squares


def short_squares(matrix: Matrix) -> Squares | None:
    """A positive semidefinite matrix of fractions as squares, in the shorter of two ways."""
    exact = ldl(matrix)
    if exact is None:
        return None
    return min(exact, _rounded_squares(matrix) or exact, key=_printed_length)


def _rounded_squares(matrix: Matrix) -> Squares | None:
    """Squares with short decimals, for a definite matrix. Exact factors gain digits with every row.

    Round the Cholesky factor F of a slightly smaller matrix. With enough decimals the matrix less FᵀF is
    diagonally dominant, and so it is a sum of squares of one or two symbols.
    """
    floats = np.array(matrix, float)
    lowest = np.linalg.eigvalsh(floats)[0]
    if lowest <= 1e-12 * np.abs(floats).max():  # singular, as far as floats can tell
        return None
    factor = np.linalg.cholesky(floats - _HELD_BACK * lowest * np.eye(len(matrix))).T
    for decimals in range(_MAX_DECIMALS):
        scale = 10**decimals
        whole = np.array([[round(entry * scale) for entry in row] for row in factor], object)
        others = _dominant_as_squares(np.array(matrix, object) - whole.T @ whole * Fraction(1, scale**2))
        if others is not None:
            return [(Fraction(1), row * Fraction(1, scale)) for row in whole if any(row)] + others
    return None


def _dominant_as_squares(matrix: Vector) -> Squares | None:
    """2m·xy is |m|(x ± y)² − |m|x² − |m|y². A dominant diagonal can pay for the last two terms."""
    unit = np.eye(len(matrix), dtype=object)
    left_on_diagonal = [row[i] - sum(map(abs, np.delete(row, i))) for i, row in enumerate(matrix)]
    if min(left_on_diagonal) < 0:
        return None
    of_two_symbols = [
        (abs(matrix[i, j]), unit[i] + unit[j] if matrix[i, j] > 0 else unit[i] - unit[j])
        for i, j in combinations(range(len(matrix)), 2)
        if matrix[i, j]
    ]
    return of_two_symbols + [
        (weight, root) for weight, root in zip(left_on_diagonal, unit, strict=True) if weight
    ]


def _printed_length(squares: Squares) -> int:
    """In characters. A number that is wider than a column outweighs many short ones."""
    lengths = [len(str(entry)) for weight, root in squares for entry in (weight, *root) if entry]
    overflow = sum(max(0, length - _DIGITS_IN_A_COLUMN) for length in lengths)
    return sum(lengths) + _NAME_LENGTH * len(lengths) + _OVERFLOW_COST * overflow
