"""Write a proof so that it is as short as possible in print, and measure its length.

A quadratic form can be written as a sum of squares in many ways, and some have much simpler coefficients. The
proof's file holds two such sums: the `floor` that V exceeds, and the `decrease` by which V falls. Its
`controlled` vectors are simple combinations of those in the decrease, such as y − x, and so they tend to 0.
"""

import math
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import compress
from typing import NamedTuple

import numpy as np

from benchsplit.theory.exact import checker
from benchsplit.theory.exact.algebra import Squares, Vector, combination, echelon
from benchsplit.theory.exact.checker import Document, Domain, Number, parse
from benchsplit.theory.exact.whole_squares import whole_squares
from benchsplit.theory.exact.writing import checked, texts, without_margin
from benchsplit.theory.search.program import CLAIMS, LyapunovProgram
from benchsplit.theory.tracing.statement import Statement

_BEAM = 3  # how many orders of the squares are kept at each stage
_SYMBOL = 3  # the characters that a vector's name and its sign take
_NAMED_TERM = 30  # a term of V or an inequality counts for this much more, as a reader has to understand it
_MAX_DIGITS = 5  # of a numerator or a denominator that a reader can still work with
_EXTRA_DIGIT = 20  # each digit beyond those counts for this many characters, about one more square


def readable(
    statement: Statement, program: LyapunovProgram, unknowns: Sequence[Number] | Vector
) -> Document | None:
    """The checked proof with these unknowns, with its squares completed in the order that reads best."""
    proof = without_margin(statement, program, unknowns)
    if proof is None:
        return None
    proof = proof | {"controlled": _controlled(proof)}
    decreases = [{"decrease": _reordered(proof["decrease"], statement.domain)}]
    floors = [_tidy_floor(proof, statement.domain)]
    # Where completing the squares gives long fractions, more squares with whole coefficients may read better.
    if statement.subject.interval is None:
        if _has_long_numbers(decreases[0]):
            decreases += _in_whole_squares(proof, "decrease", "descent")
        if _has_long_numbers(floors[0]):
            floors += _in_whole_squares(proof, "floor", "bound")
    best = min((proof | decrease | floor for decrease in decreases for floor in floors), key=length)
    # The list of controlled vectors only helps the reader, so it is dropped if the checker cannot confirm it.
    confirmed = checked(best) or checked(best | {"controlled": None})
    return proof | {"controlled": None} if confirmed is None else confirmed


def length(proof: Document) -> int:
    """About how many characters the proof's own formulas take in print, with a penalty for long numbers."""
    squares = [*proof["decrease"], *proof["bound"]["squares"], *proof["descent"]["squares"]]
    if not _is_its_own_floor(proof):
        squares += proof["floor"]
    named = [term["weight"] for term in proof["lyapunov"]]
    named += [used["multiplier"] for claim in CLAIMS for used in proof[claim]["inequalities"]]
    numbers = [*named, *(proof["values"] or [])]
    numbers += [text for square in squares for text in (square["weight"], *square["of"])]
    characters = _NAMED_TERM * len(named) + sum(_SYMBOL + len(text) for text in numbers if text != "0")
    return characters + _EXTRA_DIGIT * _extra_digits(numbers)


def has_small_numbers(proof: Document) -> bool:
    """Whether every numerator and denominator that the proof prints is short enough to check by hand."""
    return not _has_long_numbers([proof[key] for key in ("lyapunov", "values", "floor", "decrease", *CLAIMS)])


def _has_long_numbers(part: object) -> bool:
    return _extra_digits(part) > 0


def _extra_digits(part: object) -> int:
    """The digits beyond `_MAX_DIGITS`, over all the whole numbers in a part of a proof."""
    return sum(max(0, len(digits) - _MAX_DIGITS) for digits in re.findall(r"\d+", str(part)))


def _tidy_floor(proof: Document, domain: Domain) -> Document:
    """New entries for the proof, with a shorter floor. If V equals its floor, it gets the same squares."""
    if _is_its_own_floor(proof):
        return {"floor": proof["floor"]}
    floor = _reordered(proof["floor"], domain)
    has_function_values = any(map(parse, proof["values"] or []))
    v_may_exceed_floor = bool(proof["bound"]["inequalities"]) or has_function_values
    if v_may_exceed_floor:
        return {"floor": floor}
    return {"floor": floor, "lyapunov": [square | {"with": square["of"]} for square in floor]}


def _in_whole_squares(proof: Document, key: str, claim: str) -> list[Document]:
    """New entries for the proof, if the squares under `key` can be written with whole coefficients.

    With simple vectors Y that span those squares, `key` becomes ε·Σ‖Y‖². The rest joins the claim's identity.
    """
    weights = [parse(square["weight"]) for square in proof[key]]
    roots = np.array([[*map(parse, square["of"])] for square in proof[key]], object)
    basis = np.array(list(echelon(roots).values()))
    controlled_form_a_basis = claim == "descent" and len(proof["controlled"]) == len(basis)
    if controlled_form_a_basis:  # and they are simpler than the one that elimination gives
        basis = np.array([[*map(parse, row)] for row in proof["controlled"]], object)
    solved = echelon(np.hstack([basis.T, roots.T]))  # the roots' coordinates on the basis
    if len(solved) != len(basis):
        return []
    coordinates = np.array(list(solved.values()))[:, len(basis) :]
    matrix = coordinates * weights @ coordinates.T

    lowest = np.linalg.eigvalsh(matrix.astype(float))[0]
    epsilon = Fraction(10) ** math.floor(math.log10(max(lowest / 2, 10**-_MAX_DIGITS)))
    squares = whole_squares(matrix - epsilon * np.eye(len(basis), dtype=object))
    if squares is None:
        return []
    rest = [{"weight": str(weight), "of": texts(root)} for weight, root in squares]
    changes = {
        key: [{"weight": str(epsilon), "of": texts(row)} for row in basis],
        claim: proof[claim] | {"basis": [*map(texts, basis)], "squares": rest},
    }
    return [changes | {"controlled": None} if claim == "descent" else changes]


def _is_its_own_floor(proof: Document) -> bool:
    return bool(proof["lyapunov"] == [square | {"with": square["of"]} for square in proof["floor"]])


def _controlled(proof: Document) -> list[list[str]]:
    """Simple vectors that are combinations of those squared in the decrease, as rows of the file.

    From them a reader sees at once that the residual tends to 0. The candidates are the entries of the
    residual, the operators' values and the moves.
    """
    hypotheses = checker.Hypotheses(proof)
    run, domain = hypotheses.run, hypotheses.domain
    candidates = [*run.residuals[0], *run.residuals[1], *(call.value for call in run.window(0)[1])]
    candidates += map(checker.minus, run.iterates[1], run.iterates[0])
    candidates.sort(key=lambda vector: sum(_SYMBOL + len(str(c).lstrip("-")) for c in vector.values()))
    chosen: list[checker.Combination] = []
    for vector in compress(candidates, domain.spans(hypotheses.squared_in_decrease(0), candidates)):
        if not domain.spans(chosen, [vector])[0]:
            chosen.append(vector)
    return [texts(vector.get(symbol, 0) for symbol in run.window_symbols) for vector in chosen]


def _reordered(squares: list[Document], domain: Domain) -> list[Document]:
    """The same quadratic form, with its squares completed in the order that prints shortest.

    Completing the square in symbol n turns a form with the matrix M into Mₙₙ⟨root, ·⟩², where root = Mₙ/Mₙₙ,
    plus a form without that symbol. A beam search tries each symbol next, and keeps the best few orders.
    """
    given = [(parse(square["weight"]), np.array([*map(parse, square["of"])], object)) for square in squares]
    roots = [root for _, root in given]
    matrix = [combination([weight * root[n] for weight, root in given], roots) for n in range(len(roots[0]))]
    beam = [_PartialSum([], matrix)]
    while beam and not beam[0].is_complete:
        # Orders that reach the same squares are one candidate. Others are all kept, even if their costs tie.
        candidates = {longer.key: longer for partial in beam for longer in partial.extensions(domain)}
        beam = sorted(candidates.values(), key=lambda candidate: candidate.cost)[:_BEAM]
    best = min([given, *(partial.squares for partial in beam)], key=_characters)
    return [{"weight": str(weight), "of": texts(root)} for weight, root in best]


class _PartialSum(NamedTuple):
    """A quadratic form as the squares taken out so far, plus the matrix of what remains."""

    squares: Squares
    remainder: list[Vector]

    @property
    def is_complete(self) -> bool:
        return not any(any(row) for row in self.remainder)

    @property
    def key(self) -> frozenset[tuple[str, ...]]:
        return frozenset((str(weight), *map(str, root)) for weight, root in self.squares)

    @property
    def cost(self) -> float:
        """The characters so far, plus a guess at those to come: a quarter of the remainder's."""
        return _characters(self.squares) + _characters([(0, row) for row in self.remainder]) / 4

    def extensions(self, domain: Domain) -> Iterator["_PartialSum"]:
        """With one more square, for each symbol whose square has a positive weight."""
        for n, row in enumerate(self.remainder):
            if row[n] and domain.positive(row[n]):
                root = combination([1 / row[n]], [row])
                remainder = [combination([1, -other[n]], [other, root]) for other in self.remainder]
                yield _PartialSum([*self.squares, (row[n], root)], remainder)


def _characters(squares: Squares) -> int:
    """Vectors whose coefficients are equal or opposite are printed together, with that coefficient once."""
    total = 0
    for weight, root in squares:
        # Formulas have no abs(). Taking the later of the two texts gives c and −c the same one.
        sizes = {max(str(entry), str(-entry)) for entry in root if entry}
        total += len(str(weight)) + _SYMBOL * sum(map(bool, root)) + sum(map(len, sizes))
    return total
