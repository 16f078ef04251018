"""One iteration of a method as rows of coefficients, and what two such iterations show of the operators."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from benchsplit.core.errors import InputError
from benchsplit.core.method import Method
from benchsplit.core.space import Array
from benchsplit.theory.assumptions import GENERAL, Assumptions, Pair, Vector
from benchsplit.theory.exact.algebra import combination
from benchsplit.theory.exact.checker import Number, S
from benchsplit.theory.operators import FOURTH_OPERATOR, OPERATORS, UNIT_OPERATOR
from benchsplit.theory.tracing.symbols import Tracer, Weights, explained


class Call(NamedTuple):
    """One call of an operator, which is given by its name."""

    operator: str
    argument: Vector
    size: Number  # the resolvent's step, or None for a forward call

    @property
    def is_forward(self) -> bool:
        return OPERATORS[self.operator].is_forward

    def is_same_as(self, other: "Call") -> bool:
        same_oracle = self.operator == other.operator and self.size == other.size
        return same_oracle and list(self.argument) == list(other.argument)


@dataclass(frozen=True)
class TracedStep:
    """One iteration. Each row holds coefficients on the state's points, and then on the calls' outputs.

    Attributes:
        calls: The calls of the operators, in their order.
        next_state: One row for each point of the next state.
        answers: The rows of the x and the y that the step returns.
        dual: For each point of the state, whether it lies in the space that K maps into. None where K = I.
    """

    calls: list[Call]
    next_state: Vector
    answers: Vector
    dual: list[bool] | None = None

    @property
    def operators(self) -> tuple[str, ...]:
        """The names of those that the method uses. The others are taken to be zero."""
        return tuple(sorted({call.operator for call in self.calls}))

    @property
    def has_step_unit(self) -> bool:
        """Whether it uses the operator whose β limits the step. If not, every γ is alike."""
        return any(OPERATORS[name].sets_unit for name in self.operators)

    def is_dual(self, operator: str) -> bool:
        """Whether this operator acts in the space that K maps into."""
        return self.dual is not None and OPERATORS[operator].behind_k


class TwoIterations:
    """Two iterations in a row from any state. Every vector is a difference from its value at a fixed point.

    A Lyapunov function depends on one iteration, so comparing it with its next value takes two. A vector
    holds coefficients on these symbols, in this order:

        the state | the first iteration's outputs | the second's | with `heights`, one height for each call

    A height serves a convex function. Its square stands for the lemma's gap: how far the function lies, at
    the call's point, above its tangent at the solution.

    A call that repeats an earlier one has that one's output, and leaves its own symbols unused.

    Attributes:
        size: The number of symbols of the first iteration, with its state.
        length: The number of symbols that stand for points, and not for heights.
        units: The unit vector of each symbol, as the rows of an identity matrix.
        now: The first iteration's state and outputs.
        state: The state between the two iterations.
        later: The second iteration's state and outputs.
        pairs: What each call of both iterations shows of its operator.
        repeats: For each of those calls, whether it repeats an earlier one.
        heights: For each of those calls, its function's height. The list is empty without `heights`.
        first_residuals: The residuals of the first iteration. They all vanish exactly where the state is a
            fixed point and every call is at one solution.
        residuals: The residuals of the second iteration.
    """

    def __init__(self, traced: TracedStep, *, heights: bool = False) -> None:
        self.traced, self._has_heights = traced, heights
        state_length, self.size = traced.next_state.shape
        call_count = len(traced.calls)
        self.length = self.size + call_count
        height_count = 2 * call_count if heights else 0
        self.units = np.eye(self.length + height_count, dtype=traced.next_state.dtype)
        self.pairs: list[Pair] = []
        self.repeats: list[bool] = []
        self._made: list[tuple[Call, Vector]] = []  # each call with its output

        self.now = self._iterate(list(self.units[:state_length]))
        self.state = [combination(row, self.now) for row in traced.next_state]
        self.later = self._iterate(self.state)

        self.heights = [pair.height for pair in self.pairs] if heights else []
        self.first_residuals = self._residuals(self.now, self.pairs[:call_count])
        self.residuals = self._residuals(self.later, self.pairs[call_count:])

    def _iterate(self, state: list[Vector]) -> list[Vector]:
        """Make one iteration's calls. It returns the state, followed by their outputs."""
        known = list(state)
        for operator, row, size in self.traced.calls:
            call = Call(operator, combination(row[: len(known)], known), size)
            earlier = self._earlier_equal_call(call)
            if earlier is None:
                output = self.units[len(state) + len(self.pairs)]
                pair = self._new_pair(call, output)
            else:
                output, pair = self._made[earlier][1], self.pairs[earlier]
            self._made.append((call, output))
            self.pairs.append(pair)
            self.repeats.append(earlier is not None)
            known.append(output)
        return known

    def _earlier_equal_call(self, call: Call) -> int | None:
        return next((n for n, (other, _) in enumerate(self._made) if call.is_same_as(other)), None)

    def _new_pair(self, call: Call, output: Vector) -> Pair:
        height = self.units[self.length + len(self.pairs)] if self._has_heights else 0 * output
        if call.is_forward:
            return Pair(call.operator, call.argument, output, height)
        # p = (I + γT)⁻¹v means that (v − p)/γ ∈ Tp.
        value = combination([1 / call.size], [call.argument - output])
        return Pair(call.operator, output, value, height)

    def solution(self, pairs: list[Pair]) -> tuple[Vector, dict[str, Vector]]:
        """The solution that these calls propose: the first primal point, and each operator's first value."""
        x = next(pair.point for pair in pairs if not self.traced.is_dual(pair.operator))
        values: dict[str, Vector] = {}
        for pair in pairs:
            values.setdefault(pair.operator, pair.value)
        return x, dict(sorted(values.items()))

    def _residuals(self, points: list[Vector], pairs: list[Pair]) -> list[Vector]:
        x, values = self.solution(pairs)
        # An operator behind K is called at Kx, and Kᵀ brings its value back. Both are written as s.
        factor = {name: S if self.traced.is_dual(name) else 1 for name in values}
        state_moves = [combination(row, points) - points[n] for n, row in enumerate(self.traced.next_state)]
        point_errors = [pair.point - combination([factor[pair.operator]], [x]) for pair in pairs]
        value_errors = [pair.value - values[pair.operator] for pair in pairs]
        sum_of_values = combination(list(factor.values()), list(values.values()))
        return [*state_moves, *point_errors, *value_errors, sum_of_values]

    def shifted(self, vector: Vector) -> Vector:
        """A vector of the first iteration, one iteration later."""
        count = len(self.heights) // 2
        weights = [*vector[: self.size], *vector[self.length : self.length + count]]
        return combination(weights, self.later + self.heights[count:])


def in_floats(method: Method) -> Method:
    """The method with floats, which a run uses, in place of any parameters that are fractions."""
    rounded = {name: float(value) for name, value in method.parameters.items() if isinstance(value, Fraction)}
    return replace(method, parameters={**method.parameters, **rounded}) if rounded else method


def trace(method: Method, step: float, relax: float, assumptions: Assumptions = GENERAL) -> TracedStep:
    """The iteration in floats, with β = 1 and K = I."""
    with explained(f"{method.name} cannot be traced, and so cannot be certified"):
        tracer = Tracer(method, step, relax, 1.0, in_floats(method).parameters, assumptions)
        recording = tracer.record()
        if tracer.record().key() != recording.key():
            raise InputError("its coefficients change from one iteration to the next")
        tracer.require_same_on_every_problem(recording)
        symbol_count = len(recording.next_state) + len(recording.calls)

        def row(weights: Weights) -> Array:
            return np.asarray_chkfinite([weights.get(symbol, 0.0) for symbol in range(symbol_count)], float)

        calls = [
            Call(operator.name, row(argument), None if size is None else float(size))
            for operator, argument, size in recording.calls
        ]
        next_state = np.array([row(point) for point in recording.next_state])
        traced = TracedStep(calls, next_state, np.array([row(recording.x), row(recording.y)]))
        require_its_operators(traced, assumptions)
        return traced


def require_its_operators(traced: TracedStep, assumptions: Assumptions) -> None:
    """Refuse a step that leaves out D or a resolvent, since the answer would claim to cover them."""
    b, d = UNIT_OPERATOR.name, FOURTH_OPERATOR.name
    if assumptions.lipschitz_d and d not in traced.operators:
        raise InputError(
            f"it never calls {d}. Such a method is given {b} + {d} as one Lipschitz operator, so ask with "
            "--forward lipschitz in place of --lipschitz-d"
        )
    if d in traced.operators and not traced.has_step_unit:
        raise InputError(
            f"it calls {d} and never {b}, whose constant is the unit of the step. Let it call its one "
            "forward operator as `problem.forward`, and ask with --forward lipschitz"
        )
    for operator in assumptions.inclusion:
        is_used = operator.name in (*traced.operators, *assumptions.zero)
        is_one_of_many_resolvents = operator.place is not None
        if is_one_of_many_resolvents and not is_used:
            raise InputError(
                f"it never calls `problem.resolvents[{operator.place}]`. If it is not written for "
                f"{assumptions.resolvents} resolvents, give their number as --resolvents"
            )
