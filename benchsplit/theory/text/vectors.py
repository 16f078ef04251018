"""Write a row of coefficients as a short sum of named vectors.

The row of 2z + λy − λx, for example, is written z_{k+1} + z_k once z_{k+1} = z_k + λ(y_k − x_k) has a name.
Each regrouping subtracts an exact multiple of a known row, so the text always stands for the row itself.
"""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

from benchsplit.theory.exact.algebra import powers_of_k
from benchsplit.theory.exact.checker import Number, has_k
from benchsplit.theory.text.markup import as_factor, is_sum
from benchsplit.theory.text.numbers import Notation, Row, Summand

_NAME_LENGTH = 3  # about how many characters a name and its sign take
_BRACKETS_LENGTH = 2  # of the pair around a coefficient


class Named(NamedTuple):
    """A vector with a name, or a short sum of such vectors."""

    text: str
    in_g: bool = False  # whether it lies in G, the space that the linear operator K maps into
    is_value: bool = False  # whether it is a value of an operator, and not a point


class _Part(NamedTuple):
    """A term of a sum."""

    coefficient: Number
    vector: Named


class _Regrouping(NamedTuple):
    """A row as one part plus a rest, and about how many characters the two take."""

    length: int
    part: _Part
    rest: Row


class VectorWriter:
    """Writes rows on these symbols, with any further names that it has learnt."""

    def __init__(self, notation: Notation, symbols: Sequence[Named]) -> None:
        self._notation, self._symbols = notation, symbols
        self._known: list[tuple[Row, Named]] = []

    def learn(self, row: Row, name: Named) -> None:
        """From now on, a sum may use this name for the row."""
        if sum(map(bool, row)) > 1:
            self._known.append((self._padded(row), name))

    def write(self, row: Row) -> str:
        """The shortest sum that a greedy search finds."""
        return self._joined(self._parts(row))

    def inner(self, weight: Number, u: Row, v: Row) -> Summand:
        """The term weight × ⟨u, v⟩. A weight that depends on K goes inside, where it acts on v."""
        if has_k(weight):
            return Fraction(1), f"⟨{self.write(u)}, {self.write([weight * entry for entry in v])}⟩"
        return self.square(weight, u) if u == v else (weight, f"⟨{self.write(u)}, {self.write(v)}⟩")

    def square(self, weight: Number, row: Row) -> Summand:
        """The term weight × ‖row‖². A coefficient moves into the weight, if that is shorter."""
        parts, choices = self._parts(row), []
        for lead in sorted(parts, key=lambda part: -_shift(part.vector)):
            if self._notation.domain.invertible(lead.coefficient):
                others = [_Part(c / lead.coefficient, vector) for c, vector in parts if vector != lead.vector]
                # After the leading vector comes one that is simply subtracted, as in ‖y − x + b/2‖².
                others.sort(key=lambda part: (is_sum(part.vector.text), part.coefficient != -1))
                root = self._joined([_Part(Fraction(1), lead.vector), *others])
                choices.append((weight * lead.coefficient**2, f"‖{root}‖²"))
        choices.append((weight, f"‖{self._joined(parts)}‖²"))
        return min(choices, key=lambda choice: len(self._notation.times(*choice).replace("\\frac", "")))

    def _padded(self, row: Row) -> Row:
        return [*row, *[Fraction()] * (len(self._symbols) - len(row))]

    def _parts(self, row: Row) -> list[_Part]:
        """Take out the best group for as long as that shortens the sum. What is left stays as symbols."""
        rest = self._padded(row)
        coefficients: dict[Named, Number] = {}
        while True:
            best = min(self._regroupings(rest), key=lambda regrouping: regrouping.length, default=None)
            if best is None or best.length >= _length(rest):
                break
            coefficients[best.part.vector] = coefficients.get(best.part.vector, 0) + best.part.coefficient
            rest = best.rest
        terms = [*coefficients.items(), *zip(self._symbols, rest, strict=True)]
        parts = [_Part(coefficient, vector) for vector, coefficient in terms if coefficient]
        # A sum begins with the vectors that are simply added, and ends with the brackets.
        return sorted(parts, key=lambda part: (is_sum(part.vector.text), part.coefficient != 1))

    def _joined(self, parts: list[_Part]) -> str:
        return self._notation.sum(term for part in parts for term in _with_k(part))

    def _regroupings(self, row: Row) -> Iterator[_Regrouping]:
        present = [n for n, entry in enumerate(row) if entry]
        present.sort(key=lambda n: _shift(self._symbols[n]))
        known = [(group, name) for group, name in self._known if _has_all_symbols_of(row, group)]
        for group, name in [*known, *self._differences(present)]:
            for n in present:  # the multiple of the group that clears symbol n
                factor = self._quotient(row[n], group[n])
                if factor is not None:
                    rest = [entry - factor * g if g else entry for entry, g in zip(row, group, strict=True)]
                    length = _length([factor, *rest]) + (_NAME_LENGTH if is_sum(name.text) else 0)
                    yield _Regrouping(length, _Part(factor, name), rest)
        yield from self._common_factors(row, present)

    def _quotient(self, entry: Number, in_group: Number) -> Number | None:
        """entry/in_group, or None if that would divide by K or by a number that can vanish."""
        if not in_group:
            return None
        if entry in (in_group, -in_group):
            return Fraction(1 if entry == in_group else -1)
        return entry / in_group if self._notation.domain.invertible(in_group) else None

    def _differences(self, present: list[int]) -> Iterator[tuple[Row, Named]]:
        """A difference reads well between two points, or between two values."""
        for i, j in combinations(present, 2):
            earlier, later = self._symbols[i], self._symbols[j]
            if (earlier.in_g, earlier.is_value) == (later.in_g, later.is_value):
                row: Row = [Fraction((n == j) - (n == i)) for n in range(len(self._symbols))]
                yield row, later._replace(text=f"{later.text} − {earlier.text}")

    def _common_factors(self, row: Row, present: list[int]) -> Iterator[_Regrouping]:
        """Brackets around the vectors whose coefficients are a factor or its double, as in λ(2x − y − z)."""
        for i in present:
            factor, in_g = row[i], self._symbols[i].in_g
            multiples = {
                j: multiple
                for j in reversed(present)
                for multiple in (1, -1, 2, -2)
                if self._symbols[j].in_g == in_g and row[j] == multiple * factor
            }
            if len(multiples) > 1 and factor not in (1, -1):
                first_multiple = next(iter(multiples.values()))
                sign = 1 if first_multiple > 0 else -1  # so that the bracket does not open with a minus
                inside = [
                    (Fraction(sign * multiple), self._symbols[j].text) for j, multiple in multiples.items()
                ]
                rest = [Fraction() if j in multiples else entry for j, entry in enumerate(row)]
                length = _length([factor, *rest]) + _NAME_LENGTH * (len(multiples) - 1)
                yield _Regrouping(length, _Part(sign * factor, Named(self._notation.sum(inside), in_g)), rest)


def _has_all_symbols_of(row: Row, group: Row) -> bool:
    return all(entry for entry, in_group in zip(row, group, strict=True) if in_group)


def _shift(vector: Named) -> int:
    """How many iterations after k the vector is."""
    found = re.search(r"k([+−]\d+)", vector.text)
    return int(found[1].replace("−", "-")) if found else 0


def _length(row: Row) -> int:
    """About how many characters the sum takes."""
    coefficients = [entry for entry in row if entry and entry not in (1, -1)]
    return _NAME_LENGTH * sum(map(bool, row)) + sum(
        _BRACKETS_LENGTH + len(str(c).lstrip("-")) for c in coefficients
    )


def _with_k(part: _Part) -> Iterator[Summand]:
    """The symbol s in a coefficient is K or its adjoint, whichever can act on the vector."""
    for power, coefficient in powers_of_k(part.coefficient).items():
        text, in_g = part.vector.text, part.vector.in_g
        for applied in range(power):
            text = ("K^*" if in_g else "K") + (text if applied else as_factor(text))
            in_g = not in_g
        yield coefficient, text
