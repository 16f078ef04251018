"""Projections onto convex sets. They are resolvents of normal cones, so the step has no effect."""

import math

import numpy as np
from numpy.typing import ArrayLike

from benchsplit.core.errors import InputError, require_positive
from benchsplit.core.inclusion import Resolvent
from benchsplit.core.space import Array


def simplex(total: float = 1.0) -> Resolvent:
    """Projection onto {x ≥ 0, Σx = total}."""
    total = require_positive("total", total)
    return lambda v, step: _onto_simplex(np.asarray(v, dtype=float), total)


def l1_ball(radius: float = 1.0) -> Resolvent:
    """Projection onto {Σ|x| ≤ radius}."""
    radius = require_positive("radius", radius)

    def project(v: Array, step: float) -> Array:
        sizes = np.abs(v, dtype=float)
        return v if sizes.sum() <= radius else np.sign(v) * _onto_simplex(sizes, radius)

    return project


def l2_ball(radius: float = 1.0) -> Resolvent:
    """Projection onto {‖x‖ ≤ radius}."""
    radius = require_positive("radius", radius)

    def project(v: Array, step: float) -> Array:
        length = _length(v)
        return v if length <= radius else v * (radius / length)

    return project


def box(lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf) -> Resolvent:
    """Projection onto {lower ≤ x ≤ upper}. A bound is a number or an array, and may be infinite."""
    low, high = np.array(lower, dtype=float), np.array(upper, dtype=float)
    if not np.all((low <= high) & (low < math.inf) & (high > -math.inf)):
        raise InputError("The box is empty: every lower bound must be a number at most its upper bound.")
    return lambda v, step: np.clip(v, low, high)


def halfspace(normal: ArrayLike, *, at_least: float | None = None, at_most: float | None = None) -> Resolvent:
    """Projection onto {⟨normal, x⟩ ≥ at_least} or {⟨normal, x⟩ ≤ at_most}."""
    if at_least is not None and at_most is None:
        return _onto_slab(normal, at_least, math.inf)
    if at_most is not None and at_least is None:
        return _onto_slab(normal, -math.inf, at_most)
    raise InputError("A half-space takes exactly one of `at_least` and `at_most`.")


def hyperplane(normal: ArrayLike, offset: float) -> Resolvent:
    """Projection onto {⟨normal, x⟩ = offset}."""
    return _onto_slab(normal, offset, offset)


def _onto_slab(normal: ArrayLike, lower: float, upper: float) -> Resolvent:
    direction = np.array(normal, dtype=float)
    if not (np.isfinite(direction).all() and lower <= upper and lower < math.inf and upper > -math.inf):
        raise InputError("The normal and the offset must be finite.")
    length = _length(direction)
    if length == 0 and not lower <= 0 <= upper:
        raise InputError("The set is empty: its normal is zero and its offset excludes zero.")
    length = length or 1.0
    unit, lower, upper = direction / length, lower / length, upper / length

    def project(v: Array, step: float) -> Array:
        height = float(np.vdot(unit, v))
        shift = min(max(height, lower), upper) - height
        return v + shift * unit.reshape(np.shape(v)) if shift else v

    return project


def _onto_simplex(v: Array, total: float) -> Array:
    # The projection ignores a common shift. Removing the maximum keeps `total` from being rounded away
    # beside huge entries, and shows which entries are too low to matter.
    shifted = v - v.max()
    descending = np.sort(shifted[shifted > -total], axis=None)[::-1]
    if descending.size == 0:  # v is not finite: let the loop report divergence
        return np.full_like(v, np.nan)
    threshold = ((descending.cumsum() - total) / np.arange(1, descending.size + 1)).max()
    projected: Array = np.maximum(shifted - threshold, 0.0)
    return projected


def _length(v: Array) -> float:
    """The Euclidean norm, safe from overflow and underflow of the squares."""
    largest = float(np.abs(v).max())
    return largest * float(np.linalg.norm(np.ravel(v) / largest)) if largest else 0.0
