"""Replace a proof at one point by one that a person can follow, at the same step or at a smaller one."""

from collections.abc import Iterator
from fractions import Fraction

from benchsplit.core.errors import InputError
from benchsplit.theory.exact.checker import Document, parse
from benchsplit.theory.search.fitting import simplest_fraction
from benchsplit.theory.search.readable import has_small_numbers, length, readable
from benchsplit.theory.search.sparse import PointProgram, simplest_unknowns, thinned, vocabulary
from benchsplit.theory.tracing.statement import Statement, Subject

_SHORT = 500  # characters, as `length` counts them. That fits half a page, so nothing shorter is sought
_MUCH_SHORTER = 0.8  # the step size is lowered only for a proof whose length is at most this share
_KEPT_MARGINS = 0.0, 0.4  # see `simplest_unknowns`

# Ranges of shares of the largest step. The simplest fraction in each is tried in turn, so that at most
# half of the step is given up.
_SMALLER_STEPS = [(Fraction(low, 100), Fraction(high, 100)) for low, high in ((90, 98), (75, 89), (50, 74))]


def shorter(subject: Subject, proof: Document, smaller: bool = False) -> Document | None:
    """A checked proof that is easier to read than this one, or None.

    Args:
        subject: What the proof is about.
        proof: A proof of convergence at one point.
        smaller: Whether to give up part of the step for it.
    """
    if subject.interval or subject.assumptions.linear or proof["rate"] is not None:
        return None
    if smaller:
        return _at_a_smaller_step(subject, proof)
    step = parse(proof["step"] or "1")  # a method without B has the same proof at any step
    found = _shortest_at(subject, step)
    return found if found is not None and length(found) < length(proof) else None


def _at_a_smaller_step(subject: Subject, proof: Document) -> Document | None:
    """Try ever smaller steps, until one has a proof whose numbers are short enough to check by hand."""
    if proof["step"] is None or _is_easy_to_read(proof):
        return None
    largest, best = parse(proof["step"]), proof
    for low, high in _SMALLER_STEPS:
        found = _shortest_at(subject, simplest_fraction(low * largest, high * largest))
        if found is not None and _is_much_easier(found, best):
            best = found
        if has_small_numbers(best):
            break
    return None if best is proof else best


def _is_easy_to_read(proof: Document) -> bool:
    return length(proof) <= _SHORT and has_small_numbers(proof)


def _is_much_easier(found: Document, best: Document) -> bool:
    if has_small_numbers(found) != has_small_numbers(best):
        return has_small_numbers(found)
    return length(found) <= _MUCH_SHORTER * length(best)


def _shortest_at(subject: Subject, step: Fraction) -> Document | None:
    try:
        statement = subject.statement(step)
    except InputError:  # a method need not be defined at every step
        return None
    found = []
    for proof in _sparse_proofs(statement):
        if _is_easy_to_read(proof):
            return proof
        found.append(proof)
    return min(found, key=length, default=None)


def _sparse_proofs(statement: Statement) -> Iterator[Document]:
    """Proofs with few terms, few inequalities and the simplest numbers that work."""
    every_term = vocabulary(statement)
    for shape in thinned(every_term, [every_term.program(statement)]):
        program = shape.program(statement)
        for kept_margin in _KEPT_MARGINS:
            unknowns = simplest_unknowns(program, {Fraction(): PointProgram.of(program)}, kept_margin)
            proof = None if unknowns is None else readable(statement, program, unknowns)
            if proof is not None and not proof["open_step"]:  # which would leave out this very step
                yield proof
