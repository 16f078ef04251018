"""Confirm an exact trace by running the step on arrays.

The theorem is about the traced iteration, and users run the step function. The two could differ: the step may
compute with `float(problem.beta)`, or its `start` may have noted ‖K‖. So the step is run on random arrays at
random scales, and must make the calls and return the state that the trace predicts.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from benchsplit.core.errors import InputError
from benchsplit.core.method import Method, stepper
from benchsplit.core.space import Array
from benchsplit.theory.assumptions import Assumptions
from benchsplit.theory.exact.algebra import Evaluator, value_at
from benchsplit.theory.exact.checker import Domain, Number
from benchsplit.theory.operators import Operator
from benchsplit.theory.tracing.iteration import TracedStep, in_floats
from benchsplit.theory.tracing.scalars import Units
from benchsplit.theory.tracing.stand_in import LinearOperator, StandIn, Watch, idle_oracle
from benchsplit.theory.tracing.symbols import UNFAITHFUL, stronger_declarations

_REPLAYS = 100
_TOLERANCE = 1e-11  # relative. A step's own rounding errors are some 10,000 times smaller
_SHAPES = (2,), (1,), (7,), (3, 4), (2000,)  # of the points, in turn. Half of the time they are complex


@dataclass(frozen=True)
class ExactTrace:
    """A traced iteration, and the problems and steps on which a theorem says that it is the method's."""

    traced: TracedStep
    powers: list[Units]  # of γ and ‖K‖, by which each point of the state was multiplied
    assumptions: Assumptions
    step: Number  # γ/β
    covers_smaller_steps: bool
    domain: Domain  # the values of t and r
    method_at: Callable[[Fraction, Fraction], tuple[Method, Fraction]]  # the method and its λ at (t, r)


def require_same_on_arrays(exact: ExactTrace) -> None:
    traced, rng = exact.traced, np.random.default_rng(0)
    arguments = [call.argument for call in traced.calls]
    rows = Evaluator(np.array([*traced.next_state, *arguments, *traced.answers]))
    for number in range(_REPLAYS):
        # A theorem for every K also speaks of a problem that has none, so every fourth replay has none.
        with_k = traced.dual is not None and number % 4 > 0
        _Replay(exact, rows, rng, _SHAPES[number % len(_SHAPES)], with_k).run()


def _random_value(interval: Domain, rng: np.random.Generator) -> Fraction:
    return interval.low + Fraction(int(rng.integers(1, 1000)), 1000) * (interval.high - interval.low)


class _Replay:
    """One call of the step, on a random problem that the theorem covers."""

    def __init__(
        self,
        exact: ExactTrace,
        rows: Evaluator,
        rng: np.random.Generator,
        shape: tuple[int, ...],
        with_k: bool,
    ) -> None:
        self.exact, self.traced, self.with_k = exact, exact.traced, with_k
        self.t, self.r = (_random_value(side, rng) for side in exact.domain.sides)
        self.method, self.relax = exact.method_at(self.t, self.r)
        # γ and ‖K‖ range over many powers of ten, to reach a branch that only large or small values take.
        self.step = float(10 ** rng.uniform(-4, 4))
        share_of_limit = rng.uniform(0.01, 1) if exact.covers_smaller_steps else 1.0
        self.beta = self.step / share_of_limit / float(value_at(exact.step, self.t, r=self.r))
        # K is the number ‖K‖·s.
        self.norm, self.s = (10 ** rng.uniform(-3, 3), rng.uniform()) if with_k else (1.0, 1.0)
        declarations = stronger_declarations(self.exact.assumptions)
        self.declared = declarations[rng.integers(len(declarations))]
        self.start = rng.standard_normal(shape)

        # Each symbol becomes a random array. The rows then predict the next state, the arguments, x and y.
        self.symbols: Any = rng.standard_normal((self.traced.next_state.shape[1], *shape))
        if rng.random() < 0.5:
            self.symbols = self.symbols + 1j * rng.standard_normal(self.symbols.shape)
        weights = rows(float(self.t), self.s, float(self.r))
        self.predicted = np.tensordot(weights, self.symbols, 1)
        self.tolerances = _TOLERANCE * (1 + abs(weights).sum(axis=1))
        self.calls_made: set[int] = set()

    def run(self) -> None:
        method, watch = in_floats(self.method), Watch()
        k = LinearOperator(self._apply_k, self._apply_k, self.norm) if self.with_k else None
        method.start(StandIn(idle_oracle, self.beta, self.start, self.declared, k, watch))
        problem = StandIn(self._answer, self.beta, self.start, self.declared, k, watch)

        scales = [self.step**units.step * self.norm**units.norm for units in self.exact.powers]
        state = tuple(symbol / scale for symbol, scale in zip(self.symbols, scales, strict=False))
        x, y, next_state = stepper(method)(problem, state, self.step, float(self.relax))
        watch.require_no_refusal()

        rescaled = [point * scale for point, scale in zip(next_state, scales, strict=True)]
        same_state = all(self._is_predicted(row, point) for row, point in enumerate(rescaled))
        # The x from `problem.dual_step` depends on whether there is a K. So if the trace had a K and this
        # replay has none, x and y are not compared.
        has_traced_answers = self.with_k or self.traced.dual is None
        same_answers = not has_traced_answers or self._are_predicted_answers(x, y)
        if not (same_state and same_answers and len(self.calls_made) == len(self.traced.calls)):
            raise InputError(UNFAITHFUL)

    def _is_predicted(self, row: int, point: Array) -> bool:
        return bool(np.abs(point - self.predicted[row]).max() <= self.tolerances[row])

    def _are_predicted_answers(self, x: Array, y: Array) -> bool:
        """Their rows are the last two."""
        return self._is_predicted(-2, x) and self._is_predicted(-1, y)

    def _apply_k(self, v: Array) -> Array:
        return self.s * self.norm * v

    def _answer(self, operator: Operator, v: Array, size: float) -> Array:
        """The array of the traced call that this one matches, in the step's own units."""
        if operator.name in self.exact.assumptions.zero:
            return 0 * v if operator.is_forward else v
        scale = self.norm if self.traced.is_dual(operator.name) else 1.0
        for symbol, call in enumerate(self.traced.calls, len(self.traced.next_state)):
            if call.operator != operator.name or not self._is_predicted(symbol, v / scale):
                continue
            if operator.is_forward:
                self.calls_made.add(symbol)
                return np.array(self.symbols[symbol] / self.step)
            predicted_size = self.step * scale**2 * value_at(call.size, self.t, r=self.r)
            if abs(size / predicted_size - 1) <= _TOLERANCE:
                self.calls_made.add(symbol)
                return np.array(self.symbols[symbol] * scale)
        raise InputError(UNFAITHFUL)
