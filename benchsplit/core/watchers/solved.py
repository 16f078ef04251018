"""The stopping criterion of `solve`. It must hold in any units, from any origin, and for any method.

A run has converged when it passes these tests, which come in the order of their cost:

1. Its residual is small: ‖y − x‖²/(‖x‖² + 1) ≤ tol.
2. Its residual has fallen far since the start, as a whole and entry by entry. Test 1 alone is passed at
   once where the units are small or the origin is far away.
3. The operators' values at the answer add up to nearly zero. Their sum must be small beside the first
   moves, and also beside the values themselves.
4. The bound in checks/distance.py cannot show that the answer is still far from every solution.

The values in test 3 come from `PlainIteration`, which has the exact B and no acceleration. The "first moves"
are its first three iterations from the start. Measuring them with the run's own method would loosen the
tests for an accelerator that sends its state far away.
"""

import math
from dataclasses import dataclass

import numpy as np

from benchsplit.core.checks.distance import HalfSpace, PlainIteration, PrimalDual, jumps_ahead, settling
from benchsplit.core.checks.optimality import optimality_fault
from benchsplit.core.errors import attempt
from benchsplit.core.running import RunningMethod
from benchsplit.core.space import Array
from benchsplit.core.watchers import Stop, Watcher
from benchsplit.core.watchers.residual import ROUNDING, FixedPointTest

# The error may be this many times the tolerance on the residual, which allows for a condition number of 100
# before the run has to go on. At the default tolerance that is 0.1% of the distance from the start.
_ERROR_MARGIN = 100
# The sum of the operators' values may be this share of their size. That is 10√tol at the default tolerance.
_BALANCE = 1e-4

# The relative error of an iteration: some thousands of units in the last place, or ten in single precision.
_ROUNDING_IN_DOUBLE = 1e-12
_ROUNDING_IN_SINGLE = 1e-6
# A large answer has large rounding errors, which we allow for. But diverging iterates would then excuse any
# residual. So the answer's size counts only up to this many times the size at the start.
_LARGEST_GROWTH = 1e4

_FIRST_MOVES = 3  # plain iterations from the start, after which each operator has acted on the others' output
_SHORTEST_WAIT = 20  # iterations with no new least residual, before the residual has stopped falling
_QUICK_FALL = 0.7  # a residual falls quickly if twice the iterations bring it down to this share


def patience_of(running: RunningMethod) -> int:
    """How many plain iterations one stage of a search may take: an eighth of the run's cost, or at least 32.

    The numbers only trade time against the strength of the bound. They cannot make a bound false.
    """
    return max(32, int(running.reading().cost) // 8)


def answer_with_multiplier(running: RunningMethod) -> PrimalDual:
    """The run's y, with the latest value of C that it has seen."""
    _, call = running.latest_calls()
    return PrimalDual(1.0 * running.y, running.problem.dual_start if call is None else call.value)


@dataclass(frozen=True)
class _FirstSizes:
    """The problem's own sizes, as the first plain iterations show them."""

    move: float  # the largest residual
    forward: float  # the largest ‖Bx‖
    magnitude: float  # of the numbers that an iteration adds up
    precision: float  # their relative rounding

    @classmethod
    def of(cls, plain: PlainIteration) -> "_FirstSizes":
        z = plain.start
        b = plain.problem.forward(1.0 * z.x)
        is_single = getattr(b, "dtype", None) in (np.float32, np.complex64)
        move, forward = 0.0, plain.norm(b)
        for _ in range(_FIRST_MOVES):
            half_space = plain.once(z)
            z_next = half_space.point
            move = max(move, plain.length(z_next.minus(z)))
            forward = max(forward, plain.norm(half_space.evidence.b))
            z = z_next
        magnitude = plain.length(plain.start) + move + plain.step * forward
        return cls(move, forward, magnitude, _ROUNDING_IN_SINGLE if is_single else _ROUNDING_IN_DOUBLE)

    def rounding(self, size: float) -> float:
        """The length below which a residual may be only rounding, at a point with ‖x‖² = size."""
        return self.precision * (self.magnitude + min(math.sqrt(size), _LARGEST_GROWTH * self.magnitude))


class Solved(Watcher):
    """Converged when all four tests pass. Stalled at a fixed point of the method that fails the third.

    Attributes:
        doubt: A clause on why a residual that is within the tolerance was not accepted, if it was not.
    """

    def __init__(self, running: RunningMethod, tol: float, max_iter: int) -> None:
        super().__init__()
        self.doubt: str | None = None
        self._tol, self._max_iter = tol, max_iter
        self._entries = _ResidualEntries()
        self._fixed_point = FixedPointTest(running)
        self._next_check = 1
        self._plain = PlainIteration.near_step(running.problem, running.step)
        self._first: _FirstSizes | None = None  # not measured until a residual is small

    def see(self, running: RunningMethod) -> Stop | None:
        iteration = running.iteration
        if iteration >= self._entries.due:
            self._entries.sample(running)
        if running.residual > self._tol:  # test 1
            return None
        at_fixed_point = self._fixed_point.see(running)
        if iteration < self._next_check and iteration != self._max_iter:
            return None
        # Checks are spaced so that they cost little, and delay the end by at most 3%.
        self._next_check = iteration + 1 + iteration // 32
        return self._check(running, at_fixed_point)

    def _check(self, running: RunningMethod, at_fixed_point: bool) -> Stop | None:
        if self._first is None:
            self._first = _FirstSizes.of(self._plain)
        plain, first = self._plain, self._first
        rounding = first.rounding(running.size)

        # Test 2.
        if not (self._has_fallen(running, first, rounding) or self._is_rounding(running, first, rounding)):
            self.doubt = "it has not fallen far since the start, and may be small only because the units are"
            return None

        # Test 3, against the first moves.
        exact = plain.once(answer_with_multiplier(running))
        tol = max(self._tol, ROUNDING)
        scale = min(running.size + 1, first.move**2)
        scale = max(scale, rounding**2 / tol)  # so that tol·scale never asks for less than rounding
        self.doubt = optimality_fault(
            plain.problem,
            running.y,
            exact.evidence,
            step=running.step,
            step_of_a=plain.step,
            tol=tol,
            scale=scale,
        )
        if self.doubt is not None:
            message = f"It stopped moving at a point that is no solution: {self.doubt}."
            return Stop("stalled", message) if at_fixed_point else None

        # Test 3, against the operators' own values.
        travelled = max(plain.norm(running.y - plain.start.x), first.move)
        error_scale = min(math.sqrt(running.size + 1), travelled)
        allowed_error = _ERROR_MARGIN * max(math.sqrt(self._tol) * error_scale, rounding)
        if not self._is_balanced(running, exact, first, allowed_error):
            self.doubt = "the values of A, B and C at y do not yet add up to 0"
            return None

        # Test 4. An oracle may fail at a point that the search jumps to, and that proves nothing.
        bound = attempt(_bound_beyond, allowed_error, plain, exact, patience_of(running))
        if bound is None:
            return Stop("converged")
        self.doubt = f"y and its multiplier are provably at least {bound:.2g} from every solution"
        self._next_check += running.iteration // 4  # a search costs far more than the other tests
        return None

    def _has_fallen(self, running: RunningMethod, first: _FirstSizes, rounding: float) -> bool:
        if running.distance > self._tol * first.move**2:
            return False
        # An entry that was right from the start holds only the noise of an inexact oracle, which never falls.
        # So ignore entries below tol times the problem's size, where the whole residual needs only √tol.
        negligible = max(self._tol * min(math.sqrt(running.size + 1), first.move), rounding)
        return self._entries.mean_square_share(running, negligible) <= math.sqrt(self._tol)

    def _is_rounding(self, running: RunningMethod, first: _FirstSizes, rounding: float) -> bool:
        """Whether the residual cannot be asked to fall further, as when the start is a solution."""
        if running.distance > rounding**2:
            return False

        # The residual is as small as rounding. We accept that if it has stopped falling.
        since_least = running.iteration - running.least_at
        has_stopped_falling = since_least >= max(_SHORTEST_WAIT, running.least_at // 2)
        if has_stopped_falling:
            return True

        # A run that began at a solution need not wait for that.
        began_at_a_solution = first.move <= rounding
        if not began_at_a_solution:
            return False
        if not isinstance(running.y, np.ndarray | np.generic):
            return True
        # What is rounding beside a huge entry may be a real move of a small one, so look at each entry.
        y: Array = np.asarray(running.y)
        sizes = np.abs(y) + running.step * np.abs(running.problem.forward(1.0 * y))
        moves = np.abs(y - running.x) + np.abs(y - running.problem.start)
        return bool(np.all(moves <= _ERROR_MARGIN * _ROUNDING_IN_DOUBLE * sizes))

    def _is_balanced(
        self, running: RunningMethod, exact: HalfSpace, first: _FirstSizes, allowed_error: float
    ) -> bool:
        """Whether the residual is small beside the operators' values at the answer.

        The other tests compare with the first moves. Those say little when the start is far away, or when a
        small cost acts on a large set.
        """
        plain, rounding = self._plain, first.rounding(running.size)
        _, a, b, _, c = exact.evidence
        has_b = first.forward > 0
        # The sum is ‖a + By + Kᵀc‖. But c is a value at w, so any real gap between w and Ky counts too.
        points_agree = exact.mismatch <= rounding
        total = plain.norm(exact.residual.x) if points_agree else exact.residual_length / plain.step

        # Compare with B if there is one. The values of two constraints can be huge, and cancel each other.
        length_of_a, length_of_c = plain.norm(a), plain.norm(plain.problem.adjoint(c))
        largest = max(length_of_a, plain.norm(b), length_of_c)
        size = plain.norm(b) if has_b else largest
        allowed_share = max(_BALANCE, 10 * math.sqrt(self._tol))  # a loose `tol` loosens this test too
        if total <= allowed_share * size:
            return True

        # That size vanishes at a solution where no constraint is active. Then compare with the largest
        # value now or at the start, but allow a far smaller share: 1e-8 at the default tolerance.
        first_size = first.forward if has_b else first.move / plain.step
        if total <= _ERROR_MARGIN * self._tol * max(first_size, largest):
            return True
        if not has_b:
            return exact.residual_length <= rounding

        # That share may be out of reach. But if B is so steep that a negligible move of y would cancel the
        # sum, then y is that near a solution. A linear cost has no slope, and so never passes this way.
        # "Negligible" means rounding. At the iteration limit, and with no active constraint, it means the
        # allowed error.
        is_unconstrained = max(length_of_a, length_of_c) <= _BALANCE * size
        is_last_chance = is_unconstrained and running.iteration == self._max_iter
        negligible_move = allowed_error if is_last_chance else rounding
        return total <= _growth_of_b(plain, exact, negligible_move)


def _growth_of_b(plain: PlainIteration, exact: HalfSpace, length: float) -> float:
    """⟨B(y + length·d) − By, d⟩, where d is the unit vector along a + By + Kᵀc."""
    norm = plain.norm(exact.residual.x)
    if norm == 0:
        return 0.0
    direction = exact.residual.x / norm
    moved = attempt(plain.problem.forward, exact.evidence.y + length * direction)
    return 0.0 if moved is None else plain.problem.inner(moved - exact.evidence.b, direction)


def _bound_beyond(
    allowed_error: float, plain: PlainIteration, exact: HalfSpace, patience: int
) -> float | None:
    """A distance bound for the answer that exceeds `allowed_error`, if the search finds one."""
    # A move that dies away quickly can hide a slow one, so first iterate while the residual falls quickly.
    origin = exact
    for settled in settling(plain, exact.point, patience):
        falls_quickly = settled.residual_length < _QUICK_FALL * origin.residual_length
        origin = settled
        if not falls_quickly:
            break
    for landing in jumps_ahead(plain, origin, allowed_error, patience):
        bound = plain.lower_bound(landing, exact.point)
        if bound > allowed_error:
            return bound
    return None


class _ResidualEntries:
    """Compares each entry of the residual with its own largest value, since a large one can hide the rest."""

    def __init__(self) -> None:
        self.due = 1  # the next iteration to sample. Sampling every one would slow a small problem
        self._last_sample = self._largest = np.zeros(1)

    def sample(self, running: RunningMethod) -> None:
        self.due = running.iteration + 1 + running.iteration // 4
        entries = _entries_of(running)
        # A value counts only if two samples in a row reach it. One leap, as onto a far constraint, says
        # nothing about the moves that follow it.
        self._largest = np.maximum(self._largest, np.minimum(self._last_sample, entries))
        self._last_sample = entries

    def mean_square_share(self, running: RunningMethod, negligible: float) -> float:
        """The mean square of the entries, each as a share of its largest value."""
        entries = _entries_of(running)
        moving = entries > negligible
        shares = entries[moving] / np.maximum(self._largest, entries)[moving]
        return float(shares @ shares) / entries.size


def _entries_of(running: RunningMethod) -> Array:
    """The moduli of the entries of y − x and of any dual move. Points that are not arrays show none."""
    parts = [running.y - running.x]
    if running.dual_move is not None:
        parts.append(running.dual_move.scaled())
    if not all(isinstance(part, np.ndarray | np.generic) for part in parts):
        return np.zeros(1)
    entries: Array = np.abs(np.concatenate(parts, axis=None))
    return entries
