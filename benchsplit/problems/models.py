"""A problem in the terms of outside solvers. `Problem.models` holds functions that return these.

Each has an `answer`, which maps the solver's variable to the problem's answer. Matrices are NumPy arrays or
SciPy sparse matrices.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from benchsplit.core.space import Array

Cone: TypeAlias = Literal["zero", "nonnegative", "second-order", "exponential", "semidefinite"]


def _itself(variable: Array) -> Array:
    return variable


@dataclass(frozen=True, kw_only=True)
class QuadraticProgram:
    """The model "quadratic": minimise ½xᵀPx + qᵀx subject to Ax = b, Gx ≥ h and lower ≤ x ≤ upper."""

    quadratic: Any  # P, with both triangles
    linear: Array  # q
    equal: tuple[Any, Array] | None = None  # (A, b)
    at_least: tuple[Any, Array] | None = None  # (G, h)
    lower: Array | None = None  # −inf where there is no bound
    upper: Array | None = None
    answer: Callable[[Array], Array] = _itself


@dataclass(frozen=True, kw_only=True)
class ConicProgram:
    """The model "conic": minimise ½xᵀPx + qᵀx subject to b − Ax lying in a product of cones.

    `cones` gives the kind of each, and how many rows it takes. A second-order cone is ‖s₁…‖ ≤ s₀, and an
    exponential one is s₁·exp(s₀/s₁) ≤ s₂. A semidefinite one holds a matrix's upper triangle, column by
    column, with the entries off the diagonal multiplied by √2.
    """

    quadratic: Any = None  # P, with both triangles
    linear: Array  # q
    matrix: Any  # A
    offset: Array  # b
    cones: Sequence[tuple[Cone, int]]
    answer: Callable[[Array], Array] = _itself


@dataclass(frozen=True, kw_only=True)
class SupportVectorMachine:
    """The model "svm": minimise ½‖w‖² + cΣ max(0, 1 − yᵢ(wᵀφᵢ + b)). Give `features` or `kernel`.

    With `features` the variable is (w, b). With `kernel` it is the dual's α, with 0 ≤ α ≤ c.
    """

    labels: Array  # y, as ±1
    c: float
    features: Any = None  # φ, one row for each example
    kernel: Array | None = None  # φᵢᵀφⱼ, without the labels' signs
    answer: Callable[[Array], Array] = _itself


def piqp_arguments(program: QuadraticProgram) -> dict[str, Any]:
    """For PIQP's `setup`: its sparse solver's if P is sparse, and otherwise its dense solver's."""
    from scipy import sparse

    def stored(matrix: Any) -> Any:
        if sparse.issparse(program.quadratic):
            return sparse.csc_matrix(matrix, dtype=float)
        return np.asfortranarray(matrix.toarray() if sparse.issparse(matrix) else matrix, float)

    arguments = {
        "P": stored(program.quadratic),
        "c": program.linear,
        "x_l": program.lower,
        "x_u": program.upper,
    }
    if program.equal is not None:
        arguments |= {"A": stored(program.equal[0]), "b": program.equal[1]}
    if program.at_least is not None:
        matrix, floor = program.at_least
        arguments |= {"G": stored(matrix), "h_l": floor, "h_u": np.full(len(floor), np.inf)}
    return arguments
