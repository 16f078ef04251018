"""Turn a numerical solution of the semidefinite program into exact numbers with few digits."""

import math
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from itertools import compress, islice

import numpy as np

from benchsplit.theory.exact.algebra import EliminationError, Evaluator, Vector, combination
from benchsplit.theory.exact.checker import Document, R, T
from benchsplit.theory.exact.writing import fixed_point, with_margin
from benchsplit.theory.search.numeric import Node
from benchsplit.theory.search.program import Inequality, LyapunovProgram, Solution, Term, program_for
from benchsplit.theory.tracing.statement import Statement

# These affect only how short a proof is and whether one is found. The checker decides whether it holds.
_KEPT_MARGIN = 0.5  # an inequality is dropped if this share of the margin remains without it
_NEGLIGIBLE = 1e-6  # a multiplier that is this share of the largest is the solver's noise
_LEAST_MULTIPLIER = 0.02  # as a share of the margin. It keeps a multiplier positive through rounding
# The unknowns are scaled until the largest has one of these sizes, and are then rounded to whole numbers.
_SCALES = [lead * 10**power for power in range(12) for lead in (1, 2, 3, 5)]
_WHOLE_MARGIN = 0.02  # the least margin after that rounding. The decrease can then have a weight of 1/100
_SMALL_DENOMINATOR = 12  # a common denominator up to this is cleared, as whole numbers read better
_ATTEMPTS = 3  # if the checker rejects this many roundings, more digits will not help


def rounded(
    statement: Statement, terms: Sequence[Term] | None = None, kept: Collection[Inequality] | None = None
) -> Document | None:
    """A proof of the statement with few inequalities and few digits. It has passed the checker."""
    try:
        program = program_for(statement, terms, kept)
        solution = program.solve()
        if not solution.margin or fixed_point(program) is None:
            return None
        program, solution = _with_fewer_inequalities(program, solution)
        for unknowns in islice(_roundings(program, solution), _ATTEMPTS):
            proof = with_margin(statement, program, unknowns)
            if proof is not None:
                return proof
    except (EliminationError, OverflowError):  # its numbers are beyond the elimination, or the solver
        pass
    return None


def _with_fewer_inequalities(
    program: LyapunovProgram, solution: Solution
) -> tuple[LyapunovProgram, Solution]:
    """The solver uses every inequality a little, where a reader wants few."""
    full_margin = solution.margin
    for group in _groups_to_drop(program, solution):
        fewer = program.without(group)
        attempt = fewer.solve()
        if attempt.margin >= _KEPT_MARGIN * full_margin:
            program, solution = fewer, attempt
    # A multiplier near 0 may be rounded to a negative number, so keep them away from 0 if that costs little.
    away_from_zero = program.solve(_LEAST_MULTIPLIER)
    if away_from_zero.margin >= _KEPT_MARGIN * solution.margin:
        return program, away_from_zero
    return program, solution


def _groups_to_drop(program: LyapunovProgram, solution: Solution) -> list[list[Inequality]]:
    if solution.coefficients is None:  # at one point: each inequality alone, from the least used up
        multipliers = dict(zip(program.inequalities, solution.unknowns[program.v_count :], strict=True))
        return [[inequality] for inequality in sorted(multipliers, key=multipliers.__getitem__)]
    # Over an interval each solve is slow, so the unused inequalities are tried once, together.
    unknowns = Evaluator(_exact_unknowns(program, solution.coefficients))
    largest = np.max([unknowns(*node) for node in program.nodes()], axis=0)
    is_unused = largest[program.v_count :] < _NEGLIGIBLE * largest.max()
    return [list(compress(program.inequalities, is_unused))] if is_unused.any() else []


def _exact_unknowns(program: LyapunovProgram, coefficients: Vector) -> Vector:
    """All the unknowns, given the coefficient of each free one on each of the program's monomials."""
    powers = program.monomials(T, R)
    weights = [sum(Fraction(c) * x for c, x in zip(column, powers, strict=True)) for column in coefficients.T]
    return combination(weights, list(program.free.values()))


def _roundings(program: LyapunovProgram, solution: Solution) -> Iterator[Vector]:
    """Ever longer roundings that seem, in floats, to keep a margin.

    A proof can be multiplied by any positive number, so the unknowns are scaled up and rounded to whole
    numbers. Only the free ones are rounded. The others follow from equalities that must hold exactly.
    """
    coefficients = solution.coefficients
    if coefficients is None:
        coefficients = solution.unknowns[np.newaxis, list(program.free)]
    all_from_free = Evaluator(np.array(list(program.free.values())).T)

    def margin(whole: Vector, node: Node) -> float:
        t, _, r = node
        powers = np.array(program.monomials(t, r))
        return program.margin_at(node, all_from_free(*node) @ (powers @ whole))

    nodes = program.nodes(fine=True)
    for scale in _SCALES:
        whole = np.round(coefficients * scale / np.abs(solution.unknowns).max())
        if all(margin(whole, node) > _WHOLE_MARGIN for node in nodes):
            unknowns = _exact_unknowns(program, whole)
            denominator = math.lcm(*(value.denominator for value in unknowns if isinstance(value, Fraction)))
            yield unknowns * denominator if denominator <= _SMALL_DENOMINATOR else unknowns
