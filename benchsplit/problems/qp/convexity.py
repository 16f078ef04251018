"""Whether P is positive semidefinite, allowing for the digits that were lost when it was written down."""

from typing import Any

import numpy as np
from scipy import sparse

import benchsplit as bs

from .program import Array

# Programs print at least six significant digits by default. A number with fewer, such as 1.5, is exact.
_FEWEST_DIGITS = 6
_SINGLE_PRECISION_DIGITS = 7  # such a number may print with more digits, but only these are accurate
_MOST_DIGITS = 12  # beyond this, the test of semidefiniteness allows for rounding by itself


def require_convex(name: str, stated: Any) -> float:
    """Refuse the program that a file states, unless it is convex or would be but for the rounding of P.

    Returns:
        The relative size of the rounding that had to be allowed for, or 0 if P is semidefinite as it stands.
    """
    curvature = -stated.quadratic if stated.maximise else stated.quadratic
    diagonal = curvature.diagonal()
    # In a semidefinite matrix, a row whose diagonal entry is not positive is all 0.
    is_impossible = (diagonal <= 0) & (abs(curvature).sum(axis=1) > 0)
    if is_impossible.any():
        variable = stated.names[is_impossible.argmax()]
        raise _not_convex(name, stated, f"as its entries for {variable!r} show")

    # With a unit diagonal, the tests do not depend on the variables' units.
    normalising = sparse.diags_array(1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0)))
    normalised = normalising @ curvature @ normalising
    if _is_semidefinite(normalised):
        return 0.0

    # Let P = P₀ + E, with P₀ semidefinite and |Eᵢⱼ| ≤ ε|Pᵢⱼ|. Adding εΣⱼ|Pᵢⱼ| to each diagonal entry makes E
    # diagonally dominant, and so makes P semidefinite. If it does not, there is no such P₀.
    digits = _significant_digits(curvature.data)
    rounding = 5 * 10.0**-digits  # ε: half a unit in the last digit of a number such as 1.00000
    allowance = sparse.diags_array(rounding * abs(normalised).sum(axis=1))
    if _is_semidefinite(normalised + allowance):
        return rounding
    raise _not_convex(name, stated, f"by more than rounding to {digits} digits explains")


def _is_semidefinite(matrix: Any) -> bool:
    try:
        bs.operators.monotone_matrix(matrix)  # called only for its test that M + Mᵀ is semidefinite
    except bs.InputError:
        return False
    return True


def _significant_digits(entries: Array) -> int:
    """How many digits the entries were written with."""
    entries = np.abs(entries[entries != 0])
    mantissas = entries / 10 ** np.floor(np.log10(entries))
    with np.errstate(over="ignore"):
        is_single_precision = np.array_equal(entries.astype(np.float32), entries)
    most = _SINGLE_PRECISION_DIGITS if is_single_precision else _MOST_DIGITS
    for digits in range(_FEWEST_DIGITS, most):
        if np.allclose(mantissas.round(digits - 1), mantissas, rtol=1e-14, atol=0):
            return digits
    return most


def _not_convex(name: str, stated: Any, evidence: str) -> bs.InputError:
    goal, sign = ("maximised", "negative") if stated.maximise else ("minimised", "positive")
    return bs.InputError(
        f"{name} is not convex: P is indefinite or has the wrong sign, {evidence}. To be {goal}, it needs a "
        f"{sign} semidefinite P."
    )
