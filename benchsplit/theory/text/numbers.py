"""Numbers and formulas as a person would write them: short decimals, and quotients in factors."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from typing import NamedTuple, TypeAlias

from benchsplit.theory.exact.algebra import value_at
from benchsplit.theory.exact.checker import Domain, Formula, Number, parse
from benchsplit.theory.text.markup import SUPERSCRIPTS, as_factor, is_sum, plain_digits

Row: TypeAlias = list[Number]  # a vector's coefficients on the symbols
Summand: TypeAlias = tuple[Number, str]  # a coefficient, and the text that it multiplies

_MAX_DECIMALS = 12


def numbers(texts: Iterable[str]) -> Row:
    """A row of a proof's file."""
    return [parse(text) for text in texts]


def decimal(value: Fraction) -> str:
    """A value that a user might have typed: a decimal where one is exact, and otherwise a fraction."""
    sign, size = "−" if value < 0 else "", abs(value)
    if not _is_decimal(size):
        return sign + _as_fraction(size)
    whole, part = divmod(int(size * 10**_MAX_DECIMALS), 10**_MAX_DECIMALS)
    return sign + f"{whole}.{part:0{_MAX_DECIMALS}d}".rstrip("0").rstrip(".")


def _is_decimal(value: Fraction) -> bool:
    return not 10**_MAX_DECIMALS % value.denominator


def _as_fraction(size: Fraction) -> str:
    return rf"\frac{{{size.numerator}}}{{{size.denominator}}}" if size.denominator > 1 else str(size)


def python_text(
    number: Number, names: str | Sequence[str], inside: Fraction | Sequence[Fraction] = Fraction(1)
) -> str:
    """A formula as Python arithmetic, in factors that are positive at the point `inside`.

    `names` and `inside` each give one item for t, or one for t and one for r.
    """
    if isinstance(number, Fraction):
        return str(number)
    name_of = dict(zip("tr", [names] if isinstance(names, str) else names, strict=False))
    t, r, *_ = (inside, Fraction()) if isinstance(inside, Fraction) else (*inside, Fraction())
    quotient = _factored(str(number), (t, r))
    above, below = (_written_factors(side) for side in (quotient.above, quotient.below))
    stands_alone = len(above) == 1 and not below and not quotient.is_negative
    text = above[0] if stands_alone else "*".join(map(as_factor, above)) or "1"
    if below:
        text += f"/({'*'.join(map(as_factor, below))})" if len(below) > 1 else f"/{as_factor(below[0])}"
    text = re.sub(f"[{SUPERSCRIPTS}]+", lambda found: "**" + plain_digits(found[0]), text)
    text = re.sub(r"(?<=[\dt])(?=[tr])", "*", text)  # as in 2tr
    text = re.sub("[tr]", lambda found: name_of[found[0]], text).replace("−", "-")
    return f"-{text}" if quotient.is_negative else text


@dataclass(frozen=True)
class Notation:
    """Writes numbers that may depend on t and r. Each factor is positive in the middle of the domain."""

    letters: Sequence[str] = ()  # that stand for t and r
    domain: Domain = field(default_factory=Domain)

    def number(self, number: Number) -> str:
        """The number alone."""
        is_negative, size = self._sign_and_size(number, in_decimals=False)
        return f"−{as_factor(size)}" if is_negative else size

    def value(self, number: Number) -> str:
        """Likewise, but as a decimal where that is exact."""
        return decimal(number) if isinstance(number, Fraction) else self.number(number)

    def times(self, number: Number, term: str) -> str:
        """One term with its coefficient."""
        return self.sum([(number, term)])

    def sum(self, terms: Iterable[Summand]) -> str:
        """The sum of coefficient × term, led by a positive term if it has one."""
        present = [(number, term) for number, term in terms if number]
        in_decimals = _are_shorter_as_decimals([number for number, _ in present])
        signed = [(*self._sign_and_size(number, in_decimals), term) for number, term in present]
        first_positive = next((n for n, (is_negative, _, _) in enumerate(signed) if not is_negative), None)
        if first_positive is not None:
            signed.insert(0, signed.pop(first_positive))
        text = ""
        for is_negative, size, term in signed:
            if text:
                text += " − " if is_negative else " + "
            elif is_negative:
                text = "−"
            if size != "1":
                text += as_factor(size) + as_factor(term)
            else:
                text += as_factor(term) if is_negative else term
        return text or "0"

    def factors(self, number: Number) -> dict[str, Number]:
        """The irreducible polynomials in the number's numerator and denominator, by their text."""
        if not isinstance(number, Formula):
            return {}
        quotient = _factored(str(number), self._middle)
        bases = [factor.base for factor in (*quotient.above, *quotient.below)]
        return {self._lettered(_polynomial_text(base)): base for base in bases if isinstance(base, Formula)}

    @property
    def _middle(self) -> tuple[Fraction, Fraction]:
        of_t, of_r = ((side.low + side.high) / 2 for side in self.domain.sides)
        return of_t, of_r

    def _lettered(self, text: str) -> str:
        return text.translate(str.maketrans(dict(zip("tr", self.letters, strict=False))))

    def _sign_and_size(self, number: Number, in_decimals: bool) -> tuple[bool, str]:
        if not isinstance(number, Formula):
            size = abs(Fraction(number))
            return number < 0, decimal(size) if in_decimals else _as_fraction(size)

        def product(side: list[_Factor]) -> str:
            factors = _written_factors(side)
            return self._lettered(factors[0] if len(factors) == 1 else "".join(map(as_factor, factors)))

        is_negative, above, below = _factored(str(number), self._middle)
        numerator = product(above) or "1"
        return is_negative, rf"\frac{{{numerator}}}{{{product(below)}}}" if below else numerator


def _are_shorter_as_decimals(coefficients: list[Number]) -> bool:
    """A sum mixes no decimals with fractions, so this is asked of all its constants together."""
    sizes = [abs(number) for number in coefficients if isinstance(number, Fraction)]
    return all(map(_is_decimal, sizes)) and sum(len(str(size)) - len(decimal(size)) for size in sizes) > 0


# ---- Factors ----


class _Factor(NamedTuple):
    base: Number  # a whole number, or a polynomial with whole coefficients
    power: int


class _Quotient(NamedTuple):
    is_negative: bool
    above: list[_Factor]
    below: list[_Factor]


@cache
def _factored(text: str, middle: tuple[Fraction, Fraction]) -> _Quotient:
    """A formula in factors. None is negative where t and r have the values `middle`."""
    import sympy

    variables = sympy.symbols("t r")
    constant, sides = Fraction(1), []
    for side, exponent in zip(sympy.fraction(sympy.cancel(sympy.sympify(text))), (1, -1), strict=True):
        scale, irreducible = sympy.Poly(side, *variables).factor_list()
        constant *= Fraction(int(scale.p), int(scale.q)) ** exponent
        factors = []
        for polynomial, power in irreducible:
            base = parse(str(polynomial.as_expr()))
            if value_at(base, middle[0], r=middle[1]) < 0:
                base, constant = -base, constant * (-1) ** power
            factors.append(_Factor(base, power))
        factors.sort(key=_by_degree_then_constant)
        sides.append(factors)
    for factors, whole in zip(sides, (abs(constant.numerator), constant.denominator), strict=True):
        if whole != 1:
            factors.insert(0, _Factor(whole, 1))
    return _Quotient(constant < 0, *sides)


def _by_degree_then_constant(factor: _Factor) -> tuple[tuple[int, ...], Fraction]:
    """The order in which a person writes factors, as in t(2 − t)(3 − t)(1 + t²)."""
    return max(factor.base.top), abs(value_at(factor.base, 0))


def _written_factors(factors: list[_Factor]) -> list[str]:
    texts = []
    for base, power in factors:
        text = _polynomial_text(base) if isinstance(base, Formula) else str(base)
        texts.append(_raised(f"({text})" if is_sum(text) else text, power) if power > 1 else text)
    return texts


def _polynomial_text(polynomial: Formula) -> str:
    """Such as "4 − 3t + t²". It runs from the highest power down if that avoids a leading minus."""
    terms = sorted(polynomial.top.items())
    (_, lowest), (_, highest) = terms[0], terms[-1]
    if lowest < 0 < highest:
        terms.reverse()
    text = ""
    for powers, coefficient in terms:
        monomial = "".join(_raised(letter, n) for letter, n in zip("tr", powers, strict=False) if n)
        size = "" if abs(coefficient) == 1 and monomial else str(abs(coefficient))
        text += f" {'−' if coefficient < 0 else '+'} {size}{monomial}"
    return text.removeprefix(" + ") if terms[0][1] > 0 else "−" + text.removeprefix(" − ")


def _raised(base: str, power: int) -> str:
    return base if power == 1 else base + "".join(SUPERSCRIPTS[int(digit)] for digit in str(power))
