"""The stopping criteria of benchmark runs. All lengths in this file are squared."""

import copy

from benchsplit.core.applicability import with_forwards_for, with_resolvents_for
from benchsplit.core.checks.optimality import Evidence, optimality_fault
from benchsplit.core.checks.oracles import on_copies
from benchsplit.core.counting import CallLog, ResolventCall, oracles_of
from benchsplit.core.method import stepper
from benchsplit.core.resolvents import Resolvent
from benchsplit.core.running import RunningMethod
from benchsplit.core.space import Point
from benchsplit.core.watchers import Stop, Watcher

ROUNDING = 1e-26  # a move of 1e-13 of the point's length, which is a few hundred units in the last place
_STILL_FOR = 20  # iterations without a move, which is longer than any method's history
# Near a solution, y moves about as far as ‖y − x‖. A move of this many times the tolerance rules one out.
_STILL_MOVING = 1e4
_TIGHT_TOL = 1e-16  # for checking a fixed point, whose residual is only rounding


class FixedPointTest:
    """Notices that the iteration is at a fixed point: x and y agree, and y stays where it is."""

    def __init__(self, running: RunningMethod) -> None:
        # A random method may draw, many times in a row, terms that do not move it. The chance of missing
        # any one of N terms in 20N draws is e⁻²⁰.
        self._needed = _STILL_FOR * (running.term_count if running.is_random else 1)
        self._still_for = 0
        self._last_seen = 0

    def see(self, running: RunningMethod) -> bool:
        """Take in the newest iteration, and say whether it is at a fixed point."""
        if running.iteration != self._last_seen + 1:  # the caller skips iterations that clearly moved
            self._still_for = 0
        self._last_seen = running.iteration
        rounding = ROUNDING * running.size
        is_still = running.distance <= rounding and running.distance + _move_of_y(running) <= rounding
        self._still_for = self._still_for + 1 if is_still else 0
        return self._still_for >= self._needed

    @property
    def has_just_arrived(self) -> bool:
        return self._still_for == self._needed


class ResidualRule(Watcher):
    """Converged when ‖y − x‖²/(‖x‖² + 1) ≤ tol, and the values of the operators at y add up to zero."""

    def __init__(self, running: RunningMethod, tol: float, max_iter: int) -> None:
        super().__init__()
        self._tol, self._max_iter = tol, max_iter
        self._fixed_point = FixedPointTest(running)
        self._failed_checks = 0
        self._next_check = 1

    def see(self, running: RunningMethod) -> Stop | None:
        at_fixed_point = self._fixed_point.see(running)
        if running.residual > self._tol:
            if running.distance > ROUNDING * running.size:
                self.fault = None  # the run is moving again, so the last failed check no longer applies
            return None

        # With history in the state, x and y can meet by chance far from a solution.
        scale = running.size + 1
        if _move_of_y(running) > _STILL_MOVING * self._tol * scale:
            return None

        is_last_chance = at_fixed_point or running.iteration == self._max_iter
        if is_last_chance or running.iteration >= self._next_check:
            self.fault = _fault_of_next_iteration(running, max(self._tol, ROUNDING), scale)
            if self.fault is None:
                return Stop("converged")
            # A check costs an iteration, so failed checks are spaced ever further apart. The first four
            # come in a row, and a run of 100,000 iterations has fewer than 200.
            self._next_check = running.iteration + 1 + self._failed_checks**2 // 16
            self._failed_checks += 1
        return Stop("stalled") if at_fixed_point else None


class StalledShortOfTarget(Watcher):
    """Stops a run that has a target gap when it is at a fixed point, since its gap can no longer change."""

    def __init__(self, running: RunningMethod) -> None:
        super().__init__()
        self._fixed_point = FixedPointTest(running)

    def see(self, running: RunningMethod) -> Stop | None:
        if not self._fixed_point.see(running):
            if running.distance > ROUNDING * running.size:
                self.fault = None
            return None
        if self._fixed_point.has_just_arrived:
            scale = running.problem.inner(running.y, running.y) + 1
            self.fault = _fault_of_next_iteration(running, _TIGHT_TOL, scale)
        return Stop("stalled")


def _move_of_y(running: RunningMethod) -> float:
    move = running.y - running.y_before
    return running.problem.inner(move, move)


def _fault_of_next_iteration(running: RunningMethod, tol: float, scale: float) -> str | None:
    """Why y is no solution, judged by the resolvent calls of one more iteration from a copy of the state."""
    problem, y, step = running.problem, running.y, running.step
    log = CallLog(with_resolvents_for(running.method, running.given))
    # On copies, so that the step cannot overwrite the points in the log.
    recording = on_copies(log.problem, [name for name in oracles_of(log.problem) if "resolvent" in name])
    advance = stepper(running.method, running.draw, done=running.iteration)
    state = tuple(map(_copy_of, running.state))
    advance(with_forwards_for(running.method, recording), state, step, running.relax)

    # If the method never called a resolvent, call it at y. It leaves y in place if 0 is a value of its
    # operator there, which is the only case in which the method can do without it.
    of_a, of_c = running.latest_calls(log)
    of_a = of_a or _call(problem.resolvent_a, y, step)
    of_c = of_c or _call(problem.resolvent_c, problem.linear(y), step)
    evidence = Evidence(of_a.point, of_a.value, problem.forward(of_a.point), of_c.point, of_c.value)
    return optimality_fault(problem, y, evidence, step=step, step_of_a=of_a.step, tol=tol, scale=scale)


def _call(resolvent: Resolvent, v: Point, step: float) -> ResolventCall:
    return ResolventCall(v, step, resolvent(copy.copy(v), step))


def _copy_of(part: object) -> object:
    try:
        return copy.deepcopy(part)
    except TypeError:  # such as a generator, which can only be shared
        return part
