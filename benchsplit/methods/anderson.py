"""Safeguarded type-II Anderson acceleration of any fixed-step method's map T on its whole state.

Each iteration evaluates T once, at v, and moves to Tv − ΔT·w, where w minimises ‖g − Δg·w‖ over the
last few differences of g = Tv − v. Two safeguards fall back on the plain step Tv:

- If an extrapolation more than doubles ‖g‖, it is undone and the memory is cleared.
- The n-th extrapolation is taken only if ‖g‖ and the jump ‖ΔT·w‖ are below the n-th term of a summable
  sequence (after Fu, Zhang and Boyd 2020). The iterates are then those of T with summable errors, and
  so converge whenever T is averaged.
"""

import math
from dataclasses import replace

import numpy as np

from benchsplit.core.errors import InputError
from benchsplit.core.inclusion import Inclusion, space_of
from benchsplit.core.method import Iteration, Method, State
from benchsplit.core.space import Array, Space

SUFFIX = "+anderson"
MEMORY = 10
_RIDGE = 1e-10
_MAX_GROWTH = 2.0
_ALLOWANCE, _DECAY = 1e6, 1 + 1e-6  # the summable sequence is _ALLOWANCE·‖g₀‖/n^_DECAY


def accelerate(method: Method) -> Method:
    if not method.fixed_step:
        raise InputError(f"{SUFFIX} needs a fixed-step method, and {method.name} is not one.")

    def start(problem: Inclusion) -> State:
        return (_Extrapolator(space_of(problem), method.start(problem)),)

    def advance(problem: Inclusion, state: State, step: float, relax: float) -> Iteration:
        (extrapolator,) = state
        x, y, image = method.advance(problem, extrapolator.state(), step, relax)
        extrapolator.update(image)
        return x, y, state

    return replace(method, name=method.name + SUFFIX, start=start, advance=advance, fixed_step=False)


class _Extrapolator:
    """The current point and the history. A state is held as an array with one row for each of its points."""

    def __init__(self, space: Space, state: State) -> None:
        if not all(space.contains(part) for part in state):
            raise InputError(f"{SUFFIX} needs a state that holds only points.")
        self._space = space
        self._point = self._pack(state)
        self._delta_g = np.empty((MEMORY, *self._point.shape))
        self._delta_image = np.empty_like(self._delta_g)
        self._gram = np.zeros((MEMORY, MEMORY))
        self._overlap = np.zeros(MEMORY)  # ⟨Δgᵢ, g⟩
        self._stored = 0
        self._last: tuple[Array, Array, float] | None = None  # Tv, g and ‖g‖ at the previous point
        self._extrapolated = False
        self._extrapolations = 0
        self._first_norm = 0.0

    def state(self) -> State:
        return tuple(self._space.unpack(row) for row in self._point.copy())

    def update(self, mapped: State) -> None:
        """Choose the next point, given T of the current one."""
        image = self._pack(mapped)
        g = image - self._point
        norm = self._norm(g)
        self._first_norm = self._first_norm or norm
        if self._extrapolated and self._last is not None and not norm <= _MAX_GROWTH * self._last[2]:
            self._point, self._stored, self._extrapolated = self._last[0], 0, False
            return
        jump = None
        if self._last is not None and math.isfinite(norm):
            self._remember(image, g, *self._last[:2])
            jump = self._jump(norm)
        self._last = image, g, norm
        self._extrapolated = jump is not None
        self._extrapolations += self._extrapolated
        self._point = image if jump is None else image - jump

    def _remember(self, image: Array, g: Array, last_image: Array, last_g: Array) -> None:
        slot = self._stored % MEMORY
        self._stored += 1
        used = min(self._stored, MEMORY)
        np.subtract(g, last_g, out=self._delta_g[slot])
        np.subtract(image, last_image, out=self._delta_image[slot])
        column = self._inners(self._delta_g[:used], self._delta_g[slot])
        self._gram[slot, :used] = self._gram[:used, slot] = column
        # g = last g + the new difference, which saves a second pass over the history.
        self._overlap[:used] += column
        self._overlap[slot] = self._inners(self._delta_g[slot : slot + 1], g)[0]

    def _jump(self, norm: float) -> Array | None:
        used = min(self._stored, MEMORY)
        gram = self._gram[:used, :used]
        ridge = _RIDGE * gram.trace()
        allowance = _ALLOWANCE * self._first_norm / (self._extrapolations + 1) ** _DECAY
        if not 1e-300 < ridge < math.inf or norm > allowance:
            return None
        weights = np.linalg.solve(gram + ridge * np.eye(used), self._overlap[:used])
        jump: Array = (weights @ self._delta_image[:used].reshape(used, -1)).reshape(self._point.shape)
        return jump if self._norm(jump) <= allowance else None

    def _pack(self, state: State) -> Array:
        rows = np.empty((len(state), self._space.size))
        for part, row in zip(state, rows, strict=True):
            self._space.pack(part, row)
        return rows

    def _inners(self, states: Array, state: Array) -> Array:
        total = np.zeros(len(states))
        for part, row in enumerate(state):
            total += self._space.inners(states[:, part], row)
        return total

    def _norm(self, state: Array) -> float:
        return math.sqrt(abs(self._inners(state[np.newaxis], state)[0]))
