"""A linear operator K in any of its usual forms, checked, and with an upper estimate of its norm.

Kᵀ stands for the adjoint, which for a complex K is the conjugate transpose.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from benchsplit.core.errors import InputError, describe, require_positive
from benchsplit.core.space import Array, Point, Space, random_like, space_like

Map: TypeAlias = Callable[[Point], Point]

_EXACT_UP_TO = 150  # rows or columns; the whole Gram matrix then takes no more products than Lanczos
_SHORTFALL = 0.01  # the share by which Lanczos's estimate of ‖K‖² may be too low
_RISK = 1e-9  # the probability that it is lower still
_ROUNDING = 1e-13  # the relative error of an eigenvalue that is computed in double precision
_SLACK = 1e-4  # the checks must pass an operator that works in single precision
_POWER_STEPS = 8  # enough to notice a `linear_norm` that is far too small
_FORMS = "a matrix, a sparse matrix, a SciPy or PyLops operator, or a pair of functions (apply, adjoint)"


@dataclass(frozen=True)
class Linear:
    """K and Kᵀ, with the zero vector in the shape of Kx, and an upper bound on ‖K‖."""

    apply: Map
    adjoint: Map
    zero_image: Point
    norm: float


def as_linear(given: Any, start: Point, norm: float | None) -> Linear:
    """K on points such as `start`. Anything but a pair of functions acts on the flattened point."""
    is_pair = isinstance(given, tuple | list) and len(given) == 2 and all(map(callable, given))
    matrix = None
    if is_pair:
        apply, adjoint = given
    elif hasattr(given, "matvec") and hasattr(given, "rmatvec"):
        apply, adjoint = _on_flat(given.matvec, given.rmatvec, given.shape, start.shape)
    else:
        matrix = _matrix(given)
        apply, adjoint = _on_flat(
            matrix.__matmul__, _adjoint_of(matrix).__matmul__, matrix.shape, start.shape
        )

    image = _checked_image(apply, adjoint, start)
    has_complex_points, has_complex_image = np.iscomplexobj(start), np.iscomplexobj(image)
    if has_complex_image and not has_complex_points:
        adjoint = _real_part(adjoint)
    elif has_complex_points and not has_complex_image and not is_pair:
        raise InputError("`linear` drops the imaginary part of a complex point. Give it a complex `dtype`.")
    zero_image = np.zeros(image.shape, complex if has_complex_image else float)

    if norm is not None:
        return Linear(apply, adjoint, zero_image, _checked_norm(norm, apply, adjoint, start))
    estimate = _norm_from_above(apply, adjoint, space_like(start), space_like(image))
    if matrix is not None:
        estimate = min(estimate, _norm_from_sums(matrix))
    return Linear(apply, adjoint, zero_image, estimate * (1 + _ROUNDING))


def _adjoint_of(matrix: Any) -> Any:
    transpose = matrix.T if isinstance(matrix, np.ndarray) else matrix.T.tocsr()
    return transpose.conj() if np.iscomplexobj(matrix) else transpose


def _norm_from_sums(matrix: Any) -> float:
    """The bound ‖K‖² ≤ ‖K‖₁‖K‖∞, which is tight for differences and for blurs."""
    moduli = abs(matrix)
    return math.sqrt(moduli.sum(axis=0).max()) * math.sqrt(moduli.sum(axis=1).max())


def _checked_norm(given: float, apply: Map, adjoint: Map, start: Point) -> float:
    norm = require_positive("linear_norm", given)
    least = _norm_from_below(apply, adjoint, start)
    if least > norm * (1 + _SLACK):
        raise InputError(f"linear_norm is {norm:g}, but ‖K‖ is at least {least:.4g}. Raise it, or omit it.")
    return norm


def _matrix(given: Any) -> Any:
    try:
        matrix = given.tocsr() if hasattr(given, "tocsr") else np.asarray(given)
    except ValueError:  # ragged rows
        matrix = np.empty(0)
    if matrix.ndim != 2 or matrix.dtype.kind not in "biufc" or 0 in matrix.shape:
        raise InputError(f"`linear` must be {_FORMS}.")
    return matrix.astype(complex if np.iscomplexobj(matrix) else float, copy=False)


def _on_flat(
    apply: Map, adjoint: Map, matrix_shape: tuple[int, int], point_shape: tuple[int, ...]
) -> tuple[Map, Map]:
    """K and Kᵀ for points of this shape, from a K and a Kᵀ that act on flat vectors."""
    rows, columns = matrix_shape
    entries = math.prod(point_shape)
    if columns != entries:
        raise InputError(
            f"`linear` is {rows} × {columns}, but `start` has {entries} entries. K needs one column for each."
        )
    if len(point_shape) == 1:
        return apply, adjoint
    return lambda v: apply(np.ravel(v)), lambda u: adjoint(u).reshape(point_shape)


def _real_part(adjoint: Map) -> Map:
    """The adjoint of a complex K on real points."""
    return lambda u: np.real(adjoint(u))


def _checked_image(apply: Map, adjoint: Map, start: Point) -> Point:
    """Kx at a random x. A wrong adjoint would converge to a wrong answer without a word, so test it."""
    rng = np.random.default_rng(0)
    x = random_like(start, rng)
    try:
        image = np.array(apply(x.copy()))
        u = random_like(image, rng)
        back = np.array(adjoint(u.copy()))
    except NotImplementedError as error:
        raise InputError(f"`linear` needs its adjoint too, as `rmatvec` ({describe(error)}).") from error
    if not all(part.dtype.kind in "iufc" and np.isfinite(part).all() for part in (image, back)):
        raise InputError("`linear` and its adjoint must return arrays of finite numbers.")
    if back.shape != x.shape:
        raise InputError(f"The adjoint of `linear` returned shape {back.shape}, but `start` has {x.shape}.")
    if not image.any():
        raise InputError("`linear` is zero, so C has no effect. Leave both out.")
    left, right = float(np.vdot(image, u).real), float(np.vdot(x, back).real)
    if abs(left - right) > _SLACK * (np.linalg.norm(image) + np.linalg.norm(back)):
        advice = "Check its signs and its boundaries."
        if np.iscomplexobj(image):
            advice = "It must be the conjugate transpose, with the same scale."
        raise InputError(
            f"The adjoint of `linear` is wrong: for random x and u, ⟨Kx, u⟩ = {left:.6g} but "
            f"⟨x, Kᵀu⟩ = {right:.6g}. {advice}"
        )
    return image


def _norm_from_below(apply: Map, adjoint: Map, start: Point) -> float:
    v = random_like(start, np.random.default_rng(0))
    for _ in range(_POWER_STEPS):
        v = adjoint(apply(v / np.linalg.norm(v)))
    return math.sqrt(np.linalg.norm(v))


def _norm_from_above(apply: Map, adjoint: Map, domain: Space, image: Space) -> float:
    first, second, space = apply, adjoint, domain
    if image.size < domain.size:  # KKᵀ has the norm of KᵀK, and is smaller
        first, second, space = adjoint, apply, image

    def gram(row: Array) -> Array:
        product = np.empty(space.size)
        space.pack(second(first(space.unpack(row))), product)
        return product

    return math.sqrt(_top_eigenvalue(gram, space.size))


def _top_eigenvalue(gram: Map, size: int) -> float:
    """An upper bound on the largest eigenvalue of a positive semidefinite map.

    SciPy's solvers approach it from below, and slowly if the largest eigenvalues lie close together, as those
    of a difference operator do. A fixed number of Lanczos steps has an error bound for any spectrum
    (Kuczyński and Woźniakowski 1992).
    """
    if size <= _EXACT_UP_TO:
        return float(np.linalg.eigvalsh([gram(unit) for unit in np.eye(size)])[-1])
    # After k steps from a random vector, the estimate is short by more than a share ε with probability at
    # most 1.648·√size·exp(−√ε·(2k − 1)). Solve that for k.
    steps = math.ceil((math.log(1.648 * math.sqrt(size) / _RISK) / math.sqrt(_SHORTFALL) + 1) / 2)
    v = np.random.default_rng(0).standard_normal(size)
    v = v / np.linalg.norm(v)
    before, length = np.zeros(size), 0.0
    tridiagonal = np.zeros((steps + 1, steps + 1))
    # Lanczos's recurrence: the next v is gram(v), made orthogonal to the last two vectors and normalised. In
    # that basis the map is tridiagonal. We fill in its lower triangle, which is all that `eigvalsh` reads.
    for k in range(steps):
        w = gram(v.copy()) - length * before
        tridiagonal[k, k] = np.vdot(w, v)
        w -= tridiagonal[k, k] * v
        length = float(np.linalg.norm(w))
        if length <= _ROUNDING * tridiagonal[0, 0]:  # every distinct eigenvalue has been found
            return float(np.linalg.eigvalsh(tridiagonal)[-1])
        tridiagonal[k + 1, k] = length
        v, before = w / length, v
    return float(np.linalg.eigvalsh(tridiagonal[:steps, :steps])[-1]) / (1 - _SHORTFALL)
