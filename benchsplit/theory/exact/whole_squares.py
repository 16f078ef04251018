"""Write a positive definite matrix as a sum of squares whose coefficients are small whole numbers.

Completing the square gives the fewest squares, but its fractions gain digits with each one. Here the squares
are chosen first, and only their weights are solved for. Those are sums of the matrix's own entries, so they
stay short. The price is more squares: up to n(n + 1)/2 for a matrix of order n.
"""

from fractions import Fraction
from itertools import permutations, product

import numpy as np
from scipy.optimize import linprog

from benchsplit.core.space import Array
from benchsplit.theory.exact.algebra import Squares, Vector, echelon

_MAX_ORDER = 7  # there are about 3ⁿ/2 candidates, and 28 squares are already too many to read
_MAX_SWEEPS = 50  # of the reduction, which ends after a few unless the matrix is nearly singular


def whole_squares(matrix: Vector) -> Squares | None:
    """Squares with positive weights that sum exactly to this matrix of fractions, or None."""
    floats = matrix.astype(float)
    if len(matrix) > _MAX_ORDER or np.linalg.eigvalsh(floats)[0] <= 0:
        return None
    # The square of a vector r, its root, has the matrix rrᵀ. M − weight·rrᵀ is semidefinite for weights up to
    # 1/(rᵀM⁻¹r). So the useful roots are the whole vectors that are short in the norm of M⁻¹.
    inverse = np.linalg.inv(floats)
    # r and −r have the same square, so keep the patterns of signs whose first nonzero entry is 1.
    zero = (0,) * len(matrix)
    signs = [each for each in product((-1, 0, 1), repeat=len(matrix)) if each > zero]
    roots = np.array(signs) @ _short_basis(inverse)

    # A linear program finds weights ≥ 0 with Σ weight·rrᵀ = M, and prefers roots with few entries.
    rows, columns = np.tril_indices(len(matrix))
    table = (roots[:, rows] * roots[:, columns]).T
    cost = np.count_nonzero(roots, axis=1) * np.einsum("ni,ij,nj->n", roots, inverse, roots)
    solution = linprog(cost, A_eq=table, b_eq=floats[rows, columns], method="highs-ds")
    if not solution.success:
        return None

    # The same equations again, in fractions, for the roots that it used.
    used = solution.x.nonzero()[0]
    solved = echelon(np.column_stack([table[:, used].astype(object), matrix[rows, columns]]))
    has_one_solution = list(solved) == list(range(len(used)))  # a pivot for each weight, and no other
    if not has_one_solution or any(row[-1] < 0 for row in solved.values()):
        return None
    squares = [
        (row[-1], roots[n].astype(object) * Fraction(1)) for n, row in zip(used, solved.values(), strict=True)
    ]
    return [(weight, root if root[root.nonzero()[0][0]] > 0 else -root) for weight, root in squares if weight]


def _short_basis(metric: Array) -> Vector:
    """A basis of the whole vectors, as rows, in which no vector gets shorter by a multiple of another."""
    basis = np.eye(len(metric), dtype=int)
    for _ in range(_MAX_SWEEPS):
        before = basis.copy()
        for i, j in permutations(range(len(metric)), 2):
            basis[i] -= round((basis[i] @ metric @ basis[j]) / (basis[j] @ metric @ basis[j])) * basis[j]
        if (basis == before).all():
            break
    return basis
