"""A proven lower bound on the distance to every solution, and a search for a point that makes it large.

A solution is a point x* with a multiplier u* ∈ C(Kx*) such that 0 ∈ Ax* + Bx* + Kᵀu*. Take any values
a ∈ Ay and c ∈ Cw, and call

    r = (a + By + Kᵀc,  w − Ky)

their residual. Adding up the monotonicity of A, B and C between (y, c) and a solution gives

    ⟨r, (y, c) − (x*, u*)⟩ ≥ 0.

So all solutions lie in one half-space. By the Cauchy–Schwarz inequality, for any pair z = (x, u),

    ‖z − (x*, u*)‖ ≥ ⟨r, z − (y, c)⟩ / ‖r‖.

This needs only monotonicity. It holds however y and c were found, and even if β is wrong. The bound is large
when (y, c) lies far from z, and an iteration at (y, c) moves further away from z.

The search for such a point repeats two stages. A jump extrapolates far along the path of the iterates. That
magnifies their errors too, so the search then settles: it iterates until the residual is small again. The
result is called a landing. The patience is the most iterations that settling may take.

A problem with a D comes here with B + D as its B, and a sum comes posed on copies of x.

A multiplier u moves x by γKᵀu in one iteration, so lengths count u in units of γ‖K‖.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from benchsplit.core.checks.optimality import Evidence
from benchsplit.core.inclusion import Inclusion, dual_space_of
from benchsplit.core.space import Point
from benchsplit.core.steps import step_unit

_ROUNDING = 4 * float(np.finfo(float).eps)  # of a residual, relative to the points that it was computed from

# These choose where to look. A poor choice gives a weak bound, and never a false one.
_JUMP = 8  # each jump is this many times as long as the last
_SHORTEST_JUMP = 2.0  # the least such factor, which is used near the goal
_GAIN = 1.5  # a jump must make the bound this many times larger
_FIRST_WINDOW = 2  # iterations between a jump and the first look at where it has led
_SETTLED = 2  # settling is over once the residual is at most this many times its value before the first jump


class PrimalDual(NamedTuple):
    """A point x with a multiplier u."""

    x: Point
    u: Point

    def minus(self, other: "PrimalDual") -> "PrimalDual":
        return PrimalDual(self.x - other.x, self.u - other.u)

    def moved(self, direction: "PrimalDual", factor: float) -> "PrimalDual":
        return PrimalDual(self.x + factor * direction.x, self.u + factor * direction.u)


@dataclass(frozen=True)
class HalfSpace:
    """What one iteration proves: every solution z* has ⟨residual, point − z*⟩ ≥ 0."""

    evidence: Evidence
    residual: PrimalDual
    mismatch: float  # ‖w − Ky‖/‖K‖
    residual_length: float  # in the units of x. It is about the length of the iteration's move

    @property
    def point(self) -> PrimalDual:
        return PrimalDual(self.evidence.y, self.evidence.c)


class PlainIteration:
    """A primal–dual iteration with the exact B and no acceleration. It judges every method alike.

        y = J_A(x − γBx − γKᵀu);  u ← J_σC⁻¹(u + σK(2y − x + γBx − γBy));  x ← y,  with σ = 1/(γ‖K‖²).

    This is Yan's three-operator method. Its fixed points are the solutions.
    """

    def __init__(self, problem: Inclusion, step: float) -> None:
        self.problem, self.step = problem, step
        self.start = PrimalDual(problem.start, problem.dual_start)
        self.iterations = 0  # taken so far
        self._dual_inner = dual_space_of(problem).inner
        self._dual_unit = step * problem.linear_norm

    @classmethod
    def near_step(cls, problem: Inclusion, step: float) -> "PlainIteration":
        """The iteration at this step, or at a smaller one if that is needed for it to converge."""
        if math.isinf(problem.beta):
            return cls(problem, step)
        # With a Lipschitz B, the iteration is an extragradient one. Alone that needs γ < 1/L. A third of
        # that leaves room for the multiplier's update.
        safe_step = step_unit(problem) if problem.cocoercive else problem.beta / 3
        return cls(problem, min(step, safe_step))

    def run(self, z: PrimalDual, iterations: int) -> tuple[HalfSpace, PrimalDual]:
        """Iterate from z. Return what the last iteration proves, and the mean of the iterates."""
        problem, step = self.problem, self.step
        step_of_c = step * problem.linear_norm**2  # 1/σ
        self.iterations += iterations
        x, u = z
        # A product with 1.0 makes a copy, for an oracle that writes to its argument or reuses its answer.
        b_x = 1.0 * problem.forward(x)
        sum_x, sum_u = 0.0 * x, 0.0 * u
        for _ in range(iterations):
            # y = J_A(x − γKᵀu − γBx).
            before_b = x - step * problem.adjoint(u)
            if not problem.cocoercive:  # a forward step alone would spiral outwards, so look ahead first
                b_x = 1.0 * problem.forward(problem.resolvent_a(before_b - step * b_x, step))
            into_a = before_b - step * b_x
            y = 1.0 * problem.resolvent_a(1.0 * into_a, step)
            b_y = 1.0 * problem.forward(y)
            # By Moreau's identity, J_σC⁻¹(σv) = σ(v − w) with w = J_{C/σ}(v). The new u then lies in Cw.
            into_c = step_of_c * u + problem.linear(y + (y - x) + step * (b_x - b_y))
            w = problem.resolvent_c(1.0 * into_c, step_of_c)
            x, u, b_x = y, (into_c - w) / step_of_c, b_y
            sum_x, sum_u = sum_x + x, sum_u + u
        evidence = Evidence(y, (into_a - y) / step, b_y, 1.0 * w, u)
        return self._half_space(evidence), PrimalDual(sum_x / iterations, sum_u / iterations)

    def once(self, z: PrimalDual) -> HalfSpace:
        """What one iteration from z proves."""
        return self.run(z, 1)[0]

    def settle(self, z: PrimalDual, iterations: int) -> HalfSpace:
        """Iterate from z, and end at the last iterate or at the mean, whichever has the smaller residual."""
        at_last, mean = self.run(z, iterations)
        if iterations <= _FIRST_WINDOW:
            return at_last
        at_mean = self.once(mean)  # iterates often circle, and their mean is then near the centre
        return at_mean if at_mean.residual_length < at_last.residual_length else at_last

    def lower_bound(self, half_space: HalfSpace, z: PrimalDual) -> float:
        """No solution is nearer to z than this. It is not positive if z itself lies in the half-space."""
        offset, residual = z.minus(half_space.point), half_space.residual
        overlap = self.problem.inner(residual.x, offset.x) + self._dual_inner(residual.u, offset.u)
        # Allow for the worst that rounding can have done to the residual.
        error = _ROUNDING * (self.length(half_space.point) + self.step * self.norm(half_space.evidence.b))
        numerator = self.step * overlap - error * self.length(offset)
        if numerator == 0:  # the denominator may be 0 too
            return 0.0
        return numerator / (half_space.residual_length + error)

    def norm(self, x: Point) -> float:
        """‖x‖."""
        return math.sqrt(abs(self.problem.inner(x, x)))

    def dual_length(self, u: Point) -> float:
        """γ‖K‖‖u‖."""
        return self._dual_unit * math.sqrt(abs(self._dual_inner(u, u)))

    def length(self, z: PrimalDual) -> float:
        """The length of a pair, in the units of x."""
        return math.hypot(self.norm(z.x), self.dual_length(z.u))

    def _half_space(self, evidence: Evidence) -> HalfSpace:
        problem = self.problem
        y, a, b, w, c = evidence
        residual = PrimalDual(a + b + problem.adjoint(c), w - problem.linear(y))
        mismatch = math.sqrt(abs(self._dual_inner(residual.u, residual.u))) / problem.linear_norm
        return HalfSpace(
            evidence, residual, mismatch, math.hypot(self.step * self.norm(residual.x), mismatch)
        )


def jumps_ahead(plain: PlainIteration, origin: HalfSpace, goal: float, patience: int) -> Iterator[HalfSpace]:
    """Half-spaces ever further from the origin's point. They end when the bound stops growing.

    Args:
        plain: The iteration.
        origin: Where to begin.
        goal: The bound that the caller hopes for. A jump far beyond it might pass a solution.
        patience: The most iterations for settling after one jump.
    """
    before, here = origin, plain.settle(origin.point, 2 * _FIRST_WINDOW)
    bound = 0.0
    while True:
        # Aim at twice the goal, within the limits on a jump's length.
        wanted = math.inf if bound == 0 else 2 * goal / bound
        factor = min(_JUMP, max(_SHORTEST_JUMP, wanted))
        # Continue the line from `before` through `here`, by `factor` times the distance between them.
        target = before.point.moved(here.point.minus(before.point), 1 + factor)
        for landing in settling(plain, target, patience):
            new_bound = plain.lower_bound(landing, origin.point)
            if not new_bound > 0:  # the iteration points back: the jump passed a solution, or the path turns
                return
            has_settled = landing.residual_length <= _SETTLED * origin.residual_length
            if has_settled and new_bound > _GAIN * bound:
                break
        else:  # patience ran out
            return
        yield landing
        before, here, bound = here, landing, new_bound


def settling(plain: PlainIteration, z: PrimalDual, patience: int) -> Iterator[HalfSpace]:
    """Iterate from z for `patience` iterations, and report after windows that double in length."""
    window = _FIRST_WINDOW
    while patience > 0:
        half_space = plain.settle(z, min(window, patience))
        yield half_space
        z = half_space.point
        patience -= window
        window *= 2
