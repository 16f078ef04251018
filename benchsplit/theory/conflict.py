"""Never print a theorem that one of our own counterexamples contradicts.

The checker accepts a proof of the traced iteration, and the counterexamples run the step function itself. If
the two disagree, the step has misled the trace or this program has a fault. Then neither can be trusted.
"""

from fractions import Fraction
from itertools import product
from typing import NoReturn

from benchsplit.core.errors import InputError
from benchsplit.theory.exact import checker
from benchsplit.theory.exact.algebra import value_at
from benchsplit.theory.exact.checker import Document, Domain
from benchsplit.theory.search.examples import GROWS, Counterexample, worst_example
from benchsplit.theory.tracing.iteration import in_floats
from benchsplit.theory.tracing.statement import Subject

# A proof over an interval comes in pieces. Each is tested near both ends of its interval, and in the middle.
_SAMPLED_AT = Fraction(1, 16), Fraction(1, 2), Fraction(15, 16)


class ConflictError(InputError):
    """A proof and a counterexample contradict each other. A command then exits with status 1."""


def require_no_conflict(subject: Subject, proof: Document, example: Counterexample | None = None) -> None:
    """Raise a ConflictError if a linear problem does what the proof rules out.

    `example` is the counterexample with the smallest step, if one has been found already.
    """
    for piece in checker.pieces(proof):
        proved_step = checker.parse(piece["step"] or "1")  # a method without B has the same proof at any step
        rate = 1.0 if piece["rate"] is None else float(Fraction(piece["rate"]))
        # t and r are the values that run over intervals, such as λ and a parameter.
        for t, r in product(*map(_samples, checker.box_of(piece).sides)):
            point, step = subject.at(t, r), float(value_at(proved_step, t, r=r))
            covers_example = example and piece["smaller_steps"] and example.threshold <= step
            if covers_example:
                _refuse(point, "diverges at a step that the proof covers")
            radius, _ = worst_example(in_floats(point.method), step, float(point.relax), point.assumptions)
            if radius > GROWS:
                _refuse(point, "diverges at the proved step")
            if radius > GROWS * rate:
                _refuse(point, "is slower than its rate")


def _samples(interval: Domain) -> list[Fraction]:
    """The values to test: three, or one if the interval is a single point."""
    return sorted({interval.low + share * (interval.high - interval.low) for share in _SAMPLED_AT})


def _refuse(point: Subject, behaviour: str) -> NoReturn:
    raise ConflictError(
        f"No theorem is printed for {point.method.name} at λ = {float(point.relax):.4g}. A proof was found, "
        f"but a linear problem of the same class {behaviour}. Check that the step function does the same on "
        "every problem and every kind of array. If it does, this is a fault in benchsplit: please report it."
    )
