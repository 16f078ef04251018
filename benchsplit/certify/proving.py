"""Prove one step or the largest, and save the theorem with its proof."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cache
from importlib.resources import files

from benchsplit.certify.assumptions import Assumptions
from benchsplit.certify.bisection import LARGEST_STEP, TRIAL_STEP, bisect
from benchsplit.certify.counterexample import diverges, smallest_divergent
from benchsplit.certify.iteration import Document, require_faithful, statement
from benchsplit.certify.notation import as_latex, as_unicode
from benchsplit.certify.proof import Search
from benchsplit.certify.scalars import as_typed
from benchsplit.certify.subject import about, file_stem, limits, own_bound, require_certifiable
from benchsplit.certify.theorem import theorem
from benchsplit.certify.tracing import in_floats
from benchsplit.core.errors import InputError
from benchsplit.core.method import Method
from benchsplit.records.certificates import Forward, Proof
from benchsplit.records.model import Results

_GRAIN = 1000  # the largest step is found in thousandths
_RETREATS = (0, 1, 2, 5, 20)  # in grains, where the solver's answer at the edge is too poor to round


def settle(
    results: Results, method: Method, relax: Fraction, step: Fraction | None, forward: Forward
) -> Proof:
    running, assumptions = in_floats(method), Assumptions(forward=forward)
    traced = require_certifiable(running, TRIAL_STEP, float(relax), forward)
    bound = own_bound(running, float(relax), forward)
    stated = statement(method, relax, step or as_typed(TRIAL_STEP), forward)
    require_faithful(method, stated)
    if step is None and "B" not in traced.operators:  # the proof then holds for every step
        step = Fraction(LARGEST_STEP)
    proof = _largest(method, relax, forward) if step is None else _proof(stated)
    if proof is not None:
        require_faithful(method, proof)
        step = step or Fraction(proof["step"])
    example = smallest_divergent(running, float(relax), assumptions)
    row = Proof(
        **about(running, float(relax), forward, traced),
        **limits(method, bound, example),
        step=None if step is None else float(step),
        proved=proof is not None,
    )
    if proof is not None:
        stem = "proofs/" + file_stem(
            results, running, row.relax, forward, *[f"step-{row.step:.8g}"] * bool(proof["step"])
        )
        words = theorem(proof)
        row = replace(
            row,
            smaller_steps=proof["smaller_steps"],
            proof=f"{stem}.json",
            latex=f"{stem}.tex",
            theorem=as_unicode(words),
        )
        results.evidence |= {
            f"{stem}.json": proof,
            f"{stem}.tex": as_latex(words),
            "proofs/check.py": files(__package__).joinpath("checker.py").read_text(encoding="utf-8"),
        }
    elif diverges(running, float(step or 0.01), row.relax, assumptions):
        row.message = f"a linear problem in the plane diverges at {'this step' if step else 'a step of 0.01'}"
    else:
        row.message = "it is undecided, as neither a proof nor a counterexample was found"
        row.message += "" if step else " at small steps"
    results.proofs.append(row)
    return row


def _proof(stated: Document) -> Document | None:
    try:
        return Search(stated).proof()
    except (OverflowError, FloatingPointError):  # its numbers are beyond the solver
        return None


def _largest(method: Method, relax: Fraction, forward: Forward) -> Document | None:
    @cache
    def promising(grains: int) -> Search | None:
        try:
            search = Search(statement(method, relax, Fraction(grains, _GRAIN), forward))
        except InputError:  # a method need not be defined at every step
            return None
        return search if search.solve()[0] else None

    largest, _ = bisect(lambda step: promising(math.floor(step * _GRAIN)) is not None)
    for grains in (math.floor((largest or 0) * _GRAIN) - retreat for retreat in _RETREATS):
        if grains > 0 and (search := promising(grains)) and (proof := search.proof()):
            return proof
    return None
