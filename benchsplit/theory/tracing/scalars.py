"""Numbers on which a user's step runs without rounding.

For a proof, the step is given γ, λ, β and its parameters as `Exact` numbers. Two things then make one run
speak for many. A number has units, so `min(step, 1)` is refused: its result would depend on the size of γ.
And a number may be a formula in t, so a comparison is refused unless it has one answer on the whole interval.
"""

import math
import operator
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import Any, NamedTuple, NoReturn

from benchsplit.core.errors import InputError
from benchsplit.theory.exact.algebra import value_at
from benchsplit.theory.exact.checker import Domain, Formula, Number

# A float counts as typed by a person if it is a decimal with at most this many digits, or a quotient with at
# most this denominator. The result of a rounded computation passes by chance about once in a million times.
_TYPED_DIGITS, _TYPED_DENOMINATOR = 10, 1000

NOT_SCALE_FREE = "it depends on γ and β, and not only on γ/β"


class ScalingError(InputError):
    """The step mixes quantities of different units."""

    def __init__(self) -> None:
        super().__init__(NOT_SCALE_FREE)


class RoundedError(InputError):
    """A float is no number that somebody typed."""

    def __init__(self, number: float) -> None:
        super().__init__(f"the number {number!r} is no short decimal or simple quotient")
        self.number = number


def as_typed(number: Any) -> Fraction:
    """The number that was typed to give this one: a short decimal such as 0.2, or a quotient such as 4/3."""
    if isinstance(number, Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    number = float(number)
    if not math.isfinite(number):
        raise InputError(f"it computes with {number!r}")
    significant_digits = len(Decimal(repr(number)).normalize().as_tuple().digits)
    if significant_digits <= _TYPED_DIGITS:
        return Fraction(repr(number))
    quotient = Fraction(number).limit_denominator(_TYPED_DENOMINATOR)
    if float(quotient) != number:
        raise RoundedError(number)
    return quotient


def is_typed(number: Any) -> bool:
    try:
        as_typed(number)
    except RoundedError:
        return False
    return True


def around(number: float) -> tuple[Fraction, Fraction]:
    """The decimals of four digits on either side of a nonzero number, such as 1.414 and 1.415 for √2."""
    first_digit = math.floor(math.log10(abs(number)))  # its power of ten
    unit = Fraction(10) ** (first_digit - 3)  # of the fourth digit
    in_units = Fraction(number) / unit
    return (math.ceil(in_units) - 1) * unit, (math.floor(in_units) + 1) * unit


class Units(NamedTuple):
    """The units of a quantity. For example, γKx has step = 1, norm = 1 and dual = 1.

    Attributes:
        step: The power of γ in it.
        norm: The power of ‖K‖ in it.
        dual: The number of times that K has been applied to it, minus the number of times that Kᵀ has.
    """

    step: int = 0
    norm: int = 0
    dual: int = 0

    def times(self, other: "Units", power: int = 1) -> "Units":
        """The units of a product with a quantity in the other units, raised to this power."""
        return Units(*(a + power * b for a, b in zip(self, other, strict=True)))


NO_UNITS = Units()


def _binary(rule: Callable[["Exact", "Exact"], "Exact"], *, reflected: bool = False) -> Any:
    """The method for an arithmetic operator. A plain number on the other side is read as it was typed."""

    def apply(self: "Exact", other: object) -> Any:
        if not isinstance(other, Exact | Real):
            return NotImplemented
        known = other if isinstance(other, Exact) else Exact(as_typed(other))
        return rule(known, self) if reflected else rule(self, known)

    return apply


def _comparison(test: Callable[[Any, Any], bool]) -> Any:
    """The method for a comparison. It is decided by the signs that the difference can take."""

    def apply(self: "Exact", other: Any) -> Any:
        if isinstance(other, float) and math.isinf(other):  # every finite number compares alike
            return test(0.0, other)
        if not isinstance(other, Exact | Real):
            return NotImplemented
        answers = {test(sign, 0) for sign in (self - other).signs()}
        if len(answers) > 1:
            raise InputError(
                "it makes a comparison whose answer changes in the interval. Leave out the value at which it "
                "changes, even as an end: if that is 1, ask for 0.5..0.999 and 1.001..1.5"
            )
        return answers.pop()

    return apply


def _sum(a: "Exact", b: "Exact") -> "Exact":
    if a.value and b.value and a.units != b.units:  # 0 goes with any units
        raise ScalingError
    return Exact(a.value + b.value, a.units if a.value else b.units, a.domain or b.domain)


def _difference(a: "Exact", b: "Exact") -> "Exact":
    return _sum(a, -b)


def _product(a: "Exact", b: "Exact") -> "Exact":
    return Exact(a.value * b.value, a.units.times(b.units), a.domain or b.domain)


def _quotient(a: "Exact", b: "Exact") -> "Exact":
    if b.value and 0 in b.signs():
        raise InputError("it divides by a number that vanishes in the interval")
    return Exact(a.value / b.value, a.units.times(b.units, -1), a.domain or b.domain)


def _rounds(*arguments: object) -> NoReturn:
    raise InputError(
        "it takes a root of γ, λ or a parameter, or turns one into a float, and that would round. "
        "Use only +, −, ×, ÷ and whole powers"
    )


class Exact:
    """A number with units. Unlike units cannot be added or compared, so one run speaks for every γ and ‖K‖.

    The value may be a formula in t and r, and then one run speaks for every point of the domain.
    """

    __array_ufunc__ = None  # makes a NumPy scalar on the left defer to the reflected operation

    def __init__(self, value: Number, units: Units = NO_UNITS, domain: Domain | None = None) -> None:
        self.value, self.units, self.domain = value, units, domain

    __add__ = __radd__ = _binary(_sum)
    __mul__ = __rmul__ = _binary(_product)
    __sub__, __rsub__ = _binary(_difference), _binary(_difference, reflected=True)
    __truediv__, __rtruediv__ = _binary(_quotient), _binary(_quotient, reflected=True)
    __lt__, __le__, __eq__ = map(_comparison, (operator.lt, operator.le, operator.eq))
    __gt__, __ge__ = map(_comparison, (operator.gt, operator.ge))
    __rpow__ = __round__ = _rounds

    def signs(self) -> set[int]:
        """The signs that it may take on the interval. Where none can be excluded, all three."""
        if not isinstance(self.value, Formula):
            return {(self.value > 0) - (self.value < 0)}
        for sign in (1, -1):
            if self.domain and self.domain.nonnegative(sign * self.value):
                return {sign} if self.domain.positive(sign * self.value) else {sign, 0}
        return {-1, 0, 1}

    def __pow__(self, exponent: Any) -> "Exact":
        exact = exponent + Exact(Fraction(0))  # adding 0 turns a plain exponent into an Exact one
        is_whole = not isinstance(exact.value, Formula) and exact.value.denominator == 1
        if not is_whole or exact.units != NO_UNITS:
            _rounds()
        whole = int(exact.value)
        power = Exact(self.value ** abs(whole), NO_UNITS.times(self.units, abs(whole)), self.domain)
        return power if whole >= 0 else _quotient(Exact(Fraction(1)), power)

    def __neg__(self) -> "Exact":
        return Exact(-self.value, self.units, self.domain)

    def __pos__(self) -> "Exact":
        return self

    def __abs__(self) -> "Exact":
        return self if self >= 0 else -self

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __hash__(self) -> int:
        if isinstance(self.value, Formula):
            raise InputError("it looks up the value that runs over the interval. Give that as a number")
        return hash(self.value)

    def __float__(self) -> float:
        _rounds()

    def __format__(self, style: str) -> str:
        return format(self._typical(), style)

    def _typical(self) -> float:
        """Its value in the middle of the interval, for a step that prints or logs its numbers."""
        t, r = ((side.low + side.high) / 2 for side in (self.domain or Domain()).sides)
        return float(value_at(self.value, t, r=r))


class Beta(Exact):
    """β. Unlike other exact numbers it can become a float, so that a step may ask `math.isfinite(beta)`.

    A step that computes with that float is traced wrongly, and replay.py then refuses it.
    """

    def __float__(self) -> float:
        return self._typical()
