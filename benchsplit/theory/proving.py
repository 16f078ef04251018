"""Answer a question of `prove`: a row that says what was proved or why not, and the theorem's files."""

from dataclasses import replace
from fractions import Fraction
from importlib.resources import files
from typing import NamedTuple

from benchsplit.records.certificates import Block, Proof
from benchsplit.records.model import Results
from benchsplit.theory.conflict import require_no_conflict
from benchsplit.theory.exact import checker
from benchsplit.theory.exact.audit import confirm
from benchsplit.theory.exact.checker import Document, Formula, Number
from benchsplit.theory.findings import (
    file_stem,
    is_declared,
    limit_columns,
    require_certifiable,
    subject_columns,
)
from benchsplit.theory.rate import RateQuestion
from benchsplit.theory.search import intervals
from benchsplit.theory.search.edge import TRIAL_STEP, has_margin
from benchsplit.theory.search.examples import Counterexample, diverges, smallest_divergent
from benchsplit.theory.search.intervals import Place
from benchsplit.theory.search.proofs import ProofSearch, at_one_value, find_proof
from benchsplit.theory.text.lemma import lemma_file
from benchsplit.theory.text.letters import authors_names
from benchsplit.theory.text.markup import as_latex, as_unicode
from benchsplit.theory.text.numbers import python_text
from benchsplit.theory.text.theorem import theorem
from benchsplit.theory.tracing.iteration import in_floats
from benchsplit.theory.tracing.statement import Subject

_SMALL_STEP = 0.01  # where no step was asked for and none is proved, a counterexample is sought at this one
# A step exactly at a strict limit, such as 2β for `dys`, is undecided. The answer then reports on this share.
_JUST_BELOW = Fraction(99, 100)


def add_theorem(
    results: Results, subject: Subject, step: Number | None = None, rate: RateQuestion | None = None
) -> Proof:
    """Add the answer to the results.

    Args:
        results: Where the row and the files go.
        subject: The method, its values and the class of problems, which includes the constants of a rate.
            An open interval of λ stands for `--relax all`.
        step: γ/β, perhaps as a formula. The default is the largest that can be proved.
        rate: The question about a linear rate that this answers.
    """
    sample = at_one_value(subject)
    traced = require_certifiable(
        in_floats(sample.method), TRIAL_STEP, float(sample.relax), sample.assumptions
    )
    search = find_proof(subject, step, with_rate=rate is not None)

    # A row about an interval holds the values at the interval's lower end.
    subject, interval = search.subject, search.subject.interval
    lower_ends = Place(*(each.low for each in subject.intervals))
    first = subject.at(*lower_ends)
    method, relax, assumptions = in_floats(first.method), float(first.relax), subject.assumptions
    row = Proof(
        **subject_columns(method, relax, assumptions, traced),
        **({} if rate is None else rate.constants()),
        published=None,
        declared=is_declared(method),
        diverges_above=None,
        step=None if step is None or isinstance(step, Formula) else float(step),
        proved=search.proof is not None,
    )

    example = None
    if interval is None:
        example = smallest_divergent(method, relax, assumptions)
        asked_step = row.step or _SMALL_STEP
        unproved_step = 0.0 if row.proved else asked_step
        row = replace(row, **limit_columns(method, relax, assumptions, example, unproved_step))
    else:
        row.varies, row.interval_open = interval.of, list(interval.open)
        row.interval = [float(interval.low), float(interval.high)]
    if subject.second is not None:
        row.second_varies = subject.second.of
        row.second_interval = [float(subject.second.low), float(subject.second.high)]

    if search.proof is None:
        _explain_failure(row, search, step, example)
    else:
        for proof in filter(None, (search.proof, search.short)):
            require_no_conflict(subject, proof, example)
        row.message = ", and ".join(search.caveats) or None
        _describe_theorem(row, subject, search.proof)
        if search.short is not None:
            row.short_step = float(checker.parse(search.short["step"]))
            row.short_proof, row.short_latex, row.short_theorem = _save(results, subject, search.short)
        row.proof, row.latex, row.theorem = _save(results, subject, search.proof)
    results.proofs.append(row)
    return row


# ---- Without a proof ----


def _explain_failure(
    row: Proof, search: ProofSearch, step: Number | None, example: Counterexample | None
) -> None:
    """Say whether the method diverges or the question is undecided, and over an interval say where."""
    subject, failed_at = search.subject, search.fails_at or Place()
    diverges_at = _first_divergence(subject, step, failed_at, example)
    row.diverges = diverges_at is not None
    if diverges_at is not None:
        row.message = f"a linear problem in the plane diverges at {_step_in_words(step, diverges_at)}"
    elif row.mu is not None:
        row.message = "no linear rate was found at this step"
    else:
        step_there = None if step is None else failed_at.value_of(step)
        row.message = _undecided(row, subject.at(*failed_at), step_there)

    if subject.intervals:
        row.fails_at = float(failed_at.t)
        row.second_fails_at = None if subject.second is None else float(failed_at.r)
        if isinstance(step, Formula):
            row.formula = _formula_text(step, subject)
        where = _place_in_words(subject, failed_at)
        if diverges_at is not None and diverges_at != failed_at:
            where = f"the proof first fails {where}, and {_place_in_words(subject, diverges_at)}"
        row.message = f"{where} {row.message}"


def _first_divergence(
    subject: Subject, step: Number | None, start: Place, example: Counterexample | None
) -> Place | None:
    """The first place in the interval or the box, from `start` on, at which a linear problem diverges."""
    for place in (start, *(later for later in intervals.places(subject) if later > start)):
        point = subject.at(*place)
        size = _SMALL_STEP if step is None else float(place.value_of(step))
        if diverges(in_floats(point.method), size, float(point.relax), point.assumptions, example):
            return place
    return None


def _place_in_words(subject: Subject, place: Place) -> str:
    """Such as "at λ = 0.5, theta = 0.1"."""
    values = zip(subject.variables, place, strict=False)
    return "at " + ", ".join(
        f"{'λ' if name == 'relax' else name} = {float(value):.6g}" for name, value in values
    )


def _formula_text(step: Number, subject: Subject) -> str:
    return python_text(step, list(subject.variables), intervals.middle_of(subject))


def _step_in_words(step: Number | None, place: Place) -> str:
    if isinstance(step, Formula):
        return f"the formula's step of {float(place.value_of(step)):.4g}"
    return f"a step of {_SMALL_STEP}" if step is None else "this step"


def _undecided(row: Proof, point: Subject, step: Fraction | None) -> str:
    reason = "as neither a proof nor a counterexample was found"
    if not row.has_step_unit:
        return f"it is undecided, {reason}"
    if step is None:
        return f"it is undecided at small steps, {reason}"
    message = f"it is undecided at this step, {reason}"
    if has_margin(point, _JUST_BELOW * step):
        message += f", though {float(_JUST_BELOW)} times this step has a certificate"
    return message


# ---- With a proof ----


def _common_step(proof: Document) -> Number | None:
    """The step of every piece, if they have the same."""
    first, *others = (piece["step"] for piece in checker.pieces(proof))
    return checker.parse(first) if first is not None and all(other == first for other in others) else None


def _describe_theorem(row: Proof, subject: Subject, proof: Document) -> None:
    """Fill in what the theorem says."""
    pieces, step = checker.pieces(proof), _common_step(proof)
    if row.step is None and isinstance(step, Fraction):
        row.step = float(step)
    row.smaller_steps = proof["smaller_steps"]
    row.open_step = any(piece["open_step"] for piece in pieces)

    if proof["rate"] is None:
        row.strong_convergence = bool(checker.conclusion(proof, "uniformly_monotone"))
        row.linear_convergence = bool(checker.conclusion(proof, "linear"))
        row.ergodic_rate = bool(checker.conclusion(proof, "ergodic"))
    else:
        row.rate, row.linear_convergence = float(Fraction(proof["rate"])), True

    row.every_k = subject.assumptions.linear
    row.dual_limit = _dual_limit(proof)
    if subject.interval is not None and step is not None:
        row.formula = _formula_text(step, subject)
    if len(subject.intervals) == 1 and row.smaller_steps and row.has_step_unit:
        row.limits = intervals.corners(proof)


def _dual_limit(proof: Document) -> float | None:
    """γσ‖K‖², or None if it varies. In a proof's units, the resolvent at Kx has the step 1/(γσ‖K‖²)."""
    behind_k = {operator["name"] for operator in proof["operators"] if operator["behind_k"]}
    calls = (call for piece in checker.pieces(proof) for call in piece["iteration"]["calls"])
    steps = {call["size"] for call in calls if call["operator"] in behind_k}
    if len(steps) != 1:
        return None
    step = checker.parse(steps.pop())
    return float(1 / step) if isinstance(step, Fraction) else None


class _SavedTheorem(NamedTuple):
    proof_file: str
    latex_file: str
    blocks: list[Block]


def _save(results: Results, subject: Subject, proof: Document) -> _SavedTheorem:
    """Do all that `prove --check` would do, and only then write the theorem."""
    checker.check(proof)
    confirmed = [confirm(subject.method, piece) for piece in checker.pieces(proof)]

    step, details = _common_step(proof), []
    if isinstance(step, Fraction):
        details.append(f"step-{float(step):.8g}")
    if proof["rate"] is not None:
        details.append(f"rate-{float(Fraction(proof['rate'])):.8g}")
    method, relax = in_floats(subject.method), float(subject.relax)
    stem = "proofs/" + file_stem(results, method, relax, subject.assumptions, details, *subject.intervals)

    blocks = theorem(proof, authors_names(confirmed[0]), f"{stem}.json")
    checker_file = files("benchsplit.theory.exact") / "checker.py"
    results.evidence |= {
        f"{stem}.json": proof,
        f"{stem}.tex": as_latex(blocks),
        "proofs/lemma.tex": lemma_file(),
        "proofs/check.py": checker_file.read_text(encoding="utf-8"),
    }
    return _SavedTheorem(f"{stem}.json", f"{stem}.tex", as_unicode(blocks))
