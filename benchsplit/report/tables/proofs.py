"""The exact proofs, as a verdict, tables, a figure and the theorems themselves."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from benchsplit.records.certificates import Proof
from benchsplit.records.model import Results, slug
from benchsplit.report.charts.step_map import proved_region
from benchsplit.report.spec import Column, Section, Table, Theorem
from benchsplit.report.tables import subjects
from benchsplit.report.tables.best_values import search_paragraphs
from benchsplit.report.tables.subjects import unrounded
from benchsplit.report.wording import ABSENT, counted, setting

_POWERS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def proof_section(results: Results) -> Section:
    """Theorems over intervals come first, then those at a point, and then the rates."""
    rows, first = results.proofs, results.proofs[0]
    intervals = [row for row in rows if row.interval and row.mu is None]
    at_points = [row for row in rows if not row.interval and row.mu is None]
    rates = [row for row in rows if row.mu is not None]
    main_group = at_points or intervals or rates  # its table's file has no suffix

    section = Section(f"What can be proved of {first.method}?")
    sentences = []
    for suffix, group, table_of in (
        ("-intervals", intervals, _interval_table),
        ("-points", at_points, _point_table),
        ("-rates", rates, _rate_table),
    ):
        if group:
            name = f"proofs-{slug(first.method)}{'' if group is main_group else suffix}"
            section.tables.append(table_of(name, group))
            section.theorems += [theorem for row in group for theorem in _theorems(row)]
            sentences += _verdict(group)
    sentences += [*subjects.refuted(at_points), *subjects.scope(first), *_further_conclusions(rows)]
    verdict = " ".join([*sentences, *subjects.advice(rows)])
    section.finding = "\n\n".join([verdict, *search_paragraphs(rows, results.command)])

    drawn = [row for row in intervals if row.proved and row.limits and row.has_step_unit]
    if drawn:
        section.charts.append(proved_region(drawn, [f"{row.method}, {values_of(row)}" for row in drawn]))
    return section


# ---- A row in words ----


def formula_of(row: Proof) -> str:
    """The step's limit as it is printed, such as "2(2 − λ)/(3 − λ)²"."""
    text = re.sub(r"\brelax\b", "λ", row.formula or "")
    text = re.sub(r"\*\*(\d+)", lambda found: found[1].translate(_POWERS), text)
    text = re.sub(r"\*(?=[(λ])", "", text)  # a product needs no sign before a bracket or λ
    return text.replace("*", "·").replace("-", "−")


def values_of(row: Proof) -> str:
    """Such as "λ = 1", or "0 < λ < 2, inertia = 0.1"."""
    parts = {name: f"{name} = {setting(value)}" for name, value in subjects.values(row).items()}
    ranges = {}
    if row.interval:
        name = _symbol(row.varies)
        ranges[name] = _between(name, row.interval, row.interval_open)
    if row.second_interval:
        name = _symbol(row.second_varies)
        ranges[name] = _between(name, row.second_interval)
    fixed = [text for name, text in parts.items() if name not in ranges]
    return ", ".join([*ranges.values(), *fixed])


def _symbol(name: str | None) -> str:
    return "λ" if name == "relax" else str(name)


def _between(name: str, ends: Sequence[float], open_ends: Sequence[bool] | None = None) -> str:
    """Such as "0 < λ ≤ 1". Without `open_ends`, the interval is closed."""
    low, high = map(unrounded, ends)
    left, right = ("<" if is_open else "≤" for is_open in open_ends or (False, False))
    return f"{low} {left} {name} {right} {high}"


def steps_of(row: Proof) -> str:
    """The steps that were proved or asked for, such as "0 < γ ≤ 0.648β"."""
    if not row.has_step_unit:
        return "every γ > 0" if row.mu is None else f"γ = {_step(row)}"
    if row.step is None and row.formula is None:
        steps = [step for _, step in row.limits or []]
        if not steps:
            return "one step at each value"
        varying = _symbol(row.varies)
        least, most = (subjects.rounded(step, 3, math.floor) for step in (min(steps), max(steps)))
        return f"{subjects.step_ratio(row)} up to a limit that depends on {varying} ({least} to {most})"
    relation = "γ ="
    if row.smaller_steps:
        relation = "0 < γ <" if row.open_step else "0 < γ ≤"
    size = _step(row)
    if size == "1" and row.forward == "cocoercive":
        return f"{relation} β"
    is_product = re.fullmatch(r"[\d.]*λ?(\([^()]*\))*", size)  # such as 2λ(2 − λ), which needs no brackets
    return f"{relation} {size if is_product else f'({size})'}{subjects.unit(row)}"


def _step(row: Proof) -> str:
    """In units of β or 1/L. Without B there is no such unit, and a rate's step is γ itself."""
    if row.has_step_unit:
        return (formula_of(row) or ABSENT) if row.step is None else unrounded(row.step)
    if row.mu is None:
        return "any"
    scale = row.beta or 1.0
    if row.step is None:
        return formula_of(row) if scale == 1 else f"{setting(scale, 12)}({formula_of(row)})"
    return setting(row.step * scale, 12)


def _theorems(row: Proof) -> list[Theorem]:
    """A short proof is shown before the long one of a larger step."""
    if not row.proved:
        return []
    subject = f"{row.method} {_where(row)}"
    rate = "" if row.rate is None else f": the rate {unrounded(row.rate)} with {subjects.rate_class(row)}"
    theorems = [Theorem(f"{subject}, for {steps_of(row)}{rate}", row.theorem)]
    if row.short_theorem:
        title = f"{subject}, for {_short_steps(row)}: a shorter proof, which {_given_up(row)}"
        theorems.insert(0, Theorem(title, row.short_theorem))
    return theorems


def _where(row: Proof) -> str:
    return f"{'for' if row.interval else 'at'} {values_of(row)}"


def _short_steps(row: Proof) -> str:
    return steps_of(replace(row, step=row.short_step, open_step=False))


def _given_up(row: Proof) -> str:
    kept = (row.short_step or 0) / (row.step or 1)
    return f"gives up {1 - kept:.0%} of the step"


# ---- The verdict ----


def _verdict(rows: list[Proof]) -> list[str]:
    """On the strongest theorem among the rows, and on the first row without one."""
    sentences = []
    proved = [row for row in rows if row.proved]
    if proved:
        sentences += _claim(max(proved, key=_strength))
    failed = [row for row in rows if not row.proved]
    if failed:
        sentences.append(_failure(failed[0]))
    if len(failed) > 1:
        sentences.append(f"Nor was one found at {counted(len(failed) - 1, 'other point')}.")
    return sentences


def _strength(row: Proof) -> tuple[float, bool, float]:
    """The fastest rate is the strongest claim, then a formula, and then the largest step."""
    return -(row.rate or 0), bool(row.formula), row.step or 0


def _claim(row: Proof) -> list[str]:
    claim = f"{row.method} is proved to converge"
    if row.rate is not None:
        claim += f" at the linear rate {unrounded(row.rate)}"
    claim += f" for {steps_of(row)}"
    if row.dual_limit is not None:
        claim += f" and every K with γσ‖K‖² ≤ {unrounded(row.dual_limit)}"
    elif row.every_k and "C" in row.operators:
        claim += " and every K, with the theorem's condition on γσ‖K‖²"
    if row.rate is not None:
        claim += f" with {subjects.rate_class(row)}"
    claim += f", {'where' if row.interval else 'at'} {values_of(row)}"

    sentences = [f"{claim}{subjects.restriction(row)}."]
    if round(_step_over_bound(row), 2) > 1:
        sentences.append(f"That is {_step_over_bound(row):.3g} times the {subjects.source(row)} bound.")
    if row.message:
        sentences.append(f"{row.message[0].upper()}{row.message[1:]}.")
    if row.rate is None and not row.smaller_steps:
        sentences.append("Its iteration depends on β or L, so the theorem covers no other step.")
    if row.short_theorem:
        sentences.append(f"A shorter proof covers {_short_steps(row)}, and so {_given_up(row)}.")
    return sentences


def _step_over_bound(row: Proof) -> float:
    """The proved step over the method's own bound, or 0 where the two cannot be compared."""
    can_compare = row.rate is None and row.has_step_unit
    return row.step / row.published if can_compare and row.step and row.published else 0.0


def _failure(row: Proof) -> str:
    question = f"{_where(row)}{subjects.restriction(row)}"
    if row.has_step_unit and (row.step or row.formula):
        question += f", with {steps_of(row)}"
    if row.mu is not None:
        question += f", with {subjects.rate_class(row)}"
    return f"No proof was found for {row.method} {question}: {row.message}."


def _further_conclusions(rows: list[Proof]) -> list[str]:
    """What kind of convergence is proved, and what else every theorem on convergence concludes."""
    proved = [row for row in rows if row.proved and row.rate is None]
    if not proved:
        return []
    if any(row.old_columns for row in proved):  # an older release proved only finite dimensions
        return ["This holds in any finite dimension."]
    sentences = ["The iterates converge weakly, in any real Hilbert space."]
    subject = "Each theorem" if len(proved) > 1 else "The theorem"
    kinds = []
    if all(row.strong_convergence for row in proved):
        kinds.append("strong")
    if all(row.linear_convergence for row in proved):
        kinds.append("linear")
    if kinds:
        sentences.append(f"{subject} also says when the convergence is {' or '.join(kinds)}.")
    if all(row.ergodic_rate for row in proved):
        sentences.append("For convex functions, the average of N iterates has an objective error of O(1/N).")
    return sentences


# ---- The tables ----


def _point_table(name: str, rows: list[Proof]) -> Table:
    first = rows[0]
    cells = {
        subjects.source(first).capitalize(): [subjects.rounded(row.published, 4) for row in rows],
        "Step": [_step(row) for row in rows],
    }
    if any(row.short_step for row in rows):
        cells["Short proof"] = [unrounded(row.short_step) if row.short_step else ABSENT for row in rows]
    if any(row.dual_limit for row in rows):
        cells["γσ‖K‖²"] = [unrounded(row.dual_limit) if row.dual_limit else ABSENT for row in rows]
    cells["Diverges above"] = [subjects.divergence(row, 4) for row in rows]
    columns = [*subjects.point_columns(first), *map(Column, cells), Column("Proved", "word")]
    lines = [
        [*subjects.point_cells(row), *middle, _outcome(row)]
        for row, *middle in zip(rows, *cells.values(), strict=True)
    ]
    return Table(name, f"Exact proofs for {first.method}", columns, {"": lines}, _notes(rows))


def _interval_table(name: str, rows: list[Proof]) -> Table:
    columns = [Column("Values", "word"), Column("Steps", "word"), Column("Proved", "word")]
    lines = [
        [values_of(row), steps_of(row) if row.proved or _step(row) != ABSENT else ABSENT, _outcome(row)]
        for row in rows
    ]
    region = "a box of two intervals" if all(row.second_interval for row in rows) else "an interval"
    return Table(name, f"Exact proofs for {rows[0].method} on {region}", columns, {"": lines}, _notes(rows))


def _rate_table(name: str, rows: list[Proof]) -> Table:
    columns = [Column("Problems", "word"), Column("Values", "word"), Column("Step"), Column("Rate")]
    lines = [
        [
            subjects.rate_class(row),
            values_of(row),
            _step(row),
            unrounded(row.rate) if row.rate else ABSENT,
            _outcome(row),
        ]
        for row in rows
    ]
    notes = ["A rate ρ means that the distance to the solution shrinks like ρ^k.", *_notes(rows)]
    return Table(
        name, f"Exact rates for {rows[0].method}", [*columns, Column("Proved", "word")], {"": lines}, notes
    )


def _outcome(row: Proof) -> str:
    if not row.proved:
        return "no, diverges" if row.diverges else "undecided"
    below = row.smaller_steps and row.has_step_unit and not row.interval
    outcome = "yes, and below" if below else "yes"
    return f"{outcome}; K = I only" if row.without_k else outcome


def _notes(rows: list[Proof]) -> list[str]:
    # Each row says for itself whether it holds only for K = I.
    first = replace(rows[0], without_k=all(row.without_k for row in rows))
    shows_bound = first.mu is None and not first.interval
    notes = subjects.limit_notes(first if shows_bound else replace(first, published=None))
    proved = [row for row in rows if row.proved]
    if not proved:
        return notes
    if len(proved) > 1:
        notes.append("In the result folder, proofs/ has each theorem in LaTeX, and its proof in JSON.")
    else:
        (row,) = proved
        notes.append(f"In the result folder, the theorem is {row.latex}, and its proof {row.proof}.")
        if row.short_latex:
            notes.append(f"A second theorem, with a smaller step and a shorter proof, is {row.short_latex}.")
    return [*notes, "Check a proof with benchsplit prove --check FILE, or with python proofs/check.py FILE."]
