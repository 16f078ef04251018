"""Free an exact recording of γ and ‖K‖, so that one proof speaks for every γ and every K.

Every exact coefficient carries its units, which are powers of γ and ‖K‖. If each point of the state is
multiplied by suitable powers, the coefficients become pure numbers. For example, a method that stores a value
b of B uses it as γb, so the proof takes γb as the point of the state. If no such powers exist, the method
depends on the scale of the problem, and a ScalingError says so.
"""

import numpy as np

from benchsplit.theory.assumptions import Vector
from benchsplit.theory.tracing.iteration import Call, TracedStep
from benchsplit.theory.tracing.scalars import NO_UNITS, Exact, ScalingError, Units
from benchsplit.theory.tracing.symbols import RecordedCall, Recording, Weights


def without_units(recording: Recording, *, with_k: bool) -> tuple[TracedStep, list[Units]]:
    """The iteration in pure numbers, and the units by which each point of its state was multiplied."""
    powers = _powers_of_state(recording)
    symbol_powers = powers + [NO_UNITS] * len(recording.calls)
    for answer in (recording.x, recording.y):
        if any(weight.units != symbol_powers[symbol] for symbol, weight in answer.items()):
            raise ScalingError
    dual = None
    if with_k:
        _require_two_spaces(recording, symbol_powers)
        dual = [units.dual != 0 for units in powers]

    def row(weights: Weights) -> Vector:
        return np.array([weights[n].value if n in weights else 0 for n in range(len(symbol_powers))], object)

    calls = [Call(call.operator.name, row(call.argument), _size(call, with_k)) for call in recording.calls]
    next_state = np.array([row(point) for point in recording.next_state])
    return TracedStep(calls, next_state, np.array([row(recording.x), row(recording.y)]), dual), powers


def _size(call: RecordedCall, with_k: bool) -> object:
    """A resolvent's step as a multiple of γ. For an operator on Kx it is a multiple of γ‖K‖².

    That is because such a resolvent has the step 1/σ, and the dual step σ is a multiple of 1/(γ‖K‖²).
    """
    if call.operator.is_forward:
        return None
    expected = Units(step=1, norm=2 if with_k and call.operator.behind_k else 0)
    if not (isinstance(call.size, Exact) and call.size.units == expected):
        raise ScalingError
    return call.size.value


def _powers_of_state(recording: Recording) -> list[Units]:
    """The units by which to multiply each point of the state, so that no coefficient has units.

    Suppose that a target, such as the next z, has the term weight × source. After the multiplication, that
    weight has no units exactly if power[source] = power[target] × the weight's units. Each such equation is
    a link in a graph whose nodes are the points of the state.
    """
    state_length = len(recording.next_state)
    any_call = state_length  # arguments and outputs are not multiplied, so one more node stands for them all
    rows = [*enumerate(recording.next_state), *((any_call, call.argument) for call in recording.calls)]
    links = []
    for target, row in rows:
        for symbol, weight in row.items():
            source = symbol if symbol < state_length else any_call
            links.append((source, target, weight.units))
    # Each equation can also be solved for the target.
    links += [(target, source, NO_UNITS.times(units, -1)) for source, target, units in links]

    # Spread the powers along the links, from the calls first. A point that no link reaches keeps its units.
    power: dict[int, Units] = {}
    for root in (any_call, *range(state_length)):
        power.setdefault(root, NO_UNITS)
        for _ in range(state_length):  # no path is longer
            for source, target, units in links:
                if target in power:
                    power.setdefault(source, power[target].times(units))
    if any(power[source] != power[target].times(units) for source, target, units in links):
        raise ScalingError
    return [power[point] for point in range(state_length)]


def _require_two_spaces(recording: Recording, symbol_powers: list[Units]) -> None:
    """Each point must be primal or dual, K must be applied to primal points, and Kᵀ to dual ones."""
    # A dual point of the state is one application of K away from a symbol, which the power −1 undoes.
    each_is_primal_or_dual = {units.dual for units in symbol_powers} <= {0, -1}
    has_primal_operator = not all(call.operator.behind_k for call in recording.calls)
    k_suits_its_argument = all(
        symbol_powers[symbol].dual == weight.units.dual
        for point in recording.primal
        for symbol, weight in point.items()
    )
    if not (each_is_primal_or_dual and has_primal_operator and k_suits_its_argument):
        raise ScalingError
