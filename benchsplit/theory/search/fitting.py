"""Turn numbers into what a person would write: the simplest fraction, or the simplest rational function."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from benchsplit.theory.exact.algebra import kernel
from benchsplit.theory.exact.checker import Number, T

_SPARE_POINTS = 2  # `function_through` needs this many more values than it takes to determine the function

# The limits of `simplest_function`. A longer formula would be of no use to a reader.
_MAX_DEGREE = 2
_MAX_COEFFICIENT = 200
_MAX_NODES = 2000  # a limit on work, and not on time, so that the answer is the same on every machine
_POLE_CHECKS, _LEAST_DENOMINATOR = 40, 1e-4  # at how many values the denominator must be at least this


def simplest_fraction(low: float | Fraction, high: float | Fraction) -> Fraction:
    """The fraction between the two with the smallest denominator, and then the smallest size."""
    low, high = Fraction(low), Fraction(high)
    if high < 0:
        return -simplest_fraction(-high, -low)
    if low <= 0:
        return Fraction(0)
    if math.ceil(low) <= high:
        return Fraction(math.ceil(low))
    # Both ends have the same whole part, which is the next term of the continued fraction.
    whole = math.floor(low)
    return whole + 1 / simplest_fraction(1 / (high - whole), 1 / (low - whole))


def simplest_function(ranges: Mapping[Fraction, tuple[float, float]]) -> Number | None:
    """A quotient p/q of polynomials with small whole coefficients, whose value at each t is in its range.

    With q > 0, the condition low ≤ p(t)/q(t) ≤ high is low·q(t) ≤ p(t) ≤ high·q(t), which is linear in the
    coefficients. So an integer program finds those with the least total size.
    """
    common_low = max(low for low, _ in ranges.values())
    common_high = min(high for _, high in ranges.values())
    if common_low <= common_high:
        return simplest_fraction(common_low, common_high)

    size = _MAX_DEGREE + 1
    powers = np.vander(np.array(list(ranges), float), size, increasing=True)
    lows, highs = np.array(list(ranges.values())).T[:, :, np.newaxis]
    checked = np.linspace(float(min(ranges)), float(max(ranges)), _POLE_CHECKS)
    powers_between = np.vander(checked, size, increasing=True)
    rows = np.block(
        [
            [powers, -lows * powers],  # p − low·q ≥ 0
            [-powers, highs * powers],  # high·q − p ≥ 0
            [0 * powers_between, powers_between],  # q > 0
        ]
    )
    at_least = np.concatenate([np.zeros(2 * len(powers)), np.full(_POLE_CHECKS, _LEAST_DENOMINATOR)])

    # The variables are the coefficients c of p and q, and then sizes a ≥ |c|. A higher power costs more.
    unit = np.eye(2 * size)
    cost_of_sizes = np.tile(1.0 + np.arange(size), 2)
    found = milp(
        np.concatenate([np.zeros(2 * size), cost_of_sizes]),
        integrality=np.repeat([1, 0], 2 * size),
        bounds=Bounds(-_MAX_COEFFICIENT, _MAX_COEFFICIENT),
        constraints=[
            LinearConstraint(np.hstack([rows, np.zeros_like(rows)]), at_least),
            LinearConstraint(np.block([[unit, unit], [-unit, unit]]), 0),  # a + c ≥ 0 and a − c ≥ 0
        ],
        options={"node_limit": _MAX_NODES},
    )
    if found.x is None:
        return None
    whole = [Fraction(round(value)) for value in found.x[: 2 * size]]
    p, q = whole[:size], whole[size:]
    return _polynomial(p) / _polynomial(q) if any(q) else None


def function_through(values: Mapping[Fraction, Fraction]) -> Number | None:
    """The rational function p/q of the lowest degree that takes these values, if spare points confirm it.

    Each value v at t gives the linear equation p(t) − v·q(t) = 0. With n coefficients each in p and q, any
    2n − 1 values can be met, so only the further ones are evidence.
    """
    most_coefficients = (len(values) - _SPARE_POINTS + 1) // 2
    for size in range(1, most_coefficients + 1):
        equations = [
            [*(t**n for n in range(size)), *(-value * t**n for n in range(size))]
            for t, value in values.items()
        ]
        solutions = list(kernel(np.array(equations, object), 2 * size).values())
        if solutions:
            coefficients = solutions[0]
            return _polynomial(coefficients[:size]) / _polynomial(coefficients[size:])
    return None


def _polynomial(coefficients: Iterable[Fraction]) -> Number:
    return sum((coefficient * T**power for power, coefficient in enumerate(coefficients)), Fraction())
