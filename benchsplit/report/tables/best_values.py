"""The paragraphs that follow a verdict when a search chose the values marked `best`.

They say what was optimised, how a standard method compares, and how to measure both on a real problem.
"""

import math
import shlex
from collections.abc import Sequence
from itertools import pairwise

from benchsplit.records.certificates import Finding, Proof, Rate, StepRange
from benchsplit.report.tables import subjects
from benchsplit.report.wording import joined, setting, subject

_NAMES = {"relax": "λ", "step": "γ"}
# Iteration counts within 1% are called equal, since each of the two searches may lose 0.5% by rounding.
_NEGLIGIBLE_DIFFERENCE = 0.01
_DIGITS = 6  # the search rounds each value to at most this many digits


def search_paragraphs(rows: Sequence[Finding], command: str) -> list[str]:
    """Paragraphs on the best row that came from a search. `command` is the one that the user typed."""
    searched = [row for row in rows if row.chosen]
    if not searched:
        return []
    row = max(searched, key=_strength)
    if not _strength(row):
        advice = (
            "A linear rate often needs a Lipschitz operator, such as --lipschitz-c 1, or --assume convex."
            if _is_about_a_rate(row)
            else "Try other ranges for the parameters, or assume more with --assume convex."
        )
        failure = f"The search over {_listed(row.chosen)} found no values with a guarantee."
        return [" ".join([failure, *_baseline(row), advice])]
    return [" ".join([*_what_was_optimised(row), *_baseline(row)]), *_how_to_measure(row, command)]


def _is_about_a_rate(row: Finding) -> bool:
    return isinstance(row, Rate | Proof) and row.mu is not None


def _strength(row: Finding) -> float:
    """How much the row guarantees: the speed −log ρ of its rate, or else its step. It is 0 for nothing."""
    if isinstance(row, StepRange):
        return row.certified or 0.0
    if isinstance(row, Proof) and row.mu is None:
        return (row.step or 0.0) if row.proved else 0.0
    rate = row.certified_rate if isinstance(row, Rate) else getattr(row, "rate", None)
    return -math.log(rate) if rate else 0.0


def _listed(names: Sequence[str]) -> str:
    return joined([_NAMES.get(name, name) for name in names])


def _what_was_optimised(row: Finding) -> list[str]:
    goal = "the fastest certified rate" if _is_about_a_rate(row) else "the largest certified step"
    sentences = [
        f"A search chose {_listed(row.chosen)} for {goal}. The optimum is local, so better values may exist."
    ]
    if row.chosen_at_end:
        names = [_NAMES.get(name, name) for name in row.chosen_at_end]
        sentences.append(f"Here {subject(names, 'lies', 'lie')} at an end of the range that was searched.")
    return sentences


def _baseline(row: Finding) -> list[str]:
    if row.baseline is None or row.baseline_step is None:
        return []
    opening = f"Optimised in the same way, {row.baseline}"
    relax = f"λ = {setting(row.baseline_relax, _DIGITS)}"
    if row.baseline_rate is None:
        step = f"{subjects.rounded(row.baseline_step, 3, math.floor)}{subjects.unit(row)}"
        return [f"{opening} has a certificate for steps up to {step}, at {relax}."]

    if row.has_step_unit:
        step = f"{setting(row.baseline_step, _DIGITS)}{subjects.unit(row)}"
    else:
        step = setting(row.baseline_step * getattr(row, "beta", 1.0), _DIGITS)
    rate = subjects.rounded(row.baseline_rate, 4, math.ceil)
    sentences = [f"{opening} has a certified rate of {rate}, at γ = {step} and {relax}."]
    if _strength(row):
        # The iterations needed for a given accuracy are inversely proportional to the speed.
        ratio = -math.log(row.baseline_rate) / _strength(row)
        share = "about as many" if abs(ratio - 1) <= _NEGLIGIBLE_DIFFERENCE else f"{ratio:,.2f} times as many"
        sentences.append(f"By these two rates, {row.method} needs {share} iterations as {row.baseline}.")
    return sentences


def _how_to_measure(row: Finding, command: str) -> list[str]:
    """The warning that a guarantee is no measurement, and the command that measures."""
    warning = "A better worst case need not be faster in practice."
    if row.trial_problem is None:
        return [f"{warning} Measure that with `benchsplit run`, on a problem of your own."]
    words = ["benchsplit", "run", *row.trial_problem.split()]
    for flag, file in pairwise(_words_of(command)):
        if flag == "--plugin":
            words += [flag, file]
    words += ["--method", row.method]
    if row.baseline is not None:
        words += ["--method", row.baseline]
    for name, value in row.parameters.items():
        words += ["--param", f"{name}={subjects.unrounded(value)}"]
    relax = "tune" if "relax" in row.chosen else subjects.unrounded(row.relax)
    words += ["--relax", relax, "--step", "tune"]
    return [f"{warning} This runs {'both' if row.baseline else 'it'} on a real problem:", shlex.join(words)]


def _words_of(command: str) -> list[str]:
    try:
        return shlex.split(command)
    except ValueError:  # a saved folder may hold any text
        return []
