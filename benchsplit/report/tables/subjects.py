"""What a row of `certify` or `prove` is about and how far it holds, in words and in columns."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

from benchsplit.records.certificates import Finding, Limits, Proof, Rate, StepRange
from benchsplit.report.spec import Column
from benchsplit.report.wording import ABSENT, distinct, joined, setting

# A search stops just short of a strict bound. So a certificate for this share of the bound confirms it.
_ENOUGH_OF_THE_BOUND = 0.99
# A method that diverges below this γ/β is taken to have no admissible step. The smallest bound of a bundled
# method, 1/22, is over twice as large.
HOPELESS_STEP = 0.02
_UNITS = {
    "cocoercive": "Steps are γ/β: the step size γ over B's cocoercivity constant β.",
    "lipschitz": "Steps are γL: the step size γ times B's Lipschitz constant L.",
}


def unit(row: Finding) -> str:
    """What follows a step's number."""
    return "β" if row.forward == "cocoercive" else "/L"


def step_ratio(row: Finding) -> str:
    """The quantity that a table or an axis calls the step."""
    return "γ/β" if row.forward == "cocoercive" else "γL"


def values(row: Finding) -> dict[str, float]:
    """λ, the parameters, D's Lipschitz constant and the number of resolvents, as a reader sees them."""
    by_name = {"λ": row.relax, **row.parameters}
    if row.lipschitz_d:
        by_name["lipschitz_d"] = row.lipschitz_d
    if row.resolvents:
        by_name["resolvents"] = row.resolvents
    return by_name


def point(row: Finding) -> str:
    """Such as "λ = 1, inertia = 0.2"."""
    return ", ".join(f"{name} = {setting(value)}" for name, value in values(row).items())


def points(rows: Sequence[Finding]) -> str:
    """Such as "λ = 0.5 and 1", or "(λ, inertia) = (1, 0.1) and (1, 0.2)"."""
    names = _as_tuple(list(values(rows[0])))
    listed = distinct(_as_tuple(point_cells(row)) for row in rows)
    return f"{names} = {joined(listed, 12)}"


def _as_tuple(items: list[str]) -> str:
    return f"({', '.join(items)})" if len(items) > 1 else items[0]


def point_columns(row: Finding) -> list[Column]:
    """One column for each of the `values`."""
    return [Column(name) for name in values(row)]


def point_cells(row: Finding) -> list[str]:
    """The cells under `point_columns`."""
    return [setting(value) for value in values(row).values()]


def rounded(value: float | None, places: int, rounding: Callable[[float], int] = round) -> str:
    """The value to so many decimals. Round certified steps down and diverging ones up, so both stay true."""
    return ABSENT if value is None else f"{rounding(round(value * 10**places, 6)) / 10**places:.{places}f}"


def unrounded(value: float) -> str:
    """A proved number in full, as a decimal or a quotient. Rounding it could claim more than was proved."""
    decimal = repr(value).removesuffix(".0")
    quotient = Fraction(value).limit_denominator(10**6)
    is_recurring = len(decimal) > 12 and float(quotient) == value  # such as 1.3333333333333333, which is 4/3
    return str(quotient) if is_recurring else decimal


def divergence(row: Limits, places: int) -> str:
    """The step from which an example diverges. Without B, that is every step."""
    if row.diverges_above and not row.has_step_unit:
        return "0"
    return rounded(row.diverges_above, places, math.ceil)


def source(row: Limits) -> str:
    """Whose word the method's own bound rests on."""
    return "declared" if row.declared else "published"


def lipschitz_constants(row: Rate | Proof) -> dict[str, float]:
    """Those that a question about a rate gave, by operator."""
    b_is_only_lipschitz = row.has_step_unit and row.forward == "lipschitz"
    of_b = 1 / row.beta if b_is_only_lipschitz and row.beta else None  # `beta` then holds 1/L
    name_of_a = "A" if row.resolvents is None else "each summand of A"  # not only their sum
    given = {name_of_a: row.lipschitz_a, "B": of_b, "C": row.lipschitz_c}
    return {name: value for name, value in given.items() if value is not None}


def rate_class(row: Rate | Proof) -> str:
    """Such as "B 0.1-strongly monotone, C 1-Lipschitz"."""
    bounded = [
        f"{name} = 0" if value == 0 else f"{name} {setting(value)}-Lipschitz"
        for name, value in lipschitz_constants(row).items()
    ]
    # A rate depends on β as much as on the other constants. The table of `certify` has a column for it.
    if row.has_step_unit and row.forward == "cocoercive" and (isinstance(row, Proof) or row.beta != 1):
        bounded.append(f"β = {setting(row.beta)}")
    return ", ".join([f"{row.strong} {setting(row.mu)}-strongly monotone", *bounded])


def restriction(row: Finding) -> str:
    """The problems of which a verdict speaks, as words that end its sentence."""
    return f", for {row.problem_class}" + (", and for K = I only" if row.without_k else "")


def scope(row: Finding) -> list[str]:
    """Sentences on how else the problems differ from the usual class."""
    sentences = []
    if row.forward == "lipschitz" and row.has_step_unit:
        sentences.append("B is only monotone and L-Lipschitz.")
    if row.lipschitz_d:
        constant = "lipschitz_d/β" if row.forward == "cocoercive" else "lipschitz_d·L"
        sentences.append(f"D is monotone, and its Lipschitz constant is {constant}.")
    elif row.lipschitz_d == 0:
        sentences.append("This holds for D = 0. To allow a D, give its constant with --lipschitz-d.")
    if row.resolvents is not None:
        sentences.append(
            f"This holds for {row.resolvents} resolvents. For another number, give --resolvents."
        )
    unused = [name for name in "ABC" if name not in row.operators]
    if unused:
        sentences.append(
            f"{row.method} never uses {joined(unused)}, so this holds for {' = '.join(unused)} = 0."
        )
    return sentences


def scope_notes(row: Finding) -> list[str]:
    """All that limits a table, which may be read without the verdict."""
    notes = scope(row)
    if row.assume == "convex":
        notes.append(
            "This is for convex functions: A and C are subdifferentials, and a cocoercive B a gradient."
        )
    else:
        notes.append("This is for monotone operators, which need not come from convex functions.")
    if row.without_k:
        notes.append("This holds without a linear operator, that is for K = I.")
    return notes


def limit_notes(row: Limits, evidence: Sequence[str] = ()) -> list[str]:
    """For a table of steps: their unit, what they rest on, their scope, and whose claim the bound is."""
    notes = [_UNITS[row.forward]] if row.has_step_unit else []
    notes += [*evidence, *scope_notes(row)]
    if row.declared and row.published is not None:
        notes.append("The declared bound is the claim of the method's author.")
    return notes


def refuted(rows: Sequence[Limits]) -> list[str]:
    """Sentences on counterexamples below the method's own bound, and on whether convexity restores it."""
    wrong = [row for row in rows if _is_refuted(row)]
    only_if_convex = [row for row in wrong if _holds_with_convexity(row)]
    too_large = [row for row in wrong if row not in only_if_convex]
    sentences = []
    if only_if_convex:
        sentences.append(
            f"At {points(only_if_convex)}, its stated bound needs convex functions. With monotone operators, "
            "a step below that bound diverges."
        )
    if too_large:
        sentences.append(
            f"Its stated bound is too large at {points(too_large)}: {too_large[0].problem_class} give a "
            "counterexample inside it."
        )
    row = next((row for row in rows if row.with_convexity), None)
    if row is not None:
        limit = f"steps up to {rounded(row.with_convexity, 3, math.floor)}{unit(row)}"
        sentences.append(
            f"At {point(row)}, convex functions give a numerical certificate for "
            f"{limit if row.has_step_unit else 'every step'}: ask with --assume convex."
        )
    return sentences


def _is_refuted(row: Limits) -> bool:
    # A row of format 1 has no `bound_refuted`.
    return row.bound_refuted or (row.diverges_above or math.inf) < (row.published or 0)


def _holds_with_convexity(row: Limits) -> bool:
    if not row.has_step_unit:  # then a certificate covers every step
        return row.with_convexity is not None
    return row.published is not None and (row.with_convexity or 0) >= _ENOUGH_OF_THE_BOUND * row.published


def advice(rows: Sequence[Finding]) -> list[str]:
    """The sentences that end a verdict: what to try after a poor result, and what more can be asked."""
    sentences = [remedy for remedy in map(_remedy, rows) if remedy][:1]
    if rows[0].claims_lipschitz:
        sentences.append(
            f"This is for a cocoercive B. {rows[0].method} claims more: that its bound holds for any "
            "monotone, Lipschitz B. To examine that claim, add --forward lipschitz."
        )
    return sentences


def _remedy(row: Finding) -> str | None:
    """What to try next, or None if the question has a good answer."""
    if getattr(row, "chosen", None):  # a search for the best values gives its own advice
        return None
    if isinstance(row, Rate):
        return _remedy_for_rate(row, row.example_rate > 1) if row.certified_rate is None else None
    is_proved = isinstance(row, Proof) and row.proved
    is_certified = isinstance(row, StepRange) and bool(row.certified)
    if is_proved or is_certified or not isinstance(row, Limits):
        return None
    if row.with_convexity:  # `refuted` already advises --assume convex
        return None
    if isinstance(row, Proof):
        return _remedy_for_proof(row)
    return _remedy_for_any_step(row)


def _remedy_for_proof(row: Proof) -> str:
    if row.mu is not None:
        return _remedy_for_rate(row, row.diverges)
    if row.interval:
        return "Try a narrower interval" + (", or a smaller --step." if row.step or row.formula else ".")
    smaller_steps_may_converge = (row.diverges_above or math.inf) > HOPELESS_STEP
    if row.step and row.has_step_unit and smaller_steps_may_converge:
        return "Leave out --step to find the largest step that can be proved."
    return _remedy_for_any_step(row)


def _remedy_for_any_step(row: Finding) -> str:
    """No step works, so either the values or the class of problems has to change."""
    narrower = []
    if row.has_step_unit and row.forward == "lipschitz":
        narrower.append("--forward cocoercive")
    if row.assume == "monotone":
        narrower.append("--assume convex")
    other_values = "Try another λ, or other values of the parameters"
    return f"{other_values}, or assume more with {' or '.join(narrower)}." if narrower else f"{other_values}."


def _remedy_for_rate(row: Rate | Proof, diverges: bool) -> str:
    if diverges or row.lipschitz_a is not None or row.lipschitz_c is not None:
        return "Try --step best, which searches for the step with the best rate."
    flag = "--lipschitz-c" if "C" in row.operators else "--lipschitz-a"
    return f"A linear rate often needs a Lipschitz operator too: try {flag} 1."
