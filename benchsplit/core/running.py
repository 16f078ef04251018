"""One method running on one problem: its state, its newest points, its clock and its counts."""

import math
from time import perf_counter

import numpy as np

from benchsplit.core.applicability import with_forwards_for, with_resolvents_for
from benchsplit.core.counting import CallLog, ResolventCall
from benchsplit.core.inclusion import Inclusion, answer_of, dual_space_of, with_d_in_b
from benchsplit.core.many_resolvents import calls_of_a_and_c, pair_of
from benchsplit.core.method import Method, first_state, is_random, stepper
from benchsplit.core.space import Point
from benchsplit.core.trace import Reading


class RunningMethod:
    """Takes one iteration at a time, and measures its residual. It never decides to stop.

    Args:
        problem: The inclusion.
        method: The method.
        step: γ.
        relax: λ.
        draw: The seed of a random method.
        times_residual: Whether the clock covers the residual as well as the step. It should where the
            residual is the stopping criterion, since the method then needs it.

    It holds the inclusion in three versions: the user's, the method's, and the one that the checks use.

    Attributes:
        given: The user's version.
        posed: The method's version, with the operators arranged as it needs them. Its calls are counted.
        problem: The checks' version, whose calls are not counted. It has only A, B and C, so that one set
            of checks serves every method. D is part of B, and a sum is posed on copies of x.
        x: The newest output of C's resolvent in `problem`.
        y: The newest output of A's resolvent in `problem`.
        distance: The squared distance ‖y − x‖², plus the squared move of u for a primal–dual method.
        size: The squared size ‖x‖².
        residual: distance/(size + 1).
        least_distance: The least distance so far, which came in the iteration `least_at`.
    """

    def __init__(
        self,
        problem: Inclusion,
        method: Method,
        step: float,
        relax: float,
        draw: int = 0,
        *,
        times_residual: bool = False,
    ) -> None:
        self.given = problem
        arranged = with_resolvents_for(method, problem)
        self.problem = with_d_in_b(problem if method.many_resolvents else arranged)
        self.method, self.step, self.relax, self.draw = method, step, relax, draw
        self.is_random = is_random(method)
        # The log wraps B and D before they are joined, so that a call of B + D counts as one call of each.
        self.log = CallLog(arranged)
        self.posed = with_forwards_for(method, self.log.problem)
        self.dual_move = DualMove(self.log, step) if method.linear else None
        self.term_count = len(problem.terms or ()) or 1

        self.iteration = 0
        self.x = self.y = self.y_before = problem.start
        self.distance = self.size = self.residual = math.nan
        self.least_distance, self.least_at = math.inf, 0

        self._pair_from_step = answer_of(problem, problem.start), answer_of(problem, problem.start)
        self._times_residual = times_residual
        self._advance = stepper(method, draw)
        began = perf_counter()
        with np.errstate(all="ignore"):
            self.state = first_state(self.posed, method)
        self.seconds = perf_counter() - began

    def advance(self) -> None:
        """Take one iteration."""
        problem = self.problem
        began = perf_counter()
        x, y, self.state = self._advance(self.posed, self.state, self.step, self.relax)
        if not self._times_residual:
            self.seconds += perf_counter() - began

        if self.method.many_resolvents:
            x, y = self._pair_to_judge(x, y)
        difference = y - x
        distance = problem.inner(difference, difference)
        if self.dual_move is not None:
            distance += self.dual_move.update()
        size = problem.inner(x, x)
        self.residual = distance / (size + 1)
        if self._times_residual:
            self.seconds += perf_counter() - began

        self.iteration += 1
        self.y_before = self.y
        self.x, self.y = x, y
        self.distance, self.size = distance, size
        if distance < self.least_distance:
            self.least_distance, self.least_at = distance, self.iteration

    def advance_without_residual(self) -> None:
        """Take one iteration, for a caller that wants only the points."""
        self.x, self.y, self.state = self._advance(self.posed, self.state, self.step, self.relax)
        if self.method.many_resolvents:
            self.x, self.y = self._pair_to_judge(self.x, self.y)
        self.iteration += 1

    def _pair_to_judge(self, first: Point, last: Point) -> tuple[Point, Point]:
        """Keep the pair that the step returned, and return the x and y that cover every resolvent."""
        self._pair_from_step = first, last
        return pair_of(self.problem, self.log.latest_calls(), last)

    def users_pair(self) -> tuple[Point, Point]:
        """The x and y that the step returned, in the shape of the user's `start`."""
        if self.method.many_resolvents:
            return self._pair_from_step
        return answer_of(self.problem, self.x), answer_of(self.problem, self.y)

    def latest_calls(self, log: CallLog | None = None) -> tuple[ResolventCall | None, ResolventCall | None]:
        """The latest calls of the resolvents of A and C in `problem`, from the run's own log or another."""
        log = log or self.log
        if self.method.many_resolvents:
            return calls_of_a_and_c(self.problem, log.latest_calls())
        return log.latest_call("resolvent_a"), log.latest_call("resolvent_c")

    def reading(self) -> Reading:
        """The iteration, the time, the residual and the counts, as they are now."""
        return Reading(self.iteration, self.seconds, self.residual, tuple(self.log.calls), self.term_count)


class DualMove:
    """How far a primal–dual method's u has moved. It counts because y can stand still while u moves."""

    def __init__(self, log: CallLog, step: float) -> None:
        self._log, self._step = log, step
        self._inner = dual_space_of(log.problem).inner
        self._u = self._move = log.problem.dual_start
        self._weight = 0.0

    def update(self) -> float:
        """Take in the newest u, and return (γ/σ)‖u⁺ − u‖², which has the units of ‖x‖²."""
        call = self._log.latest_call("resolvent_c")
        if call is None:
            return 0.0
        u = call.value
        self._move = u - self._u
        self._u = u
        self._weight = self._step * call.step  # C's resolvent is called with the step 1/σ
        return self._weight * self._inner(self._move, self._move)

    def scaled(self) -> Point:
        """The vector whose squared length `update` returned."""
        return math.sqrt(self._weight) * self._move
