"""Find a step's limit as a formula in λ over a whole interval, with its proof. The search knows no method.

1. At three values of λ, take a step somewhat below the largest certified one. Drop as many of V's terms and
   of the inequalities as a proof of that step can spare (sparse.py). What is left is called a shape, and the
   largest step that it can prove is its edge.
2. At twelve values, find the exact largest step of a shape (exact_edge.py). If it is a rational function of
   λ, read it off, with V and the multipliers. This gives 2(2 − λ)/(3 − λ)² for `wxc`.
3. If no shape has such an edge, take the simplest formula a little below one, and the simplest V and
   multipliers that prove it.

Every candidate goes to the checker, so the shares below affect only whether a formula is found.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from benchsplit.core.errors import InputError
from benchsplit.theory.exact.algebra import degrees, numerator_coefficients, value_at
from benchsplit.theory.exact.checker import Document, Formula, Number, parts
from benchsplit.theory.findings import own_bound
from benchsplit.theory.search.edge import edge
from benchsplit.theory.search.exact_edge import ExactEdge
from benchsplit.theory.search.fitting import function_through, simplest_fraction, simplest_function
from benchsplit.theory.search.program import LyapunovProgram
from benchsplit.theory.search.readable import readable
from benchsplit.theory.search.sparse import PointProgram, Shape, simplest_unknowns, thinned, vocabulary
from benchsplit.theory.tracing.iteration import in_floats
from benchsplit.theory.tracing.statement import Subject

# As shares of the interval. They are irregular, so as to miss values such as λ = 1, where terms cancel.
_THINNED_AT = 0.13, 0.57, 0.87
_SAMPLED_AT = 0.57, 0.87, 0.13, 0.31, 0.76, 0.22, 0.42, 0.66, 0.06, 0.94, 0.01, 0.99
_SAMPLE_LEEWAY = 0.002  # within which each becomes a simple fraction

_SAME_STEP = 0.01  # relative. A bound and an edge that are this close are taken to be the same
_KEPT_SHARES = 0.97, 0.85, 0.7  # stage 1 tries each of these shares of the largest certified step
_BELOW_EDGE = (0.9, 0.99), (0.75, 0.97)  # where a formula may lie, as shares of a shape's largest step
_SHAPES_BELOW_EDGE = 2  # only the smallest are tried, since each attempt takes seconds
_KEPT_MARGIN = 0.25  # in stage 3, the choice of each number must leave this share of the margin
_UNCERTAIN_END = 0.02  # the share by which the interval's upper end, which was found numerically, may be off
_MAX_POLES = 10  # of all the unknowns. With more, completing the squares takes minutes and fills pages
_FALLS_TO_ZERO = 1 / 4  # an edge is taken to end at 0 if it ends below this share of its value in the middle
_SCREENED_VALUES = 60  # at which `_seems_to_hold` tests a candidate
_ROUNDING_ERROR = 1e-9  # relative. A negative eigenvalue up to this size may really be 0


def closed_form(subject: Subject) -> Document | None:
    """A checked proof on the subject's open interval, whose upper end is moved to where the proof ends."""
    if subject.assumptions.linear:
        return None
    try:
        return next((proof for proof in _FormulaSearch(subject).attempts() if proof is not None), None)
    except (InputError, ArithmeticError):  # its step cannot be traced somewhere, or a formula has a pole
        return None


class _FormulaSearch:
    """The three stages above. Throughout, `at` is a value of λ."""

    def __init__(self, subject: Subject) -> None:
        self.subject, self.domain = subject, subject.domain
        self.samples = [self._simple_value_near(share) for share in _SAMPLED_AT]
        self.thinned_at = [self._simple_value_near(share) for share in _THINNED_AT]

    def attempts(self) -> Iterator[Document | None]:
        """A proof or None for each attempt, the most desirable first."""
        statement = self.subject.statement(Fraction(1))
        if not statement.covers_smaller_steps:
            return
        every_term = vocabulary(statement)
        if not statement.traced.has_step_unit:  # then there is no limit to find, and only V is sought
            for shape in self._thinned(every_term, dict.fromkeys(self.thinned_at, 1.0)):
                yield self._with_simplest_numbers(shape, Fraction(1), _KEPT_MARGIN)
            return

        edges = {at: edge(self.subject.at(at)) or 0.0 for at in self.thinned_at}
        if not all(edges.values()):
            return
        # A formula is of no use where the method's own bound says more, so the search stays above that.
        own_bounds = {at: self._provable_own_bound(at, largest) for at, largest in edges.items()}
        shapes: list[Shape] = []
        for share in _KEPT_SHARES:
            steps = {at: max(share * edges[at], (1 - _SAME_STEP) * own_bounds[at]) for at in edges}
            for shape in self._thinned(every_term, steps):
                if _parts_of(shape) not in map(_parts_of, shapes):
                    shapes.append(shape)
                    yield self._at_the_edge(shape)
        for shape in sorted(shapes, key=lambda shape: len(_parts_of(shape)))[:_SHAPES_BELOW_EDGE]:
            yield from self._below_the_edge(shape, own_bounds)

    def _simple_value_near(self, share: float) -> Fraction:
        low, width = self.domain.low, self.domain.high - self.domain.low
        below, above = Fraction(share - _SAMPLE_LEEWAY), Fraction(share + _SAMPLE_LEEWAY)
        return simplest_fraction(low + width * below, low + width * above)

    def _provable_own_bound(self, at: Fraction, largest: float) -> float:
        """The method's bound at this value, or 0 if it is clearly beyond the largest certified step."""
        point = self.subject.at(at)
        bound = own_bound(in_floats(point.method), float(point.relax), point.assumptions) or 0.0
        return bound if bound <= (1 + _SAME_STEP) * largest else 0.0

    def _program(self, shape: Shape, at: Fraction, step: Fraction) -> LyapunovProgram:
        return shape.program(self.subject.at(at).statement(step), at)

    def _thinned(self, shape: Shape, steps: dict[Fraction, float]) -> Iterator[Shape]:
        programs = [self._program(shape, at, Fraction(f"{step:.4g}")) for at, step in steps.items()]
        return thinned(shape, programs)

    def _edge(self, shape: Shape, at: Fraction) -> ExactEdge:
        return ExactEdge(partial(self._program, shape, at), self.subject.assumptions.cocoercive)

    def _at_the_edge(self, shape: Shape) -> Document | None:
        """The proof whose step is the shape's exact edge, if that is a rational function."""
        exact_values, failures = {}, 0
        for at in self.samples:
            found = self._edge(shape, at).exact()
            if found is not None:
                exact_values[at] = found
            else:
                failures += 1
                if failures > 1:  # one failure may be a value at which Newton's method stalls
                    return None

        formulas = []
        for column in zip(*exact_values.values(), strict=True):  # the step, and then each unknown
            rational = {
                at: value for at, value in zip(exact_values, column, strict=True) if value is not None
            }
            is_nearly_always_rational = len(rational) >= len(exact_values) - 1
            formulas.append(function_through(rational) if is_nearly_always_rational else None)
        step, *unknowns = formulas
        if step is None:
            return None
        # An unknown without a formula is not unique at the edge, and so it is free to be chosen.
        known = {n: formula for n, formula in enumerate(unknowns) if formula is not None}
        return self._with_simplest_numbers(shape, step, 0.0, known)

    def _below_the_edge(self, shape: Shape, own_bounds: dict[Fraction, float]) -> Iterator[Document | None]:
        """Proofs whose step is the simplest formula in a band below the shape's edge."""
        edges = {at: self._edge(shape, at).largest for at in self.samples}
        if not all(edges.values()):
            return
        near_middle, near_end = self.samples[0], max(self.samples)
        falls_to_zero = edges[near_end] < _FALLS_TO_ZERO * edges[near_middle]
        for low, high in _BELOW_EDGE:
            band = {at: (max(low * edges[at], own_bounds.get(at, 0)), high * edges[at]) for at in edges}
            if falls_to_zero:  # it may fall more steeply than any formula can, so any step will do there
                band |= {at: (0.0, high * edges[at]) for at in edges if at > max(self.thinned_at)}
                band[self.domain.high] = 0.0, 0.0
            step = simplest_function(band)
            if step is not None:
                yield self._with_simplest_numbers(shape, step, _KEPT_MARGIN)

    def _with_simplest_numbers(
        self, shape: Shape, step: Number, keep: float, known: dict[int, Number] | None = None
    ) -> Document | None:
        steps = {at: value_at(step, at) for at in self.samples}
        if min(steps.values()) <= 0:
            return None
        points = {at: PointProgram.of(self._program(shape, at, size)) for at, size in steps.items()}
        # The equalities are the same at every step. They are taken at 1, which has no zero in the interval.
        program = shape.program(self.subject.statement(Fraction(1)))
        unknowns = simplest_unknowns(program, points, keep, known)
        if unknowns is None or _pole_count(list(unknowns)) > _MAX_POLES:
            return None
        return self._checked(shape, step, list(unknowns))

    def _checked(self, shape: Shape, step: Number, unknowns: list[Number]) -> Document | None:
        """The proof on the first of the candidate intervals for which the checker accepts it."""
        assert self.subject.interval is not None
        for high in self._upper_ends(step):
            subject = self.subject.over(replace(self.subject.interval, high=high))
            if not subject.domain.positive(step):
                continue
            statement = subject.statement(step)
            program = shape.program(statement)
            proof = readable(statement, program, unknowns) if _seems_to_hold(program, unknowns) else None
            if proof is not None:
                return proof
        return None

    def _upper_ends(self, step: Number) -> list[Fraction]:
        """Upper ends of λ to try: a nearby root of the formula, a nearby simple fraction, the given end."""
        high = self.domain.high
        error = Fraction(_UNCERTAIN_END * float(high - self.domain.low))
        # The given end was found at a small step, and not at 0, so a root may lie well above it.
        roots = [root for root in _rational_roots(step) if high - error <= root <= high + 10 * error]
        simple = simplest_fraction(high - error / 4, high + error / 4)
        return list(dict.fromkeys([*roots, simple, high]))


def _rational_roots(step: Number) -> list[Fraction]:
    if not isinstance(step, Formula):
        return []
    coefficients = numerator_coefficients(step)[::-1]  # the leading one first
    if len(coefficients) == 2:
        return [-coefficients[1] / coefficients[0]]
    # Once the coefficients are whole, a rational root's denominator divides the leading one.
    lead = abs(coefficients[0]) * math.lcm(*(entry.denominator for entry in coefficients))
    guesses = [round(Fraction(root.real) * lead) / lead for root in np.roots(np.array(coefficients, float))]
    return [guess for guess in guesses if value_at(step, guess) == 0]


def _pole_count(unknowns: list[Number]) -> int:
    """The total degree of their distinct denominators."""
    by_denominator = {str(parts(each)[1]): degrees(each)[1] for each in unknowns}
    return sum(by_denominator.values())


def _seems_to_hold(program: LyapunovProgram, unknowns: list[Number]) -> bool:
    """Whether the slacks are semidefinite in floats at many λ. That spares exact work on most failures."""
    low, high = float(program.domain.low), float(program.domain.high)
    angles = np.linspace(0.02, np.pi - 0.02, _SCREENED_VALUES)  # Chebyshev points, short of the open ends
    for t in low + (high - low) * (1 - np.cos(angles)) / 2:
        values = np.array([value_at(each, t) for each in unknowns], float)
        for stack in program.matrices(t).values():
            eigenvalues = np.linalg.eigvalsh(np.tensordot(values, stack, 1))
            if eigenvalues[0] < -_ROUNDING_ERROR * max(1, eigenvalues[-1]):
                return False
    return True


def _parts_of(shape: Shape) -> list[str]:
    """One text for each term and inequality, by which shapes can be compared and counted."""
    return [*map(str, shape.terms), *map(str, shape.inequalities or [])]
