"""Run a method's step on symbols, to read off the linear combinations that it forms.

Each point of the state is a symbol, and so is the output of each call of an operator. A step with fixed
coefficients only adds and scales these. For forward–backward, with the state (x,), the record is:

    symbol 0 = x
    symbol 1 = the output of B at     1·symbol 0
    symbol 2 = the output of J_A at   1·symbol 0 − γ·symbol 1
    next state = (symbol 2,)
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple, NoReturn, TypeAlias

import numpy as np

from benchsplit.core.errors import InputError, describe
from benchsplit.core.method import Method, extra_arguments
from benchsplit.theory.assumptions import Assumptions
from benchsplit.theory.exact.checker import S
from benchsplit.theory.operators import Operator
from benchsplit.theory.tracing.scalars import Exact, Units
from benchsplit.theory.tracing.stand_in import (
    IDENTITY,
    NOT_LINEAR,
    LinearOperator,
    StandIn,
    Watch,
    idle_oracle,
)

Weights: TypeAlias = dict[int, Any]  # a linear combination: the coefficient of each symbol, by its number

UNFAITHFUL = "its step does one thing on symbols and another on arrays, or on some problems of the class"

_MAX_SYMBOLS = 16  # the semidefinite program grows with the square of this number
_START = -1  # the symbol of `problem.start`
# The units of a point such as Kx, which grows with ‖K‖ and lies in the dual space. The symbols have no units.
_DUAL_UNIT = Exact(Fraction(1), Units(norm=1, dual=1))


class SymbolicPoint:
    """A point that can be added, scaled and copied. Anything else is refused."""

    __array_ufunc__ = None  # makes a NumPy scalar on the left defer to __rmul__

    def __init__(self, weights: Weights, watch: Watch) -> None:
        self.weights = {symbol: weight for symbol, weight in weights.items() if _is_nonzero(weight)}
        self.watch = watch

    def _with(self, weights: Weights) -> "SymbolicPoint":
        return type(self)(weights, self.watch)

    def __add__(self, other: object) -> "SymbolicPoint":
        added = _weights_of(other, self.watch)
        sums = {symbol: weight + self.weights.get(symbol, 0) for symbol, weight in added.items()}
        return self._with(self.weights | sums)

    __radd__ = __add__

    def __sub__(self, other: object) -> "SymbolicPoint":
        return self + -self._with(_weights_of(other, self.watch))

    def __rsub__(self, other: object) -> "SymbolicPoint":
        return -self + other

    def __mul__(self, scalar: object) -> "SymbolicPoint":
        factor = self._number(scalar)
        return self._with({symbol: weight * factor for symbol, weight in self.weights.items()})

    __rmul__ = __mul__

    def __truediv__(self, scalar: object) -> "SymbolicPoint":
        divisor = self._number(scalar)
        return self._with({symbol: weight / divisor for symbol, weight in self.weights.items()})

    def __neg__(self) -> "SymbolicPoint":
        return self * -1

    def copy(self) -> "SymbolicPoint":
        return self

    def _number(self, scalar: object) -> object:
        if isinstance(scalar, np.floating):  # or a float32 would round every weight that it touches
            return float(scalar)
        return scalar if isinstance(scalar, Real | Exact) else self._not_linear()

    def __array_function__(self, function: Any, *details: Any) -> "SymbolicPoint":
        if function not in (np.zeros_like, np.copy):
            self.watch.refuse(f"{NOT_LINEAR}: it applies `np.{function.__name__}` to one")
        return self * 0 if function is np.zeros_like else self

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__"):  # Python and NumPy look for such methods, and do without them
            raise AttributeError(name)
        self.watch.refuse_reading(f"a point's `{name}`")

    def __len__(self) -> NoReturn:
        self.watch.refuse_reading("a point's length")

    def _not_linear(self, *arguments: object, **keywords: object) -> NoReturn:
        self.watch.refuse(NOT_LINEAR)

    __bool__ = __eq__ = __lt__ = __le__ = __gt__ = __ge__ = _not_linear
    __abs__ = __pow__ = __matmul__ = __float__ = __getitem__ = __array__ = _not_linear


class _DisguisedPoint(SymbolicPoint):
    """It passes `isinstance(point, np.ndarray)`, and so leads the step into a branch meant for arrays."""

    __class__ = np.ndarray  # type: ignore[assignment]


def _is_nonzero(weight: Any) -> bool:
    return bool(weight.value if isinstance(weight, Exact) else weight)


def _weights_of(point: object, watch: Watch) -> Weights:
    if isinstance(point, SymbolicPoint):
        return point.weights
    is_zero = isinstance(point, Real) and point == 0  # Python's `sum` begins by adding a point to 0
    if not is_zero:
        watch.refuse(NOT_LINEAR)
    return {}


class RecordedCall(NamedTuple):
    operator: Operator
    argument: Weights
    size: Any  # the resolvent's step, or None for a forward call


@dataclass(frozen=True)
class Recording:
    """One iteration. The state's points are the first symbols, and the outputs of the calls follow.

    In exact numbers, the symbol of a forward call stands for γ times the operator's value.

    Attributes:
        calls: The calls of the operators, in their order.
        x: The x that the step returns.
        y: The y that it returns.
        next_state: Each point of the state that it returns.
        read: The attributes of the problem that it read.
        primal: Points that must lie in the primal space: what K was applied to, and what Kᵀ gave.
    """

    calls: list[RecordedCall]
    x: Weights
    y: Weights
    next_state: list[Weights]
    read: set[str]
    primal: list[Weights]

    @property
    def reads_beta(self) -> bool:
        return "beta" in self.read

    def key(self) -> list[Any]:
        """A value to compare. Two recordings have equal keys exactly when they are the same iteration."""
        points = (self.x, self.y, *self.next_state)
        return [*map(_call_key, self.calls), *map(_point_key, points)]


def _call_key(call: RecordedCall) -> tuple[Any, ...]:
    return call.operator.name, _number_key(call.size), _point_key(call.argument)


def _point_key(weights: Weights) -> frozenset[Any]:
    return frozenset((symbol, _number_key(weight)) for symbol, weight in weights.items())


def _number_key(number: Any) -> Any:
    """Equal for two numbers that are the same for every γ, ‖K‖ and t."""
    return (str(number.value), number.units) if isinstance(number, Exact) else number


@dataclass(frozen=True)
class Tracer:
    """A method's step with all that it is given. The numbers are all floats, and then K = I, or all `Exact`.

    With `merge_calls`, a second call of an operator at the same argument is the same call.
    """

    method: Method
    step: Any
    relax: Any
    beta: Any
    parameters: Mapping[str, Any]
    assumptions: Assumptions
    merge_calls: bool = True

    def record(self) -> Recording:
        """Run the step once. A call of an operator that is assumed to be zero is not recorded."""
        return _Recorder(self, SymbolicPoint).run()

    def require_same_on_every_problem(self, recording: Recording) -> None:
        """Refuse a step that forms other combinations on arrays, or on a problem that declares more."""
        declarations = [self.assumptions]
        if recording.read & {"convex", "cocoercive"}:
            declarations = stronger_declarations(self.assumptions)
        for declared in declarations:
            other = _Recorder(replace(self, assumptions=declared), _DisguisedPoint).run()
            if other.key() != recording.key():
                raise InputError(UNFAITHFUL)


def stronger_declarations(assumptions: Assumptions) -> list[Assumptions]:
    """The assumptions, and the stronger ones that a problem which satisfies them may declare.

    For example, a theorem for monotone operators also covers a problem whose `convex` is true.
    """
    convex = replace(assumptions, convex=True)
    return [assumptions, convex, *(replace(each, forward="cocoercive") for each in (assumptions, convex))]


class _Recorder:
    """One run of the step. It answers each call of an operator with a new symbol."""

    def __init__(self, tracer: Tracer, point_type: type[SymbolicPoint]) -> None:
        self.tracer, self.point_type, self.watch = tracer, point_type, Watch()
        is_exact = isinstance(tracer.step, Exact)
        self.with_k = is_exact and tracer.assumptions.linear
        # The symbol of a forward call stands for this factor times the operator's value.
        self.forward_unit = tracer.step if is_exact else 1.0
        self.one = Exact(Fraction(1)) if is_exact else 1.0
        self.symbol_count = 0
        self.calls: list[RecordedCall] = []
        self.outputs: dict[Any, SymbolicPoint] = {}  # by the key of the call
        self.primal: list[Weights] = []

    def run(self) -> Recording:
        tracer = self.tracer
        _require_fixed_coefficients(tracer.method)
        state = tuple(self._new_symbol() for _ in range(self._state_length()))

        x, y, next_state = tracer.method.advance(
            self._problem(), state, tracer.step, tracer.relax, **tracer.parameters
        )
        self.watch.require_no_refusal()

        if len(next_state) != len(state):
            raise InputError("its state changes length")
        x, y, *after = (_weights_of(point, self.watch) for point in (x, y, *next_state))
        arguments = [call.argument for call in self.calls]
        if any(_START in point for point in (x, y, *after, *arguments)):
            raise InputError("its step uses the problem's start, which is no part of its state")
        if not self.calls:
            *others, last = (operator.name for operator in tracer.assumptions.inclusion)
            raise InputError(f"it uses none of {', '.join(others)} and {last}")
        return Recording(self.calls, x, y, after, self.watch.read, self.primal)

    def _problem(self) -> StandIn:
        """The problem that the step is given. Its operators record their calls here."""
        k = None
        if self.with_k:
            k = LinearOperator(self._apply_k, self._apply_adjoint, norm=Exact(Fraction(1), Units(norm=1)))
        start = self.point_type({_START: self.one}, self.watch)
        return StandIn(self._answer, self.tracer.beta, start, self.tracer.assumptions, k, self.watch)

    def _state_length(self) -> int:
        """The number of points in the first state. Their values do not matter, as a proof holds from any."""
        watch = Watch()
        zero = self.point_type({}, watch)
        k = IDENTITY if self.with_k else None
        state = self.tracer.method.start(StandIn(idle_oracle, 1.0, zero, self.tracer.assumptions, k, watch))
        watch.require_no_refusal()
        self.watch.read |= watch.read - {"beta"}  # the first point may depend on β, at no cost to the theorem
        if not all(isinstance(part, SymbolicPoint) for part in state):
            raise InputError(
                "its state holds something other than points, such as a counter, and the proofs here are for "
                "a step whose coefficients stay the same"
            )
        return len(state)

    def _new_symbol(self) -> SymbolicPoint:
        if self.symbol_count >= _MAX_SYMBOLS:
            self.watch.refuse(f"its state and its oracle calls number more than {_MAX_SYMBOLS}")
        self.symbol_count += 1
        return self.point_type({self.symbol_count - 1: self.one}, self.watch)

    def _point(self, given: object) -> SymbolicPoint:
        return self.point_type(_weights_of(given, self.watch), self.watch)

    def _answer(self, operator: Operator, given: object, size: Any) -> SymbolicPoint:
        point = self._point(given)
        if not operator.is_forward and not size > 0:
            self.watch.refuse("it calls a resolvent with a step that is not positive")
        if operator.name in self.tracer.assumptions.zero:
            return point * 0 if operator.is_forward else point

        # An operator that acts on Kx takes and gives points in the units of Kx. The record is free of them.
        is_dual = self.with_k and operator.behind_k
        call = RecordedCall(operator, (point / _DUAL_UNIT if is_dual else point).weights, size)
        key = _call_key(call)
        if key not in self.outputs or not self.tracer.merge_calls:
            self.calls.append(call)
            symbol = self._new_symbol()
            # A forward call's symbol stands for γBx, and the step expects Bx.
            self.outputs[key] = symbol / self.forward_unit if operator.is_forward else symbol
        return self.outputs[key] * _DUAL_UNIT if is_dual else self.outputs[key]

    # K and Kᵀ both multiply by ‖K‖·s, where s stands for any singular value of K/‖K‖. The units keep track of
    # the space that the result lies in.

    def _apply_k(self, given: object) -> SymbolicPoint:
        point = self._point(given)
        self.primal.append(point.weights)
        return point * Exact(S, Units(norm=1, dual=1))

    def _apply_adjoint(self, given: object) -> SymbolicPoint:
        image = self._point(given) * Exact(S, Units(norm=1, dual=-1))
        self.primal.append(image.weights)
        return image


def _require_fixed_coefficients(method: Method) -> None:
    """Refuse a step that, by its own account, is not the same map in every iteration."""
    extra = extra_arguments(method)
    if "rng" in extra:
        raise InputError("its step draws random numbers, and the proofs here are for one fixed map")
    if "iteration" in extra:
        raise InputError(
            "its coefficients change with the iteration number, and the proofs here are for a step "
            "that stays the same. That says nothing against the method"
        )
    if not method.fixed_step:
        raise InputError("it adapts as it runs, by a line search or by acceleration, so it has no fixed step")


@contextmanager
def explained(refusal: str) -> Iterator[None]:
    """Whatever goes wrong in a user's step becomes the reason for this refusal."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{refusal}: {str(error).removesuffix('.')}.") from error
    except Exception as error:
        raise InputError(f"{refusal}: its step failed on symbolic points ({describe(error)}).") from error
