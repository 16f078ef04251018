"""Write a proof's file from exact values of V's coefficients and of the multipliers.

Each of the checker's two identities has a slack: what is left of it after the operators' inequalities. The
file must split that slack into squares that the lemma uses, and a rest that is at least 0.

    identity    left side           the squares that the lemma uses
    "bound"     V_k                 "floor", which bounds the iterate
    "descent"   ρ²V_k − V_{k+1}     "decrease", which bounds the residual
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np

from benchsplit.theory.assumptions import Cocoercive, Convex, QuadraticForm
from benchsplit.theory.exact import checker
from benchsplit.theory.exact.algebra import (
    EliminationError,
    Evaluator,
    Squares,
    Vector,
    combination,
    divided_by_s,
    dot,
    echelon,
    ldl,
    short_squares,
    sparse,
)
from benchsplit.theory.exact.checker import Document, Domain, Formula, Number
from benchsplit.theory.search.program import CLAIMS, Claim, LyapunovProgram
from benchsplit.theory.tracing.header import header_of
from benchsplit.theory.tracing.statement import Statement

_EPSILONS = [Fraction(1, 10**power) for power in range(9)]  # the choices for ε in `with_margin`
_SAFETY = 0.9  # ε stays below this share of its limit, which is only estimated, in floats and at samples


class _SplitSlack(NamedTuple):
    for_lemma: Squares  # the floor or the decrease, on the symbols
    squares: Sequence[tuple[Number, Vector]] = ()  # the rest as squares, on the claim's basis
    remainder: Vector | None = None  # or else as a matrix on that basis


def with_margin(statement: Statement, program: LyapunovProgram, unknowns: Vector) -> Document | None:
    """The checked proof with these unknowns, whose slacks are definite, or None.

    Its floor is ε‖next state‖², and its decrease is ε‖residual‖², for a power of ten ε.
    """
    values = np.array(unknowns, object) * Fraction(1)
    roots: dict[Claim, list[Vector]] = {"bound": program.run.state, "descent": _vectors_of_decrease(program)}
    epsilon = _largest_weight(program, values, roots)
    slacks = {}
    for claim in CLAIMS:
        used = [(epsilon, root) for root in roots[claim]]
        rest = _slack(program, values, claim, less=used)
        if any(isinstance(entry, Formula) for entry in rest.flat):
            slacks[claim] = _SplitSlack(used, remainder=rest)
        elif (squares := short_squares(rest)) is not None:
            slacks[claim] = _SplitSlack(used, squares)
        else:
            return None
    return checked(_document(statement, program, values, slacks))


def without_margin(
    statement: Statement, program: LyapunovProgram, unknowns: Sequence[Number] | Vector
) -> Document | None:
    """The checked proof with these unknowns, whose slacks may be singular, or None.

    All the squares of the slacks serve as its floor and its decrease. If that is not enough at the step
    itself, the proof may still hold for every smaller step.
    """
    values = np.array(unknowns, object) * Fraction(1)
    slacks = {}
    for claim in CLAIMS:
        squares = _whole_slack_as_squares(program, values, claim)
        if squares is None:
            return None
        slacks[claim] = _SplitSlack(squares)
    proof = _document(statement, program, values, slacks)
    for candidate in (proof, *_below_the_step(proof)):
        accepted = checked(candidate)
        if accepted is not None:
            return accepted
    return None


def checked(proof: Document) -> Document | None:
    """The proof with the conclusions that the checker draws from it, or None if the checker rejects it."""
    if proof["fixed_point"] is None:
        return None
    try:
        proof = proof | {"conclusions": checker.Hypotheses(proof).conclusions()}
    except ValueError:  # as where a number has a pole in the interval
        return None
    return proof if checker.fault(proof) is None else None


def texts(vector: Iterable[Number]) -> list[str]:
    """A row as the file has it."""
    return [str(entry) for entry in vector]


def fixed_point(program: LyapunovProgram) -> list[list[str]] | None:
    """Each symbol at a fixed point, in terms of the solution and of all the operators' values but one.

    It solves the linear equations "residual = 0, x = the solution, value = the given value".
    """
    run, traced = program.run, program.traced
    x, values = run.solution(run.pairs[: len(traced.calls)])
    determined = [name for name in values if not traced.is_dual(name)][-1]  # as the values sum to 0
    given = [x, *(value for name, value in values.items() if name != determined)]
    left_sides = [row[: run.size] for row in (*run.first_residuals, *given)]
    # There is one column for each given vector. The residuals equal 0, and each given vector equals itself.
    zeros = np.zeros((len(run.first_residuals), len(given)), object)
    right_sides = np.vstack([zeros, np.eye(len(given), dtype=object)])
    try:
        solved = echelon(np.hstack([left_sides, right_sides]), program.domain, run.size)
    except EliminationError:
        return None
    return [texts(solved[n][run.size :]) if n in solved else ["0"] * len(given) for n in range(run.size)]


def _document(
    statement: Statement, program: LyapunovProgram, values: Vector, slacks: dict[Claim, _SplitSlack]
) -> Document:
    run, term_count = program.run, len(program.terms)
    weights, of_gaps, multipliers = np.split(values, [term_count, program.v_count])
    proof = header_of(statement) | {
        "open_step": False,
        "fixed_point": fixed_point(program),
        "lyapunov": [
            {"weight": str(weight), "of": texts(u[: run.size]), "with": texts(v[: run.size])}
            for weight, (u, v) in zip(weights, program.terms, strict=True)
            if weight
        ],
        "values": texts(of_gaps) if len(of_gaps) else None,
    }
    for claim, key, length in zip(CLAIMS, ("floor", "decrease"), (run.size, run.length), strict=True):
        used, squares, remainder = slacks[claim]
        has_rest = bool(squares) or remainder is not None
        proof[key] = [{"weight": str(weight), "of": texts(root[:length])} for weight, root in used]
        proof[claim] = {
            "inequalities": [
                {"kind": each.kind, "calls": [each.i, each.j], "multiplier": str(value), "strict": False}
                for each, value in zip(program.inequalities, multipliers, strict=True)
                if value and each.claim == claim
            ],
            "basis": [texts(row[:length]) for row in program.bases[claim].values()] if has_rest else [],
            "squares": [{"weight": str(weight), "of": texts(root)} for weight, root in squares],
            "remainder": [] if remainder is None else _lower_triangle(remainder),
        }
    return proof | {"controlled": None}


def _lower_triangle(matrix: Vector) -> list[list[str]]:
    return [texts(row[: n + 1]) for n, row in enumerate(matrix)]


def _slack(program: LyapunovProgram, values: Vector, claim: Claim, less: Squares) -> Vector:
    """The matrix of the claim's slack less these squares, on the claim's basis."""
    form: QuadraticForm = [(-weight, root, root) for weight, root in less]
    for value, forms in zip(values, program.forms, strict=True):
        if value:
            form += [(value * weight, u, v) for weight, u, v in forms.get(claim, [])]

    directions = program.directions(claim)
    unsymmetric = np.zeros((len(directions), len(directions)), object)
    for weight, *vectors in form:
        u, v = (np.array([dot(w, direction) for direction in directions], object) for w in vectors)
        for i, j in product(u.nonzero()[0], v.nonzero()[0]):
            unsymmetric[i, j] += weight * u[i] * v[j]
    matrix: Vector = (unsymmetric + unsymmetric.T) * Fraction(1, 2)

    # The last vector of the basis may be s·u for a dual point u, as `loses_rank` explains. The last row and
    # column so far hold the coefficients of u, so those of s·u are smaller by the factor s.
    if claim == "descent" and program.loses_rank:
        matrix[-1] = [*map(divided_by_s, matrix[-1])]
        matrix[:, -1] = [*map(divided_by_s, matrix[:, -1])]
    return matrix


def _vectors_of_decrease(program: LyapunovProgram) -> list[Vector]:
    """The residual, for the lemma's (H3), and the values of cocoercive forward operators, for its (H6)."""
    if program.goal.rate is not None:
        return []
    run, calls = program.run, program.traced.calls
    values = [
        pair.value
        for call, pair in zip(calls, run.pairs[len(calls) :], strict=True)
        if call.is_forward and isinstance(program.operators[call.operator], Cocoercive | Convex)
    ]
    return _independent([*run.residuals, *values], program.domain)


def _independent(rows: list[Vector], domain: Domain) -> list[Vector]:
    """Without the rows that earlier ones span."""
    held = [sparse(row) for row in rows]
    return [row for n, row in enumerate(rows) if not domain.spans(held[:n], [held[n]])[0]]


def _largest_weight(program: LyapunovProgram, values: Vector, roots: dict[Claim, list[Vector]]) -> Fraction:
    """The largest power of ten ε for which each slack seems, in floats, to be at least ε·Σ‖root‖²."""
    unknowns, largest = Evaluator(values), math.inf
    for claim in (claim for claim in CLAIMS if roots[claim]):
        roots_at = Evaluator(np.array(roots[claim]))
        directions_at = Evaluator(np.array(program.directions(claim)))
        for node in program.nodes(fine=True):
            directions = directions_at(*node).T
            rows = roots_at(*node) @ directions
            slack = (
                directions.T @ np.tensordot(unknowns(*node), program.matrices(*node)[claim], 1) @ directions
            )
            # slack ≥ ε·rowsᵀrows exactly when ε is at most 1 over the top eigenvalue of rows·slack⁻¹·rowsᵀ.
            top = np.linalg.eigvalsh(rows @ np.linalg.pinv(slack) @ rows.T)[-1]
            largest = min(largest, _SAFETY / top if top > 0 else 0.0)
    return next((epsilon for epsilon in _EPSILONS if epsilon < largest), _EPSILONS[-1])


def _whole_slack_as_squares(program: LyapunovProgram, values: Vector, claim: Claim) -> Squares | None:
    if claim == "bound":  # where V is a sum of squares, it reads best as its own floor
        terms = zip(values, program.terms, strict=False)
        own = [(c, u) for c, (u, v) in terms if c and list(u) == list(v) and program.domain.positive(c)]
        if not any(_slack(program, values, claim, less=own).flat):
            return own
    squares = ldl(_slack(program, values, claim, less=[]), program.domain)
    if squares is None:
        return None
    basis = list(program.bases[claim].values())
    return [(weight, combination(root, basis)) for weight, root in squares]


def _below_the_step(proof: Document) -> Iterator[Document]:
    """The proof for smaller steps alone. One inequality that depends on the step is strict, or all are."""
    forward = {about["name"] for about in proof["operators"] if about["call"] == "forward"}
    operators = [call["operator"] for call in proof["iteration"]["calls"]] * 2  # of two iterations
    inequalities = proof["descent"]["inequalities"]
    candidates = [
        n
        for n, used in enumerate(inequalities)
        if operators[max(used["calls"]) - 1] in forward and used["kind"] != "monotone"
    ]
    choices = [[n] for n in candidates] + ([candidates] if len(candidates) > 1 else [])
    for strict in choices:
        marked = [used | {"strict": n in strict} for n, used in enumerate(inequalities)]
        yield proof | {"open_step": True, "descent": proof["descent"] | {"inequalities": marked}}
