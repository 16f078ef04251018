"""Exact projections onto a simple set S that is cut by one linear constraint on ⟨a, x⟩.

By Lagrange duality, the projection of v is x(ν) = P_S(v + νa) for the right multiplier ν. As ν rises,
⟨a, x(ν)⟩ rises and is piecewise linear. So ν is the root of a simple function of one variable.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from benchsplit.core.errors import InputError
from benchsplit.core.inclusion import Resolvent
from benchsplit.core.space import Array
from benchsplit.operators.arguments import box_bounds, real
from benchsplit.operators.sets import euclidean_norm, onto_simplex

_ROUNDING = 1e-14  # the rounding error of a sum, as a share of the sum of its terms' absolute values
_MOST_TRIALS = 2000  # enough multipliers to search the whole range of floats, and then to bisect
_GROWTH = 4  # of the multiplier in each trial, until the root is bracketed. Any factor above 1 would work.

# For a multiplier ν: the point x(ν), its surplus ⟨a, x(ν)⟩ − offset, and the surplus's derivative in ν.
# A surplus of exactly 0 says that x(ν) is the projection.
_Trial: TypeAlias = Callable[[float], tuple[Array, float, float]]


def simplex_in_halfspace(normal: ArrayLike, *, at_least: float) -> Resolvent:
    """Exact projection of a real point onto {x ≥ 0, Σx = 1, ⟨normal, x⟩ ≥ at_least}.

    It is the simplex's projection of v + ν·normal, for the multiplier ν ≥ 0 that meets the constraint.

    Args:
        normal: A real array with as many entries as a point.
        at_least: The lowest value that ⟨normal, x⟩ may take. It cannot exceed the normal's largest entry.
    """
    direction, level = _real_constraint(normal, at_least)
    if level > direction.max():
        raise InputError(f"The set is empty: on the simplex, ⟨normal, x⟩ is at most {direction.max():.13g}.")
    # Since Σx = 1, subtracting one number from the level and from each entry of the normal keeps the set.
    # We make the normal's entries lie in [−1, 0]. A huge ν puts all weight on the entries where the normal is
    # largest. The normal is now 0 at those entries, so adding ν·normal does not round them away.
    spread = float(np.ptp(direction)) or 1.0
    level = (level - direction.max()) / spread
    direction = (direction - direction.max()) / spread

    def project(v: Array, step: float) -> Array:
        flat = _flattened(real(v, "A point of `simplex_in_halfspace`"), direction)
        if level == 0:  # the set is the face of the simplex on which ⟨normal, x⟩ is largest
            on_face = np.where(direction == 0, flat, -np.inf)
            return onto_simplex(on_face, 1.0).reshape(np.shape(v))
        flat = flat - flat.max()

        def trial(multiplier: float) -> tuple[Array, float, float]:
            point = onto_simplex(flat + multiplier * direction, 1.0)
            surplus = float(direction @ point) - level
            is_on_boundary = abs(surplus) <= _ROUNDING * abs(level)
            is_constraint_inactive = multiplier <= 0 and not surplus < 0  # NaN ends the search too
            if is_on_boundary or is_constraint_inactive:
                return point, 0.0, 0.0
            # Only the positive entries move with ν, and they keep their sum.
            velocity = direction[point > 0]
            velocity -= velocity.sum() / len(velocity)
            return point, surplus, float(velocity @ velocity)

        return _point_at_root(trial).reshape(np.shape(v))

    return project


def box_in_hyperplane(lower: ArrayLike, upper: ArrayLike, normal: ArrayLike, offset: float) -> Resolvent:
    """Exact projection of a real point onto {lower ≤ x ≤ upper, ⟨normal, x⟩ = offset}.

    It is the box's projection of v + ν·normal, for the multiplier ν that meets the equation.

    Args:
        lower: One bound for all entries, or an array of them in the normal's shape. It may be −∞.
        upper: Likewise. It may be +∞.
        normal: A real array with as many entries as a point.
        offset: The number that ⟨normal, x⟩ must equal.
    """
    direction, level = _real_constraint(normal, offset)
    if not {np.shape(lower), np.shape(upper)} <= {(), np.shape(normal)}:
        raise InputError(f"The bounds must be numbers, or have the normal's shape, {np.shape(normal)}.")
    low, high = (np.resize(bound, direction.size) for bound in box_bounds(lower, upper))
    length = euclidean_norm(direction) or 1.0
    unit, level = direction / length, level / length
    sizes, squares = np.abs(unit), unit**2

    corner = _touched_corner(low, high, unit, level)
    if corner is not None:
        # The set is then a smaller box, and needs no equation: each entry that the normal involves is fixed.
        low, high = np.where(unit == 0, low, corner), np.where(unit == 0, high, corner)
        unit, level = 0 * unit, 0.0

    def project(v: Array, step: float) -> Array:
        flat = _flattened(real(v, "A point of `box_in_hyperplane`"), unit)

        def trial(multiplier: float) -> tuple[Array, float, float]:
            moved = flat + multiplier * unit
            point = np.minimum(np.maximum(moved, low), high)
            surplus = float(unit @ point) - level
            if abs(surplus) <= _ROUNDING * (sizes @ np.abs(point)):
                return point, 0.0, 0.0
            is_unclipped = point == moved  # only these entries move with ν
            return point, surplus, float(squares @ is_unclipped)

        return _point_at_root(trial).reshape(np.shape(v))

    return project


def _touched_corner(low: Array, high: Array, unit: Array, level: float) -> Array | None:
    """The box's corner if the hyperplane only touches it there, and None if it cuts through the box."""
    for sign in (1, -1):
        corner = np.select([sign * unit > 0, sign * unit < 0], [high, low], 0.0)  # maximises sign·⟨unit, x⟩
        beyond_hyperplane = sign * (unit @ corner - level)
        rounding = _ROUNDING * (np.abs(unit) @ np.abs(corner))
        if beyond_hyperplane < -rounding:
            raise InputError("The set is empty: the hyperplane does not meet the box.")
        is_finite_corner = math.isfinite(rounding) and unit.any()  # a zero normal picks no corner
        if is_finite_corner and beyond_hyperplane <= rounding:
            return corner
    return None


def _point_at_root(trial: _Trial) -> Array:
    """The point x(ν) at the multiplier where the surplus is 0.

    Newton's step is exact once it starts on the right linear piece. We keep the root between two known
    multipliers, and bisect when Newton's step would leave them, so that it cannot cycle.
    """
    low, high, multiplier = -math.inf, math.inf, 0.0
    for _ in range(_MOST_TRIALS):
        point, surplus, slope = trial(multiplier)
        if surplus == 0 or not math.isfinite(surplus):
            break
        if surplus < 0:
            low = multiplier
        else:
            high = multiplier

        newton = multiplier - surplus / slope if slope > 0 else math.nan
        if newton == multiplier:  # the step is too small for a float
            break
        if low < newton < high:
            multiplier = newton
        elif math.isinf(high - low):
            # The surplus is flat here, and there is no interval to bisect yet, so search ever further out.
            # Its slope is at most about 1, so the root is about |surplus| away or more.
            # Subtracting the surplus moves towards the root: up if the surplus is negative, and else down.
            multiplier = _GROWTH * multiplier - surplus
        else:
            multiplier = (low + high) / 2
            if multiplier in (low, high):  # no float lies between them
                break
    return point


def _real_constraint(normal: ArrayLike, offset: float) -> tuple[Array, float]:
    direction, level = real(normal, "The normal").flatten(), float(real(offset, "The offset"))
    if not (direction.size and np.isfinite(direction).all() and math.isfinite(level)):
        raise InputError("The normal and the offset must be finite.")
    return direction, level


def _flattened(v: Array, normal: Array) -> Array:
    if v.size != normal.size:
        raise InputError(f"The normal has {normal.size} entries, but the point has {v.size}.")
    return v.ravel()
