"""Safeguarded Anderson acceleration of any method with a fixed step size.

The state v is all that the method carries between iterations, such as (z, y) in the paper's algorithm. The
map T takes one state to the next.

Each iteration evaluates T once, at v, and finds the residual g = Tv − v. The matrices ΔT and Δg have the
last few changes of Tv and of g as their columns. The next point is Tv − ΔT·w, where w minimises ‖g − Δg·w‖.
The literature calls this choice of w "type II". Two safeguards fall back on the plain step Tv:

- If an extrapolation more than doubles ‖g‖, it is undone and the memory is cleared.
- The n-th extrapolation is taken only if ‖g‖ and the jump ‖ΔT·w‖ are below the n-th term of a summable
  sequence (after Fu, Zhang and Boyd 2020). The iterates are then those of T with summable errors, and
  so converge whenever T is averaged.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from benchsplit.core.errors import InputError
from benchsplit.core.inclusion import Inclusion
from benchsplit.core.method import Method, State
from benchsplit.core.space import Array, Point, Space
from benchsplit.core.state_map import StateMap, StatePart
from benchsplit.methods.wrappers import accelerated

SUFFIX = "+anderson"
_LONGEST_MEMORY = 1000
# The normal equations are nearly singular, so this multiple of their trace is added to their diagonal. Their
# condition number is then at most about 1e10, which leaves w some six correct digits.
_RIDGE = 1e-10
_SMALLEST_RIDGE = 1e-300  # below this the differences have underflowed
_MAX_GROWTH = 2.0

# The summable sequence is _ALLOWANCE·‖g₀‖/n^_DECAY, where g₀ is the first residual that is not 0. Any
# allowance and any decay above 1 give convergence. These are generous, so they seldom hold a good run back.
_ALLOWANCE = 1e6
_DECAY = 1 + 1e-6


def accelerate(method: Method) -> Method:
    """The method under Anderson acceleration."""
    _cholesky_solver()  # load it before any clock starts
    return accelerated(
        method, SUFFIX, _Anderson, parameters={"memory": 10}, ranges={"memory": (2, 20)}, check=_check_memory
    )


def _check_memory(memory: float) -> None:
    if memory % 1 or not 1 <= memory <= _LONGEST_MEMORY:
        raise InputError(
            f"memory must be a whole number from 1 to {_LONGEST_MEMORY:,}, not {float(memory):g}."
        )


@cache
def _cholesky_solver() -> Any:
    from scipy.linalg.lapack import dposv  # a quarter of the overhead of np.linalg.solve

    return dposv


class _Evaluation(NamedTuple):
    """The map T at one point v."""

    image: Array  # Tv
    g: Array  # Tv − v
    norm: float  # ‖g‖


class _Anderson:
    """Chooses the next point at which T is evaluated. Every state is held as one flat row."""

    def __init__(self, t: StateMap, memory: float) -> None:
        self._t = t
        self._layout = _FlatStates(t.parts)
        self._point = self._layout.pack(t.first)
        self._history = _Differences(self._layout, int(memory))
        self._last: _Evaluation | None = None
        self._point_is_extrapolated = False
        self._extrapolations = 0
        self._first_norm = 0.0  # ‖g₀‖, once it is known

    def advance(self, problem: Inclusion) -> tuple[Point, Point]:
        state = self._layout.unpack(self._point.copy())  # a step may write to its state
        x, y, next_state = self._t(problem, state)
        image = self._layout.pack(next_state)
        g = image - self._point
        self._choose_next_point(_Evaluation(image, g, self._layout.norm(g)))
        return x, y

    def _choose_next_point(self, now: _Evaluation) -> None:
        last = self._last
        self._first_norm = self._first_norm or now.norm

        # The first safeguard.
        if self._point_is_extrapolated and last is not None:
            growth_is_acceptable = now.norm <= _MAX_GROWTH * last.norm  # false if the norm is NaN
            if not growth_is_acceptable:
                self._point = last.image
                self._point_is_extrapolated = False
                self._history.clear()
                return

        jump = None
        if last is not None and math.isfinite(now.norm):
            self._history.add(now, last)
            jump = self._allowed_jump(now.norm)
        self._last = now
        self._point_is_extrapolated = jump is not None
        if jump is None:
            self._point = now.image
        else:
            self._point = np.subtract(now.image, jump, out=jump)
            self._extrapolations += 1

    def _allowed_jump(self, norm: float) -> Array | None:
        """ΔT·w, if the second safeguard allows it."""
        allowance = _ALLOWANCE * self._first_norm / (self._extrapolations + 1) ** _DECAY
        if norm > allowance:
            return None
        jump = self._history.best_jump()
        return jump if jump is not None and self._layout.norm(jump) <= allowance else None


class _Differences:
    """The latest differences Δg and ΔT, and the normal equations (ΔgᵀΔg)w = Δgᵀg that they give.

    The newest difference takes the place of the oldest, so only one row of the equations changes at a time.
    """

    def __init__(self, layout: "_FlatStates", memory: int) -> None:
        self._layout, self._memory = layout, memory
        self._delta_g = np.empty((memory, layout.size))
        self._delta_image = np.empty((memory, layout.size))
        self._gram = np.zeros((memory, memory))  # ΔgᵀΔg
        self._right_side = np.zeros(memory)  # Δgᵀg
        self._identity = np.eye(memory)
        self._added = 0

    def clear(self) -> None:
        self._added = 0

    def add(self, now: _Evaluation, last: _Evaluation) -> None:
        slot = self._added % self._memory
        self._added += 1
        used = min(self._added, self._memory)
        delta_g = np.subtract(now.g, last.g, out=self._delta_g[slot])
        np.subtract(now.image, last.image, out=self._delta_image[slot])
        column = self._layout.inners(self._delta_g[:used], delta_g)
        self._gram[slot, :used] = self._gram[:used, slot] = column
        # ⟨Δgᵢ, g⟩ = ⟨Δgᵢ, last g⟩ + ⟨Δgᵢ, newest Δg⟩, which saves a second pass over the history.
        self._right_side[:used] += column
        self._right_side[slot] = self._layout.inner(delta_g, now.g)

    def best_jump(self) -> Array | None:
        """ΔT·w for the w that minimises ‖g − Δg·w‖, or None if the equations cannot be solved."""
        used = min(self._added, self._memory)
        gram = self._gram[:used, :used]
        trace = sum(gram.diagonal().tolist())
        ridge = _RIDGE * trace
        if not _SMALLEST_RIDGE < ridge < math.inf:
            return None
        regularised = gram + ridge * self._identity[:used, :used]
        _, weights, failed = _cholesky_solver()(regularised, self._right_side[:used])
        if failed:
            return None
        jump: Array = weights.dot(self._delta_image[:used])
        return jump


class _FlatStates:
    """Lays a state out as one flat row, so that a whole history takes one matrix product."""

    def __init__(self, parts: Sequence[StatePart]) -> None:
        edges = [0, *accumulate(part.space.size for part in parts)]
        self.size = edges[-1]
        self._places = [(part, slice(*ends)) for part, ends in zip(parts, pairwise(edges), strict=True)]
        self._is_euclidean = all(type(part.space) is Space and part.weight == 1 for part in parts)

    def pack(self, state: State) -> Array:
        row = np.empty(self.size)
        for (part, place), point in zip(self._places, state, strict=True):
            part.space.pack(point, row[place])
        return row

    def unpack(self, row: Array) -> State:
        return tuple([part.space.unpack(row[place]) for part, place in self._places])

    def inners(self, rows: Array, row: Array) -> Array:
        """The inner product of each of `rows` with `row`."""
        if self._is_euclidean:
            products: Array = rows.dot(row)
            return products
        total = np.zeros(len(rows))
        for part, place in self._places:
            total += part.weight * part.space.inners(rows[:, place], row[place])
        return total

    def inner(self, one: Array, other: Array) -> float:
        if self._is_euclidean:
            return float(one.dot(other))
        return float(self.inners(one[np.newaxis], other)[0])

    def norm(self, row: Array) -> float:
        return math.sqrt(abs(self.inner(row, row)))
