"""The paper's theory: checks of its theorems, and answers to its two open questions.

The questions are whether larger steps converge, and whether strong monotonicity gives a linear rate. Every
statement here is read from the record of a checked proof. If the proof is missing, so is the statement.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from benchsplit.core.listener import Listener
from benchsplit.methods import METHODS, wxc
from benchsplit.paper.descent import descent_evidence, measure_descent
from benchsplit.paper.ergodic import ergodic_chart, ergodic_evidence, measure_ergodic_errors
from benchsplit.paper.evidence import Evidence
from benchsplit.records.certificates import Limits, Proof
from benchsplit.records.model import Results
from benchsplit.report.charts.step_map import COUNTEREXAMPLE, DARK_BLUE, LIGHT_BLUE
from benchsplit.report.spec import Chart, Panel, Series, Style
from benchsplit.report.tables.proofs import formula_of, steps_of, values_of
from benchsplit.report.wording import counted, joined, number, setting, span
from benchsplit.theory.exact.algebra import value_at
from benchsplit.theory.exact.checker import Domain, Number, T, parse
from benchsplit.theory.questions import add_proof
from benchsplit.theory.rate import RateQuestion, add_rate
from benchsplit.theory.step_range import SWEEP, add_step_range

_PROBLEMS = 200  # on which the descent inequality is tested
_ERGODIC_ITERATIONS = 30_000
# A longer proof splits this interval of λ into pieces, and covers nearly every step that converges there.
_PIECEWISE_INTERVAL = "0.05..1.95"

# Linear rates are sought at λ = 4/3 and γ = 0.44β, just inside the paper's largest step.
_RATE_STEP = 0.44
_MODULUS = 0.1  # μ, for the operator that is assumed to be μ-strongly monotone
_LIPSCHITZ_ASSUMPTIONS: list[dict[str, Any]] = [{"lipschitz_c": 1.0}, {"lipschitz_a": 1.0}]
_RATE_QUESTIONS = [
    # One operator is strongly monotone, and nothing more is assumed.
    *(RateQuestion(_RATE_STEP, _MODULUS, operator) for operator in ("B", "A", "C")),
    # B is strongly monotone, and C or A is Lipschitz.
    *(RateQuestion(_RATE_STEP, _MODULUS, "B", **lipschitz) for lipschitz in _LIPSCHITZ_ASSUMPTIONS),
]


def add_checks(results: Results, listener: Listener) -> None:
    """Measure, certify and prove all that `benchsplit paper` says of the theory, and add it to `results`."""
    method = METHODS.bundled("wxc")
    listener.doing("Checking the descent inequality and the ergodic rates")
    results.theory["descent"] = measure_descent(_PROBLEMS)
    results.theory["ergodic"] = measure_ergodic_errors(_ERGODIC_ITERATIONS)

    listener.doing("Proving wxc for every λ")
    add_proof(results, method, "all")
    add_proof(results, method, _PIECEWISE_INTERVAL)
    for done, relax in enumerate(SWEEP):
        listener.doing(f"Certifying and proving wxc at λ = {relax:.3g}")
        listener.counted(done, len(SWEEP), "values of λ")
        add_step_range(results, method, relax)
        add_proof(results, method, relax)

    listener.doing("Certifying and proving linear rates")
    for question in _RATE_QUESTIONS:
        add_rate(results, method, 4 / 3, question)
    for lipschitz in _LIPSCHITZ_ASSUMPTIONS:
        add_proof(results, method, "4/3", _RATE_STEP, mu=_MODULUS, **lipschitz)


def claims(results: Results) -> dict[str, Evidence]:
    """The evidence on each of the paper's theoretical claims, by its statement."""
    return {
        "Theorem 3.4, parts 1 to 3: for monotone operators, wxc converges weakly at every step below the "
        "paper's bound.": _weak_convergence(results),
        "Theorem 3.4, part 4: the convergence is strong if A or C is uniformly monotone, or if B is "
        "demiregular.": _strong_convergence(results),
        "Theorem 3.8: for convex functions, the ergodic rates are O(1/K).": _ergodic_rates(results),
        "Lemma 3.3: the descent inequality (3.5) holds.": descent_evidence(results.theory["descent"]),
    }


def findings(results: Results) -> list[str]:
    """The answers to the paper's two open questions."""
    sentences = []
    wider = _wider_theorem(results)
    if wider is not None:
        sentences.append(
            "The paper asks whether larger steps converge, and they do. For monotone operators, an exact "
            f"proof covers {_range_of(wider)}."
        )
    at_single_values = _theorems_at_single_values(results)
    if at_single_values:
        sentences.append(_largest_step(at_single_values))
    for_every_relax = _theorem_for_every_relax(results)
    if for_every_relax is not None and for_every_relax.linear_convergence:
        sentences.append(
            "The paper also asks whether strong monotonicity gives a linear rate. It does, if A or C is "
            "Lipschitz as well."
        )
    return sentences


def charts(results: Results) -> list[Chart]:
    """The figure of the proved steps, if there is a theorem for every λ, and that of the ergodic rates."""
    theorem = _theorem_for_every_relax(results)
    larger_steps = [] if theorem is None else [_larger_steps_chart(results, theorem)]
    return [*larger_steps, ergodic_chart(results.theory["ergodic"])]


def _monotone_theorems(results: Results) -> list[Proof]:
    """The checked proofs that wxc converges for monotone operators, apart from those of a rate."""
    proofs = [proof for proof in results.proofs if proof.method == "wxc" and proof.assume == "monotone"]
    return [proof for proof in proofs if proof.proved and proof.rate is None]


def _theorems_at_single_values(results: Results) -> list[Proof]:
    return [proof for proof in _monotone_theorems(results) if proof.interval is None and proof.step]


def _theorem_for_every_relax(results: Results) -> Proof | None:
    """The theorem for every λ in (0, 2) and every step below a formula in λ, if there is one."""
    for proof in _monotone_theorems(results):
        if proof.interval == [0, 2] and proof.smaller_steps and proof.formula:
            return proof
    return None


def _wider_theorem(results: Results) -> Proof | None:
    """The theorem for every λ, if an exact test shows that its bound exceeds the paper's at each of them."""
    theorem = _theorem_for_every_relax(results)
    if theorem is None:
        return None
    papers_bound = 2 * T * (2 - T) / (8 - 3 * T)  # T stands for λ
    every_relax = Domain(Fraction(0), Fraction(2), open_low=True, open_high=True)
    return theorem if every_relax.positive(_step_limit(theorem) - papers_bound) else None


def _step_limit(theorem: Proof) -> Number:
    return parse(theorem.formula, {"relax": T})


def _range_of(theorem: Proof) -> str:
    return f"{values_of(theorem)} and {steps_of(theorem)}"


def _largest_step(theorems: list[Proof]) -> str:
    best = max(theorems, key=lambda proof: proof.step or 0)
    which = "every step up to" if best.smaller_steps else "the step"
    papers = f", where the paper has {setting(best.published, 3)}β" if best.published else ""
    return f"At λ = {setting(best.relax)}, a proof covers {which} {setting(best.step, 8)}β{papers}."


def _weak_convergence(results: Results) -> Evidence:
    """A proof of the paper's whole range at some λ agrees. A counterexample inside that range disagrees."""
    wider = _wider_theorem(results)
    covering = [proof for proof in _theorems_at_single_values(results) if _covers_the_papers_steps(proof)]
    refuted_at = {
        row.relax
        for row in (*results.proofs, *results.step_ranges)
        if row.method == "wxc" and _diverges_below_the_papers_bound(row)
    }

    sentences = []
    if wider is not None:
        sentences.append(f"Proved here on a wider range: {_range_of(wider)}.")
    if covering:
        ratios = sorted((proof.step or 0) / (proof.published or 1) for proof in covering)
        sentences.append(
            f"Separate proofs at {counted(len(covering), 'value')} of λ each reach a step that is "
            f"{span(map(number, ratios))} times the paper's bound."
        )
    if wider is None:
        sentences.append("Other values were not tried." if covering else "No exact proof covers it.")
    if refuted_at:
        values = joined([setting(relax) for relax in sorted(refuted_at)])
        sentences.append(f"A step below the paper's bound diverges at λ = {values}.")

    # The proofs together are one case that agrees, and each counterexample is one that does not.
    agreements = [True] if wider is not None or covering else []
    agreements += [False] * len(refuted_at)
    return Evidence(" ".join(sentences), agreements)


def _diverges_below_the_papers_bound(row: Limits) -> bool:
    if not row.diverges_above or not row.published:
        return False
    return row.diverges_above < row.published


def _covers_the_papers_steps(proof: Proof) -> bool:
    return proof.smaller_steps and (proof.step or 0) >= (proof.published or np.inf)


def _strong_convergence(results: Results) -> Evidence:
    """No experiment can test this, since weak and strong convergence agree in finite dimensions."""
    wider = _wider_theorem(results)
    if wider is None or not wider.strong_convergence:
        return Evidence("No proof in this folder covers it, and no experiment can test it.", [])
    return Evidence(f"Proved here on a wider range: {_range_of(wider)}.", [True])


def _ergodic_rates(results: Results) -> Evidence:
    measured, agreements = ergodic_evidence(results.theory["ergodic"])
    wider = _wider_theorem(results)
    if wider is None or not wider.ergodic_rate:
        return Evidence(f"{measured} No proof in this folder extends it to larger steps.", agreements)
    return Evidence(f"Proved here on a wider range: {_range_of(wider)}. {measured}", agreements)


def _larger_steps_chart(results: Results, theorem: Proof) -> Chart:
    series = []
    for proof in _monotone_theorems(results):
        if proof.limits and proof is not theorem:  # any other proof on an interval is made of pieces
            relaxes = [relax for relax, _ in proof.limits]
            steps = [step for _, step in proof.limits]
            zeros = [0.0] * len(steps)
            series.append(
                Series("covered by the longer proofs", Style(LIGHT_BLUE), relaxes, steps, "band", lower=zeros)
            )

    relaxes = np.linspace(0, 2, 101).tolist()
    limit = _step_limit(theorem)
    papers_steps = [wxc.bound(relax) for relax in relaxes]
    our_steps = [float(value_at(limit, relax)) for relax in relaxes]
    diverges = {row.relax: row.diverges_above for row in results.step_ranges if row.diverges_above}
    series += [
        Series("the paper's bound", Style("#555555", "dash"), relaxes, papers_steps),
        Series(f"our bound, {formula_of(theorem)}", Style(DARK_BLUE), relaxes, our_steps),
        Series("counterexample", COUNTEREXAMPLE, list(diverges), list(diverges.values()), "marks"),
    ]
    title, axes = "wxc, for monotone operators", ("Relaxation λ", "Step size γ/β")
    panel = Panel(title, *axes, series, log_y=False, x_range=(0.0, 2.0), y_range=(0.0, 0.75))
    caption = (
        "One short proof covers every step below our bound. Longer proofs, each for a part of the interval, "
        "cover the shaded region. At each cross, a problem with linear monotone operators diverges. Those "
        "problems are not convex minimisation, for which somewhat larger steps can be certified."
    )
    return Chart("larger-steps", "Larger steps than the paper's", caption, [panel])
