"""The problem as a method sees it: find x with 0 ∈ Ax + Bx + Cx."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from benchsplit.core.errors import InputError, require_positive
from benchsplit.core.space import CustomSpace, Point, Space

Resolvent: TypeAlias = Callable[[Point, float], Point]


class Inclusion:
    """Find x with 0 ∈ Ax + Bx + Cx. An operator that is left out is zero.

    Args:
        resolvent_a: (v, γ) ↦ (I + γA)⁻¹v for a maximal monotone A. It must not modify v.
        forward: v ↦ Bv for a β-cocoercive B.
        resolvent_c: As `resolvent_a`, for C.
        beta: β, which is 1/L when B is an L-Lipschitz gradient. Required with `forward`.
        start: The first point, a real array of any shape.
        smooth_value: v ↦ h(v) when B = ∇h. Only line searches need it.
        inner: The inner product, if it is not the usual one.
    """

    def __init__(
        self,
        *,
        resolvent_a: Resolvent | None = None,
        forward: Callable[[Point], Point] | None = None,
        resolvent_c: Resolvent | None = None,
        beta: float | None = None,
        start: Point,
        smooth_value: Callable[[Point], float] | None = None,
        inner: Callable[[Point, Point], float] | None = None,
    ) -> None:
        if forward is not None and beta is None:
            raise InputError("An Inclusion with `forward` needs `beta`, its cocoercivity constant.")
        self.resolvent_a: Resolvent = _identity if resolvent_a is None else resolvent_a
        self.resolvent_c: Resolvent = _identity if resolvent_c is None else resolvent_c
        self.forward: Callable[[Point], Point] = _zero if forward is None else forward
        self.beta = math.inf if beta in (None, math.inf) else require_positive("beta", beta)
        self.smooth_value = _zero_value if forward is None and smooth_value is None else smooth_value
        self.start, self._space = _locate(start, inner)
        self.inner: Callable[[Point, Point], float] = self._space.inner
        self.cocoercive = True  # False when B is only monotone and Lipschitz, and `beta` is 1/L
        self.linear: Callable[[Point], Point] = _same  # x ↦ Kx
        self.adjoint: Callable[[Point], Point] = _same  # u ↦ Kᵀu
        self.linear_norm = 1.0  # ‖K‖, or a little more
        self.dual_start: Point = 0.0 * self.start  # the zero of the space that K maps into
        self._dual_space: Space | None = None


def space_of(problem: Inclusion) -> Space:
    """The problem's space, which is not part of the public interface."""
    return problem._space


def dual_space_of(problem: Inclusion) -> Space:
    """The space that K maps into, and C acts on."""
    return problem._dual_space or problem._space


def has_linear(problem: Inclusion) -> bool:
    return problem._dual_space is not None


def parts_of(problem: Inclusion) -> list[str]:
    """The names that a method's `needs` are checked against."""
    absent = {"linear": not has_linear(problem), "cocoercive": not problem.cocoercive}
    return [name for name, part in vars(problem).items() if part is not None and not absent.get(name)]


def _locate(start: Point, inner: Callable[[Point, Point], float] | None) -> tuple[Point, Space]:
    own_space = getattr(start, "space", None)
    if isinstance(own_space, Space):  # a point that is not an array brings its space along
        return start, own_space
    given = np.asarray(start)
    if given.dtype.kind not in "biuf" or given.size == 0 or not np.isfinite(given).all():
        raise InputError("`start` must be a non-empty array of finite real numbers.")
    space = Space(given.shape) if inner is None else CustomSpace(given.shape, inner)
    return given.astype(np.float64), space


def _identity(v: Point, step: float) -> Point:
    return v


def _same(v: Point) -> Point:
    return v


def _zero(v: Point) -> Point:
    return 0.0 * v


def _zero_value(v: Point) -> float:
    return 0.0
