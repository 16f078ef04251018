"""Restarted Halpern iteration of any fixed-step method's map T on its whole state.

Each iteration pulls Tv back towards an anchor v₀, with a weight that fades:

    v⁺ = ((k + 1)Tv + v₀)/(k + 2),  with k counted from the last restart.

A restart moves both v and the anchor to (v + Tv)/2. Points are only added and scaled, never flattened, so a
problem that stores its points in a compact form, as the SVM does, keeps that saving.
"""

import math

from benchsplit.core.inclusion import Inclusion
from benchsplit.core.method import Method
from benchsplit.core.space import Point
from benchsplit.core.state_map import StateMap, difference, mixture
from benchsplit.methods.wrappers import accelerated

SUFFIX = "+halpern"

# Any of three events causes a restart.
_SHARE = 0.2  # ‖Tv − v‖ has fallen to this share of its first value since the last restart
_SHARE_IF_RISING = 0.8  # it has fallen to this share, and has begun to rise
_LONGEST_STRETCH = 0.2  # the iterations since the last restart are this share of all iterations


def accelerate(method: Method) -> Method:
    """The method under restarted Halpern iteration."""
    return accelerated(method, SUFFIX, _Halpern, parameters={}, ranges={}, check=lambda: None)


class _Halpern:
    """The current point v and the anchor v₀."""

    def __init__(self, t: StateMap) -> None:
        self._t = t
        self._point = self._anchor = t.first
        self._iterations = 0
        self._since_restart = 0
        self._first_norm = self._last_norm = math.inf  # of Tv − v

    def advance(self, problem: Inclusion) -> tuple[Point, Point]:
        point = self._point
        copy = tuple([1 * part for part in point])  # a step may write to its state
        x, y, image = self._t(problem, copy)
        self._iterations += 1
        self._since_restart += 1
        if self._restart_is_due(self._t.norm(difference(image, point))):
            self._point = self._anchor = mixture(image, point, 1 / 2)
            self._since_restart = 0
        else:
            self._point = mixture(image, self._anchor, 1 / (self._since_restart + 1))
        return x, y

    def _restart_is_due(self, norm: float) -> bool:
        if self._since_restart == 1:
            self._first_norm = norm
        share = _SHARE_IF_RISING if norm > self._last_norm else _SHARE
        self._last_norm = norm
        has_fallen = norm <= share * self._first_norm
        return has_fallen or self._since_restart >= _LONGEST_STRETCH * self._iterations
