"""Stop `solve` when the distance bound shows that the problem has no solution within any sensible range.

Without a solution, the iterates end up drifting by one vector in every iteration. They also do so for a long
while on a slow problem that has one, so watching cannot tell the two apart. The bound in checks/distance.py
can. A finite number of calls cannot exclude every distance, so the message says which distance is excluded.
"""

import math

import numpy as np

from benchsplit.core.checks.distance import HalfSpace, PlainIteration, PrimalDual, jumps_ahead, settling
from benchsplit.core.errors import attempt
from benchsplit.core.inclusion import altered
from benchsplit.core.running import RunningMethod
from benchsplit.core.space import Point
from benchsplit.core.watchers import Stop, Watcher
from benchsplit.core.watchers.solved import answer_with_multiplier, patience_of

# The bound must be this many times the move of one iteration. That is about as far as double precision can
# see: rounding is 1% of the move there. Two planes at an angle θ meet after 1/θ moves, so an angle below
# 1e-13 is taken for 0.
_GOAL_IN_MOVES = 1e13
# It must also be this many times the size of the first iterates, since iterates from a far start
# drift for a long way towards the solution.
_GOAL_IN_SIZES = 1e3

# Before the verdict, we test a point this many times further out than the last jump went.
_MAGNIFICATION = 1e9
_NEGLIGIBLE = 1e-3  # a share of a jump's length. Rounding is far below it
_LARGEST_KINK = 100  # a change of slope in a penalty is taken to alter the move by less than this factor
_NO_CURVATURE = 1e-13  # an eigenvalue this small, in units of 1/γ, may be only the rounding of a 0

# The rest choose when and where to search. A poor choice may leave a run undecided, but no bound false.
_FIRST_LOOK = 32  # iterations. Each later look comes after twice as many
_PROGRESS = 0.5  # a run is making progress if its least ‖y − x‖² falls to this share between two looks
_CLEARLY_BETTER = 1.1  # the search moves to the run's point only if that has a residual this much smaller
_SAME_MOVE = 0.01  # a move whose length changes by less than this share counts as constant
# The path bends where it meets a new constraint. A jump cannot follow a bend, but this many iterations can.
_PAST_A_BEND = 16


class NoSolution(Watcher):
    """Whenever a run makes no progress, searches for a bound that excludes every solution."""

    def __init__(self, running: RunningMethod) -> None:
        super().__init__(due=_FIRST_LOOK)
        self.is_stuck = False  # whether the run had made no progress at the last look
        self.finding: str | None = None  # sentences that state the bound, once there is one
        self._least_at_last_look = math.inf
        self._size: float | None = None  # of the start and of the first plain iterates
        # The point at which the next search begins.
        self._resume_at = PrimalDual(running.problem.start, running.problem.dual_start)

    def see(self, running: RunningMethod) -> Stop | None:
        self.due *= 2
        self.is_stuck = running.least_distance >= _PROGRESS * self._least_at_last_look
        self._least_at_last_look = running.least_distance
        if self.is_stuck:
            self.search(running)
        return None if self.finding is None else Stop("diverged", self.finding)

    def search(self, running: RunningMethod) -> None:
        """Search now. An oracle may fail far from the start, and that decides nothing."""
        with np.errstate(all="ignore"):
            self.finding = attempt(self._search, running)

    def _search(self, running: RunningMethod) -> str | None:
        # The goal is a multiple of one iteration's move, so a tiny step size would make it too easy to reach.
        # Ask for the largest step size that is safe. If B = 0 there is no largest, so keep the run's.
        step = running.step if math.isinf(running.problem.beta) else math.inf
        plain = PlainIteration.near_step(running.problem, step)
        patience = patience_of(running)

        # Go on from where the last search ended, or from the run's point if that has a smaller residual.
        # An accelerated or a random run may be anywhere.
        resumed = plain.settle(self._resume_at, patience // 4)
        from_run = plain.once(answer_with_multiplier(running))
        run_is_better = from_run.residual_length < resumed.residual_length / _CLEARLY_BETTER
        origin = from_run if run_is_better else resumed
        if self._size is None:
            self._size = max(plain.length(plain.start), plain.length(resumed.point))

        while True:
            goal = max(_GOAL_IN_MOVES * origin.residual_length, _GOAL_IN_SIZES * self._size)
            path = [origin]
            for landing in jumps_ahead(plain, origin, goal, patience):
                bound = plain.lower_bound(landing, plain.start)
                if bound >= goal:
                    return _finding(plain, path[-1], landing, bound, patience)
                path.append(landing)

            # The jumps have passed a solution, or a bend in the path such as a new constraint. Resume at the
            # last landing within a tenth of the goal. Further out, rounding would blur the move.
            near = [each for each in path if plain.length(each.point) < goal / 10] or [origin]
            self._resume_at = near[-1].point

            # In a linear program the move is constant between bends, so it pays to go on past this one.
            move_is_constant = len(near) > 1 and math.isclose(
                near[-1].residual_length, origin.residual_length, rel_tol=_SAME_MOVE
            )
            is_out_of_patience = plain.iterations > 2 * patience
            if is_out_of_patience or not move_is_constant:
                return None
            origin = plain.settle(self._resume_at, _PAST_A_BEND)


def _finding(
    plain: PlainIteration, before: HalfSpace, last: HalfSpace, bound: float, patience: int
) -> str | None:
    """The message for a bound that has reached its goal with the jump from `before` to `last`."""
    drift = last.point.minus(before.point)
    # Where the constraints do not meet, the multiplier runs off. Otherwise only the point does.
    is_infeasible = plain.dual_length(drift.u) > _NEGLIGIBLE * plain.norm(drift.x)

    # Something beyond the bound may yet stop the drift, as a box of size 1e9 stops moves of 1e-9. So we look
    # much further out. At the same step size, rounding would hide the move there. Scaling the step size with
    # the distance keeps it visible.
    if is_infeasible:
        drift_goes_on = _multiplier_drifts_further(plain, last, drift, patience)
    else:
        drift_goes_on = _point_drifts_further(plain, last, drift, patience)
    return _message(plain, bound, is_infeasible) if drift_goes_on else None


def _multiplier_drifts_further(
    plain: PlainIteration, last: HalfSpace, drift: PrimalDual, patience: int
) -> bool:
    """Whether the constraints still seem to have no common point at a far larger multiplier."""
    far = last.point.moved(PrimalDual(0.0 * drift.x, drift.u), _MAGNIFICATION)
    b = 1.0 * plain.problem.forward(1.0 * far.x)
    # So small a step size makes each resolvent a projection, and B plays no part. The constraints alone must
    # then give a bound of half the distance to `far`. Planes that meet far away give less.
    magnified = _with_constant_b(plain, b, plain.step / _MAGNIFICATION)
    distance = magnified.length(far.minus(last.point))
    return _finds_bound(magnified, far, last.point, distance / 2, patience)


def _point_drifts_further(plain: PlainIteration, last: HalfSpace, drift: PrimalDual, patience: int) -> bool:
    """Whether the iterates still move outwards at a point that is far further along their drift."""
    far = last.point.moved(PrimalDual(drift.x, 0.0 * drift.u), _MAGNIFICATION)
    b = 1.0 * plain.problem.forward(1.0 * far.x)
    if not plain.problem.cocoercive:
        # A rotation turns the drift's small error of direction into a large sideways push. So keep only the
        # change of B along the drift, which is the part that opposes it.
        direction = drift.x / plain.norm(drift.x)
        b = last.evidence.b + plain.problem.inner(b - last.evidence.b, direction) * direction
    magnified = _with_constant_b(plain, b, plain.step * _MAGNIFICATION)
    distance = magnified.length(far.minus(last.point))
    if _finds_bound(magnified, far, last.point, _NEGLIGIBLE * distance, patience):
        return True

    # Something pushes back, but it may be only rounding: a singular matrix in an operator has eigenvalues of
    # about 1e-16 in place of 0. Their push grows with the distance, unlike that of a kink in a penalty. It
    # stays far below that of a constraint, which is the whole distance.
    push = magnified.length(magnified.once(far).point.minus(far)) / _MAGNIFICATION  # at the original step
    is_more_than_a_kink = push > _LARGEST_KINK * last.residual_length
    is_less_than_curvature = push < _NO_CURVATURE * distance
    return is_more_than_a_kink and is_less_than_curvature


def _with_constant_b(plain: PlainIteration, b: Point, step: float) -> PlainIteration:
    """The iteration with B held at the value b. A constant B allows any step size."""
    return PlainIteration(altered(plain.problem, forward=lambda x: b), step)


def _finds_bound(
    plain: PlainIteration, begin: PrimalDual, centre: PrimalDual, radius: float, patience: int
) -> bool:
    """Whether iterating from `begin` proves that no solution is within `radius` of `centre`."""
    return any(plain.lower_bound(landing, centre) > radius for landing in settling(plain, begin, patience))


def _message(plain: PlainIteration, bound: float, is_infeasible: bool) -> str:
    if is_infeasible:
        cause = "infeasible, as when two constraints have no point in common. Check the constraints"
    else:
        cause = "unbounded, as when the objective falls without end. Check for a missing constraint"
    largest_multiplier = bound / (plain.step * plain.problem.linear_norm)
    # A pair within both of these limits would be within `bound` of the start.
    return (
        f"Within {bound / 2:.1e} of the start, and with a multiplier shorter than "
        f"{largest_multiplier / 2:.1e}, the problem has no solution. It looks {cause}. A solution beyond "
        "those limits cannot be ruled out."
    )
