"""The gap of an answer: max(|objective − optimum|/scale, violation). It has no units."""

import math

import numpy as np

from benchsplit.core.errors import attempt
from benchsplit.core.inclusion import Inclusion, dual_space_of, has_linear, operators_of, point_of
from benchsplit.core.space import Array, Point, random_like
from benchsplit.core.steps import step_unit
from benchsplit.problems.problem import Form, Problem, measured

# Double precision rounds to 1e-16, relative. A resolvent may be an inner solve that loses several digits, so
# an answer counts as feasible up to this relative violation.
FEASIBLE = 1e-10
# An optimum that is at most this share of the objective at the start is 0, apart from rounding.
_ZERO = 1e-13
# Breaking a constraint by v can improve the objective by v times the constraint's multiplier. So an answer
# disproves the optimum only if it is better by more than v times this. For v = FEASIBLE that is 1e-6, the
# target gap of a problem that sets none of its own.
_LARGEST_MULTIPLIER = 1e4
# The relative error that any stated optimum may have, since people type about ten digits.
_TYPING_ERROR = 1e-9
# As γ falls to 0, a resolvent tends to the projection onto its operator's domain. This γ is in units of β.
_TINY_STEP = 1e-14
_FAR = 1e6  # a point this many times as large as the start is taken to lie outside any constraint's set


class GapMeter:
    """Scores answers against the optimum, and notices when a feasible answer beats that optimum.

    Args:
        problem: Whose objective, violation and metrics are taken.
        optimum: The optimal value. Without one there is no gap.
        scale: What the objective's error is divided by, from `gap_scale`.
        form: The formulation that the answers come from. Where the problem states no violation, its
            resolvents tell whether an answer is feasible.
        target: The gap that is asked for. An answer must beat the optimum by a tenth of it to be noticed.
            Without a target, none is.
        lower_bound: A dual bound on the optimum, which is an upper one if the problem maximises. An answer
            must beat this too.
        estimated: Whether the optimum is an estimate. An answer that beats it then takes its place, so an
            answer whose feasibility cannot be tested is not noticed.

    Attributes:
        lowest: The objective of the best feasible answer that has beaten the optimum, or None. Best means
            the lowest cost, so in a maximisation it is the highest objective.
        lowest_answer: That answer.
    """

    def __init__(
        self,
        problem: Problem,
        optimum: float | None,
        scale: float = 1.0,
        *,
        form: Form | None = None,
        target: float | None = None,
        lower_bound: float | None = None,
        estimated: bool = False,
    ) -> None:
        self.problem = problem
        self.optimum = optimum
        self.scale = scale
        self.lowest: float | None = None
        self.lowest_answer: Array | None = None
        self._form = form
        # The cost is sign × objective, so a lower cost is better in a maximisation too.
        self._sign = -1.0 if problem.maximise else 1.0
        self._cost_to_beat = -math.inf
        if optimum is None or target is None:
            return
        if estimated and not can_test_feasibility(problem, form or problem.forms[0]):
            return
        # To be noticed, a cost must be clearly below the optimum, and also below the dual bound.
        bound = optimum if lower_bound is None else lower_bound
        below_optimum = self._sign * optimum - max(target / 10, _TYPING_ERROR) * scale
        below_bound = self._sign * bound - _TYPING_ERROR * scale
        self._cost_to_beat = min(below_optimum, below_bound)

    def measure(self, answers: Array) -> dict[str, Array]:
        """The problem's columns for a stack of answers, with "gap" if there is an optimum."""
        columns = measured(self.problem, answers)
        if self.optimum is None:
            return columns
        objectives, violations = columns["objective"], columns["violation"]
        columns["gap"] = np.maximum(np.abs(objectives - self.optimum) / self.scale, violations)

        costs = self._sign * objectives
        beats_optimum = (costs < self._cost_to_beat) & np.isfinite(costs) & (violations <= FEASIBLE)
        if beats_optimum.any():
            # Testing feasibility costs two resolvents, so only two answers are tested: the cheapest, and
            # the latest, which is the likeliest to be feasible.
            candidates = np.flatnonzero(beats_optimum)
            for index in (candidates[costs[candidates].argmin()], candidates[-1]):
                self._keep_if_feasible(answers[index], float(costs[index]), float(violations[index]))
        return columns

    def infeasibility(self, answer: Array) -> float:
        """The answer's relative distance from the domains of A and C, if the problem states no violation."""
        if self._form is None:
            return 0.0
        return violation_from_resolvents(self.problem, self._form, answer)

    def _keep_if_feasible(self, answer: Array, cost: float, violation: float) -> None:
        if self.lowest is not None and self._sign * self.lowest <= cost:
            return
        violation = max(violation, self.infeasibility(answer))
        improvement = (self._cost_to_beat - cost) / self.scale
        is_more_than_the_violation_explains = improvement > _LARGEST_MULTIPLIER * violation
        if violation <= FEASIBLE and is_more_than_the_violation_explains:
            self.lowest = self._sign * cost
            self.lowest_answer = answer.copy()


def meter_of(problem: Problem, optimum: float | None) -> GapMeter:
    """A meter that only scores."""
    scale = 1.0 if optimum is None else gap_scale(problem, optimum)
    return GapMeter(problem, optimum, scale)


def can_test_feasibility(problem: Problem, form: Form) -> bool:
    """Whether an answer that breaks a constraint would be found out.

    There are three cases:

    - The problem states a violation, which tests the answer.
    - The answer is x or y itself, so the resolvents can test it.
    - The answer is a function of x and y, so nothing can test it. The point x meets C's constraint and y
      meets A's, but neither need meet both. Such an answer is trusted only if there is a single resolvent,
      or no constraint at all.
    """
    if _states_violation(problem, form) or not callable(form.answer):
        return True
    inclusion = form.inclusion
    if not isinstance(inclusion.start, np.ndarray):
        return False  # the test below can draw its points only as plain arrays
    has_one_resolvent = not has_linear(inclusion) and not {"A", "C"} <= set(operators_of(inclusion))
    if has_one_resolvent:
        return True
    # A constraint is very likely to be broken by one of two far points on opposite sides. This is no proof.
    direction = random_like(inclusion.start, np.random.default_rng(0))
    far = _FAR * (np.abs(inclusion.start).max() or 1.0) * direction
    return all(_distance_from_domains(inclusion, point) <= FEASIBLE for point in (far, -far))


def _states_violation(problem: Problem, form: Form) -> bool:
    if problem.violation is not None:
        return True
    if problem.measure is None:
        return False
    start = form.read(form.inclusion.start, form.inclusion.start)
    with np.errstate(all="ignore"):
        columns = attempt(problem.measure, start[np.newaxis])
    return columns is not None and "violation" in columns


def violation_from_resolvents(problem: Problem, form: Form, answer: Array) -> float:
    """The answer's relative distance from the domains of A and C.

    It is 0 if the problem states its own violation. It is also 0 if the answer is a function of x and y,
    since the resolvents cannot be applied to such an answer.
    """
    if problem.violation is not None or callable(form.answer):
        return 0.0
    return _distance_from_domains(form.inclusion, point_of(form.inclusion, answer))


def _distance_from_domains(inclusion: Inclusion, point: Point) -> float:
    """How far the point is from A's domain, and K·point from C's, relative to the point's length."""
    step = _TINY_STEP * step_unit(inclusion)
    squared_distance = 0.0
    for resolvent, argument, inner in (
        (inclusion.resolvent_a, point, inclusion.inner),
        (inclusion.resolvent_c, inclusion.linear(point), dual_space_of(inclusion).inner),
    ):
        nearest = attempt(resolvent, argument.copy(), step)
        if nearest is not None:
            squared_distance += inner(nearest - argument, nearest - argument)
    squared_length = inclusion.inner(point, point)
    if not squared_length:  # the point is 0, so the start gives the scale
        squared_length = inclusion.inner(inclusion.start, inclusion.start) or 1.0
    stretch = max(inclusion.linear_norm, 1.0)  # K lengthens the point by at most this
    return math.sqrt(squared_distance / squared_length) / stretch


def gap_scale(problem: Problem, optimum: float) -> float:
    """|optimum|. Where that is 0 to rounding, it is the size of the objective at the start."""
    size = _objective_size(problem)
    if abs(optimum) > _ZERO * size:
        return abs(optimum)
    return size or 1.0


def _objective_size(problem: Problem) -> float:
    """|objective| at the start, or at a random point nearby if the objective is 0 at the start."""
    form = problem.forms[0]
    start = form.read(form.inclusion.start, form.inclusion.start)
    reach = np.abs(start).max() or 1.0
    nearby = start + reach * np.random.default_rng(0).random(start.shape)
    size_at_start = _absolute_objective(problem, start)
    size_nearby = _absolute_objective(problem, nearby)
    return size_at_start if size_at_start > _ZERO * size_nearby else size_nearby


def _absolute_objective(problem: Problem, answer: Array) -> float:
    """|objective|, or 0 outside the objective's domain."""
    try:
        with np.errstate(all="ignore"):
            size = abs(float(measured(problem, answer[np.newaxis])["objective"][0]))
    except (ArithmeticError, ValueError):
        return 0.0
    return size if math.isfinite(size) else 0.0
