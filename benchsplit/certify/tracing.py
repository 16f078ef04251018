"""Run a method's step on symbols, to read off the linear combinations that it forms."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from benchsplit.certify.assumptions import GENERAL, Assumptions
from benchsplit.core.errors import InputError, describe
from benchsplit.core.inclusion import Inclusion, Resolvent
from benchsplit.core.method import Method
from benchsplit.core.space import Array

_MAX_SYMBOLS = 16


@dataclass(frozen=True)
class Call:
    """An oracle call shows that `value` ∈ operator(`point`)."""

    operator: str
    point: Array
    value: Array


@dataclass(frozen=True)
class TracedStep:
    """One iteration. Each vector holds coefficients on the state's points, then on the oracles' outputs."""

    calls: list[Call]
    x: Array
    y: Array
    next_state: Array  # one row for each point


class _Symbol:
    """A point that can be added and scaled, and nothing else."""

    __array_ufunc__ = None  # makes a NumPy scalar on the left defer to __rmul__

    def __init__(self, weights: Array) -> None:
        self.weights = weights

    def __add__(self, other: object) -> "_Symbol":
        return _Symbol(self.weights + _weights(other))

    __radd__ = __add__

    def __sub__(self, other: object) -> "_Symbol":
        return _Symbol(self.weights - _weights(other))

    def __mul__(self, scalar: object) -> "_Symbol":
        return _Symbol(self.weights * float(scalar)) if isinstance(scalar, Real) else _not_linear()

    __rmul__ = __mul__

    def __truediv__(self, scalar: float) -> "_Symbol":
        return self * (1 / scalar)

    def __neg__(self) -> "_Symbol":
        return self * -1

    def copy(self) -> "_Symbol":
        return self

    def __array_function__(self, function: Any, *details: Any) -> "_Symbol":
        return self * 0 if function is np.zeros_like else self if function is np.copy else _not_linear()


def _weights(point: object) -> Array:
    if isinstance(point, Real) and point == 0:
        return np.zeros(_MAX_SYMBOLS)
    return point.weights if isinstance(point, _Symbol) else _not_linear()


def _not_linear(*arguments: object) -> NoReturn:
    raise InputError("its step does more than add and scale points, as a line search does")


def trace(method: Method, step: float, relax: float, assumptions: Assumptions = GENERAL) -> TracedStep:
    try:
        if not method.fixed_step:
            raise InputError(
                "it adapts as it runs, by a line search or by acceleration, so it has no fixed step"
            )
        first, again = (_trace_once(method, step, relax, assumptions) for _ in range(2))
        if not np.array_equal(_coefficients(first), _coefficients(again)):
            raise InputError("its coefficients change from one iteration to the next")
    except Exception as error:
        cause = (
            error
            if isinstance(error, InputError)
            else f"its step failed on symbolic points ({describe(error)})"
        )
        raise InputError(f"{method.name} cannot be traced, and so cannot be certified: {cause}.") from error
    return first


def _coefficients(traced: TracedStep) -> Array:
    return np.vstack([traced.next_state, traced.x, traced.y, *(call.point for call in traced.calls)])


def _trace_once(method: Method, step: float, relax: float, assumptions: Assumptions) -> TracedStep:
    calls: list[tuple[str, Array, Array]] = []
    units = list(np.eye(_MAX_SYMBOLS))

    def fresh() -> _Symbol:
        if not units:
            raise InputError(f"its state and its oracle calls number more than {_MAX_SYMBOLS}")
        return _Symbol(units.pop(0))

    def resolvent(operator: str) -> Resolvent:
        def resolve(v: _Symbol, size: float) -> _Symbol:
            if not size > 0:
                raise InputError("it calls a resolvent with a step that is not positive")
            if assumptions.lipschitz.get(operator) == 0:
                return v
            point = fresh()
            calls.append((operator, point.weights, (_weights(v) - point.weights) / size))
            return point

        return resolve

    def forward(v: _Symbol) -> _Symbol:
        value = fresh()
        calls.append(("B", _weights(v), value.weights))
        return value

    problem = Inclusion(
        resolvent_a=resolvent("A"), forward=forward, resolvent_c=resolvent("C"), beta=1.0, start=0.0,
        smooth_value=_not_linear, inner=_not_linear,
    )  # fmt: skip
    problem.start = fresh()
    template = method.start(problem)
    if not all(isinstance(part, _Symbol) for part in template):
        raise InputError("its state holds something other than points, such as a counter")
    calls[:], units[:] = [], np.eye(_MAX_SYMBOLS)
    x, y, state = method.advance(problem, tuple(fresh() for _ in template), step, relax)
    if len(state) != len(template):
        raise InputError("its state changes length")
    used = _MAX_SYMBOLS - len(units)
    return TracedStep(
        [Call(operator, point[:used], value[:used]) for operator, point, value in calls],
        _weights(x)[:used],
        _weights(y)[:used],
        np.array([_weights(part)[:used] for part in state]),
    )
