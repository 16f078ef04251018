"""Stop a random method that only jitters about one point, as stochastic gradients do at a fixed step.

All lengths in this file are squared. The thresholds are rules of thumb, so this watcher says nothing about
the problem: only that the run has stopped improving.
"""

import math
from collections.abc import Callable

from benchsplit.core.inclusion import Inclusion
from benchsplit.core.running import RunningMethod
from benchsplit.core.space import Point
from benchsplit.core.watchers import Stop, Watcher
from benchsplit.core.watchers.residual import ROUNDING

_SHORTEST_WINDOW = 128  # iterations, for a mean that is good to about a tenth of the jitter
_HARDLY_SMALLER = 0.8  # the jitter persists if a window's mean move is above this share of the last window's

# How far the mean of y may shift between windows, as a share of its variance. A slow drift can hide below
# the noise, so a short run, for which waiting costs little, must meet the stricter share.
_SHIFT_IN_A_SHORT_RUN = 1 / 16
_SHIFT_IN_A_LONG_RUN = 1 / 2
_LONG_RUN = 5000  # iterations

_MESSAGE = (
    "It has reached its floor of noise: its iterates jitter about one point, and come no closer. A smaller "
    "step lowers the floor, and an estimator that reduces the variance has none."
)


class NoiseFloor(Watcher):
    """Compares consecutive windows of iterations, each twice as long as the last."""

    def __init__(self, problem: Inclusion) -> None:
        super().__init__()
        self._inner = problem.inner
        # A window must also be long enough to draw most of B's terms.
        self._window_end = max(_SHORTEST_WINDOW, 2 * len(problem.terms or ()))
        self._window = _WindowSums(problem.inner, problem.start)
        self._window_before: _WindowSums | None = None
        self._shift_before = -math.inf

    def see(self, running: RunningMethod) -> Stop | None:
        self._window.add(running.x, running.y)
        if running.iteration < self._window_end:
            return None
        window, before = self._window, self._window_before
        self._window_end *= 2
        self._window, self._window_before = _WindowSums(self._inner, running.y), window
        if before is None:
            return None

        # A drift moves the mean further in each longer window, and noise moves it less.
        moved = window.mean - before.mean
        shift = self._inner(moved, moved)
        share = _SHIFT_IN_A_SHORT_RUN if running.iteration < _LONG_RUN else _SHIFT_IN_A_LONG_RUN
        mean_stays_put = shift <= self._shift_before and shift < share * window.variance
        self._shift_before = shift

        jitter_persists = (
            window.mean_move > _HARDLY_SMALLER * before.mean_move
            and window.mean_distance > _HARDLY_SMALLER * before.mean_distance
        )
        if mean_stays_put and jitter_persists and window.is_noise:
            return Stop("stalled", _MESSAGE)
        return None


class _WindowSums:
    """Running sums over consecutive iterations. Points are taken from `origin`, to avoid cancellation."""

    def __init__(self, inner: Callable[[Point, Point], float], origin: Point) -> None:
        self._inner = inner
        self._origin = 1.0 * origin
        self._count = 0
        zero = 0.0 * origin
        self._last_offset = self._last_move = zero
        self._offsets = zero  # Σ (y − origin)
        self._differences = zero  # Σ (y − x)
        self._squared_offsets = 0.0  # Σ ‖y − origin‖²
        self._distances = 0.0  # Σ ‖y − x‖²
        self._moves = 0.0  # Σ ‖move of y‖²
        self._overlaps = 0.0  # Σ ⟨move of y, the move before it⟩

    def add(self, x: Point, y: Point) -> None:
        inner = self._inner
        offset = y - self._origin
        difference = y - x
        move = offset - self._last_offset
        self._count += 1
        self._offsets = self._offsets + offset
        self._differences = self._differences + difference
        self._squared_offsets += inner(offset, offset)
        self._distances += inner(difference, difference)
        self._moves += inner(move, move)
        self._overlaps += inner(move, self._last_move)
        self._last_offset, self._last_move = offset, move

    @property
    def mean(self) -> Point:
        return self._origin + self._offsets / self._count

    @property
    def variance(self) -> float:
        return self._squared_offsets / self._count - self._squared_mean(self._offsets)

    @property
    def mean_move(self) -> float:
        return self._moves / self._count

    @property
    def mean_distance(self) -> float:
        return self._distances / self._count

    @property
    def is_noise(self) -> bool:
        """Whether the moves look random, which those of a converging run do not."""
        is_above_rounding = self.mean_move > ROUNDING * self._inner(self._origin, self._origin)
        # Along a smooth curve, each move is nearly the one before it.
        is_rough = self._overlaps < self._moves / 2
        # If y − x does not average out, to a tenth of its length, a multiplier is still building up.
        is_unbiased = self._squared_mean(self._differences) < self.mean_distance / 100
        return is_above_rounding and is_rough and is_unbiased

    def _squared_mean(self, total: Point) -> float:
        return self._inner(total, total) / self._count**2
