"""The exact proofs, as a table, a finding and the theorems themselves."""

import math
from collections.abc import Callable
from fractions import Fraction

from benchsplit.records.certificates import Proof
from benchsplit.records.model import Results, slug
from benchsplit.report import subjects
from benchsplit.report.spec import Column, Section, Table, Theorem
from benchsplit.report.wording import ABSENT, counted


def proof_section(results: Results) -> Section:
    rows, first = results.proofs, results.proofs[0]
    headings = subjects.source(first).capitalize(), "Step", "Diverges above"
    columns = [*subjects.point_columns(first), *map(Column, headings), Column("Proved", "word")]
    cells = [
        [
            *subjects.point_cells(row),
            _limit(row.published, round),
            _step(row),
            _limit(row.diverges_above, math.ceil),
            _verdict(row),
        ]
        for row in rows
    ]
    notes = [f"Steps are {subjects.step_ratio(first)}.", *subjects.scope(first)]
    if proved := [row for row in rows if row.proved]:
        files = f"The theorem is {proved[0].latex}, and its proof {proved[0].proof}."
        notes += [
            files
            if len(proved) == 1
            else "The folder proofs/ has each theorem in LaTeX, and its proof in JSON.",
            "Check a proof with benchsplit prove --check FILE, or with proofs/check.py alone.",
        ]
    name = first.method
    table = Table(f"proofs-{slug(name)}", f"Exact proofs for {name}", columns, {"": cells}, notes)
    theorems = [Theorem(f"{name} at {subjects.point(row)}, {_steps(row)}", row.theorem) for row in proved]
    finding = " ".join([*_finding(rows), *subjects.refuted(rows), *subjects.scope(first)])
    return Section(f"What can be proved of {name}?", finding, tables=[table], theorems=theorems)


def _finding(rows: list[Proof]) -> list[str]:
    sentences = []
    if proved := [row for row in rows if row.proved]:
        best = max(proved, key=lambda row: row.step or 0)
        claim = f"{best.method} is proved to converge {_steps(best)}, in any finite dimension"
        sentences.append(f"At {subjects.point(best)}, {claim}.")
        if not best.smaller_steps:
            sentences.append("Its iteration reads β or L, so the theorem covers no other step.")
    if failed := [row for row in rows if not row.proved]:
        row = failed[0]
        where = subjects.point(row) + ("" if row.step is None else f", {_steps(row)}")
        sentences.append(f"No proof was found for {row.method} at {where}: {row.message}.")
        if len(failed) > 1:
            sentences.append(f"Nor was one found at {counted(len(failed) - 1, 'other point')}.")
    return sentences


def _steps(row: Proof) -> str:
    if "B" not in row.operators:
        return "for every γ > 0"
    size = f"({_step(row)})" if "/" in _step(row) else _step(row)
    return f"for {'0 < γ ≤' if row.smaller_steps else 'γ ='} {size}{subjects.unit(row)}"


def _step(row: Proof) -> str:
    """Never rounded, as a step that was rounded up is not the one that was proved."""
    if row.step is None:
        return ABSENT
    if "B" not in row.operators:
        return "any"
    decimal, quotient = repr(row.step).removesuffix(".0"), Fraction(row.step).limit_denominator(10**6)
    return str(quotient) if len(decimal) > 12 and float(quotient) == row.step else decimal


def _limit(value: float | None, rounding: Callable[[float], int]) -> str:
    return ABSENT if value is None else f"{rounding(value * 1e4) / 1e4:.4f}"


def _verdict(row: Proof) -> str:
    if row.proved:
        return "yes, and below" if row.smaller_steps and "B" in row.operators else "yes"
    return "no, diverges" if row.diverges else "undecided"
