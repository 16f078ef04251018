"""The exact proximal map of a vector's total variation, by the taut string.

Draw the running sums of v as a curve, and around it a tube of radius step·weight. Pull a string taut through
the tube, from the curve's start to its end. The string's slopes are the answer.

The string is straight except at its knots, where it touches the top or the bottom of the tube. So only the
knots have to be found. We guess that they are where they were in the previous call, and correct that guess
with a few operations on arrays. If that takes too long, one pass in plain Python finds them for sure.
"""

from collections import deque
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from benchsplit.core.errors import InputError
from benchsplit.core.inclusion import Resolvent
from benchsplit.core.space import Array
from benchsplit.operators.arguments import one_weight, real

_ROUNDING = 2e-15  # relative to the tube's height
_CORRECTIONS = 60  # This many rounds nearly always suffice, and cost about as much as one `_sweep`.

_Corner: TypeAlias = tuple[int, float]  # a place and a height


def total_variation_penalty(weight: float = 1.0) -> Resolvent:
    """Exact proximal map of weight·Σ|xᵢ₊₁ − xᵢ| for a real vector.

    It is fastest on a point near the previous one, as in a run. Soft-thresholding its result gives the
    proximal map of the fused lasso's penalty.

    Args:
        weight: One number ≥ 0.
    """
    weight = one_weight(weight)
    previous_sides = np.zeros(0)  # the previous call's knots, written as `_tighten` describes

    def flatten(v: Array, step: float) -> Array:
        nonlocal previous_sides
        v = real(v, "A point of `total_variation_penalty`")
        if v.ndim != 1:
            raise InputError(f"The total variation needs a vector, and the point has shape {v.shape}.")
        if step * weight == 0:
            return v
        mean = v.sum() / len(v)
        if not np.isfinite(mean):  # NaN makes the run end as diverged
            return np.full_like(v, np.nan)
        sums = np.zeros(len(v) + 1)  # of v less its mean, which keeps them small
        np.cumsum(v - mean, out=sums[1:])
        sides = previous_sides.copy() if len(previous_sides) == len(sums) else np.zeros_like(sums)
        slopes = _tighten(sums, step * weight, sides)
        previous_sides = sides
        slopes += mean
        return slopes

    return flatten


def _tighten(sums: Array, radius: float, sides: Array) -> Array:
    """The taut string's slopes, from a guess at its knots.

    `sides` is 1 at a knot on top of the tube, −1 at one below, and 0 elsewhere. It is corrected in place.
    """
    places = np.arange(float(len(sums)))
    rounding = _ROUNDING * (np.abs(sums).max() + radius)
    for _ in range(_CORRECTIONS):
        knots, heights, slopes = _string(sums, radius, sides)
        # A taut string bends upwards at the top of the tube, and downwards at the bottom. Release each
        # knot at which it bends the other way.
        inner = knots[1:-1]
        bends = slopes[1:] - slopes[:-1]
        slack = inner[bends * sides[inner] < -rounding]
        if slack.size:
            sides[slack] = 0
            continue
        # Add a knot wherever the string has left the tube.
        offsets = np.interp(places, knots, heights) - sums
        (outside,) = (np.abs(offsets) > radius + rounding).nonzero()
        if outside.size == 0:
            break
        furthest = _furthest_of_each_stretch(outside, offsets[outside])
        sides[furthest] = np.sign(offsets[furthest])
    else:
        sides[:] = _sweep(sums.tolist(), radius)
        knots, _, slopes = _string(sums, radius, sides)
    return slopes.repeat(knots[1:] - knots[:-1])


def _string(sums: Array, radius: float, sides: Array) -> tuple[NDArray[np.intp], Array, Array]:
    """The knots with both ends, the string's heights there, and its slopes between them."""
    is_knot = sides != 0
    is_knot[0] = is_knot[-1] = True
    (knots,) = is_knot.nonzero()
    heights = sums[knots] + radius * sides[knots]
    return knots, heights, (heights[1:] - heights[:-1]) / (knots[1:] - knots[:-1])


def _furthest_of_each_stretch(outside: NDArray[np.intp], offsets: Array) -> NDArray[np.intp]:
    """The place where the string is furthest above the tube, and furthest below, in each stretch outside it.

    A stretch is a sequence of neighbouring places, such as 4, 5, 6.
    """
    stretches = outside - np.arange(outside.size)  # neighbouring places get the same number
    groups = 2 * stretches + (offsets > 0)  # an odd number for a stretch's places above, an even one below
    distances = np.abs(offsets)
    largest = np.zeros(groups[-1] + 2)
    np.maximum.at(largest, groups, distances)
    furthest: NDArray[np.intp] = outside[distances == largest[groups]]
    return furthest


def _sweep(sums: list[float], radius: float) -> list[int]:
    """The knots' sides in one pass from left to right, which takes linear time whatever the data.

    We keep two shortest paths through the tube, from the latest knot to the current place. One ends at the
    top of the tube and one at its bottom. Each is stored as a chain: the list of the corners where it bends.
    The string runs between the two paths. So once both bend round the same corner, that corner is a knot.
    """
    sides = [0] * len(sums)
    knot = (0, sums[0])
    chains: dict[int, deque[_Corner]] = {1: deque(), -1: deque()}
    for place in range(1, len(sums)):
        room = radius if place < len(sums) - 1 else 0.0  # the string's end is fixed
        for side in (1, -1):
            end = (place, sums[place] + side * room)
            own, other = chains[side], chains[-side]
            # Drop the corners that the path to this end no longer touches.
            while own:
                before_last = own[-2] if len(own) > 1 else knot
                if side * _turn(before_last, own[-1], end) > 0:  # the path still bends round the last corner
                    break
                own.pop()
            # Where the straight path would cut through the other chain, the string must go round it.
            while not own and other and side * _turn(knot, other[0], end) < 0:
                knot = other.popleft()
                sides[knot[0]] = -side
            own.append(end)
    return sides


def _turn(first: _Corner, second: _Corner, third: _Corner) -> float:
    """Positive if the third corner lies above the line through the other two."""
    return (third[1] - first[1]) * (second[0] - first[0]) - (second[1] - first[1]) * (third[0] - first[0])
