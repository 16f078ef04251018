"""The values in a question, read exactly: numbers, intervals, formulas and classes of problems."""

import re
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import TypeAlias

from benchsplit.core.applicability import operators_called
from benchsplit.core.errors import InputError, excerpt
from benchsplit.core.method import Method, configured, relaxation
from benchsplit.core.numbers import parse_number
from benchsplit.records.certificates import Forward
from benchsplit.theory.assumptions import Assumptions
from benchsplit.theory.exact.checker import Formula, Number
from benchsplit.theory.operators import (
    FOURTH_OPERATOR,
    LIPSCHITZ_D,
    MOST_RESOLVENTS,
    THREE_OPERATORS,
    Operator,
    with_resolvents,
)
from benchsplit.theory.step_formula import read_formula
from benchsplit.theory.tracing.scalars import as_typed, is_typed
from benchsplit.theory.tracing.statement import Interval, Subject

Value: TypeAlias = float | str | Fraction

_SMALLEST, _LARGEST = Fraction(1, 10**9), 10**9  # beyond these the numerical search means nothing
_USUAL_RESOLVENTS = 3  # by default. With two, the problem would be the ordinary A + B + C
_STEP_UNIT = re.compile(r"\s*\*?\s*(beta|β|/\s*L)\s*$")


def exact(name: str, value: Value) -> Fraction:
    """The value as a fraction. The float 4 / 3 is read as 4/3, and most other floats as they print."""
    if is_interval(value):
        raise InputError(f"For {name}, {excerpt(str(value))} is an interval, which only `prove` takes.")
    try:
        number = parse_number(value)
    except ValueError as error:
        raise InputError(f"For {name}, {error}.") from None
    return as_typed(value) if isinstance(value, float) and is_typed(value) else number


def positive(name: str, value: Value) -> Fraction:
    """As `exact`, for a number that must be positive and of a sensible size."""
    if is_interval(value) or _is_number(value):  # `exact` refuses an interval, with a more helpful message
        number = exact(name, value)
        if _SMALLEST <= number <= _LARGEST:
            return number
    raise InputError(f"{name} must be a positive number from 1e-9 to 1e9, such as 0.5 or 4/3, not {value!r}.")


def is_interval(value: object) -> bool:
    return isinstance(value, str) and ".." in value


def read_interval(name: str, text: str) -> Interval:
    """A..B, with both ends."""
    ends = text.split("..")
    if len(ends) != 2 or "..." in text or not all(end.strip() for end in ends):
        raise InputError(f"An interval of {name} is written as 0.1..1.9, not {excerpt(text)}.")
    read_end = positive if name == "relax" else exact
    low, high = (read_end(name, end) for end in ends)
    if low >= high:
        raise InputError(f"An interval of {name} needs its lower end first, unlike {excerpt(text)}.")
    return Interval(name, low, high)


def exact_step(value: Value, subject: Subject) -> Number:
    """A number, or a formula in λ, the parameters and D's constant. The unit is always β or 1/L."""
    if not isinstance(value, str):
        return positive("step", value)
    without_unit = _STEP_UNIT.sub("", value)
    if _is_number(without_unit):
        return positive("step", without_unit)

    given = {"relax": subject.relax, **subject.method.parameters}
    values: dict[str, Number] = {name: exact(name, number) for name, number in given.items()}
    values |= subject.variables
    constant_of_d = subject.exact_assumptions().lipschitz_d
    if constant_of_d is not None:  # a method's `bound` knows it as `ratio`
        values = {LIPSCHITZ_D: constant_of_d, "ratio": constant_of_d} | values
    step = read_formula(value, values)
    if isinstance(step, Formula):
        return step
    if _SMALLEST <= step <= _LARGEST:
        return step
    return positive("step", float(step))  # which refuses it, and quotes a decimal and not a long fraction


def _is_number(value: Value) -> bool:
    try:
        parse_number(value)
    except ValueError:
        return False
    return True


def exact_relaxation(method: Method, value: Value | None) -> Fraction:
    """λ as it was asked for, or else the method's own."""
    default = method.relax or 1
    relax = positive("relax", default if value is None else value)
    relaxation(method, float(relax))  # refuses a λ where the method has none
    return Fraction(1) if method.relax is None else relax


def with_values(method: Method, values: Mapping[str, Value]) -> Method:
    """As `configured`, but with fractions. A whole number stays an int where the default is one."""
    numbers = {name: exact(name, value) for name, value in values.items()}
    has_int_default = [name for name, default in method.parameters.items() if isinstance(default, int)]
    whole = {
        name: int(number)
        for name, number in numbers.items()
        if name in has_int_default and number.denominator == 1
    }
    # Check the values as floats first, so that a refusal quotes 0.3 and not Fraction(3, 10).
    configured(method, {name: float(number) for name, number in numbers.items()} | whole)
    return configured(method, {**numbers, **whole})


def forward_class(name: str) -> Forward:
    word = str(name).lower()
    if word not in ("cocoercive", "lipschitz"):
        raise InputError(f"forward should be cocoercive or lipschitz, not {name!r}.")
    return "cocoercive" if word == "cocoercive" else "lipschitz"


def assumptions_for(
    method: Method,
    forward: str,
    assume: str | None,
    lipschitz_d: Value | None = None,
    resolvents: Value | None = None,
    *,
    allow_interval: bool = False,
) -> Assumptions:
    """The class of problems that was asked for, with K = I.

    Args:
        method: The method.
        forward: What is assumed of B.
        assume: "monotone" or "convex". The default is the method's own.
        lipschitz_d: D's Lipschitz constant, in units of 1/β or of L. By default D is zero.
        resolvents: How many there are, for a method that takes any number.
        allow_interval: Whether `lipschitz_d` may be an interval. The class then has its lower end.
    """
    word = method.assume if assume is None else str(assume).lower()
    if word not in ("monotone", "convex"):
        raise InputError(f"assume should be monotone or convex, not {assume!r}.")
    inclusion = _operators_for(method, resolvents)
    assumptions = Assumptions(forward=forward_class(forward), convex=word == "convex", inclusion=inclusion)

    ends = interval_of_d(lipschitz_d) if allow_interval else None
    constant = _constant_of_d(lipschitz_d) if ends is None else ends.low
    has_d = constant > 0 or FOURTH_OPERATOR.name in operators_called(method)
    if not has_d:
        return assumptions
    if constant and method.linear:
        raise InputError(
            f"{method.name} uses a linear operator K, and D together with a K is not supported. "
            "Leave out --lipschitz-d."
        )
    if LIPSCHITZ_D in method.parameters:
        raise InputError(f"{LIPSCHITZ_D} is D's Lipschitz constant. Rename that parameter of {method.name}.")
    return assumptions.with_lipschitz_d(constant)


def interval_of_d(lipschitz_d: Value | None) -> Interval | None:
    """The interval over which D's Lipschitz constant runs, if one was given."""
    if not is_interval(lipschitz_d):
        return None
    ends = read_interval(LIPSCHITZ_D, str(lipschitz_d))
    if ends.low <= 0:
        raise InputError(
            f"An interval of {LIPSCHITZ_D} must begin above 0, as in 0.01..1. The step that is proved at one "
            "constant holds for every smaller constant too."
        )
    return replace(ends, low=_constant_of_d(ends.low), high=_constant_of_d(ends.high))


def _constant_of_d(value: Value | None) -> Fraction:
    if value is None or exact(LIPSCHITZ_D, value) == 0:
        return Fraction(0)
    return positive(LIPSCHITZ_D, value)


def _operators_for(method: Method, resolvents: Value | None) -> tuple[Operator, ...]:
    if not method.many_resolvents:
        if resolvents is not None:
            raise InputError(
                f"{method.name} takes only the resolvents of A and C, so leave out --resolvents. That flag "
                "is for a method with many_resolvents=True, such as malitsky-tam."
            )
        return THREE_OPERATORS
    count = _USUAL_RESOLVENTS if resolvents is None else exact("resolvents", resolvents)
    if count not in range(2, MOST_RESOLVENTS + 1):
        raise InputError(
            f"resolvents must be a whole number from 2 to {MOST_RESOLVENTS}, not {resolvents!r}."
        )
    return with_resolvents(int(count))
