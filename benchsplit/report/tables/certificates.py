"""The step ranges and the linear rates, as tables, figures and findings."""

import math

from benchsplit.records.certificates import Rate, StepRange
from benchsplit.records.model import Results, slug
from benchsplit.report.charts.step_map import step_map
from benchsplit.report.spec import Chart, Column, Panel, Section, Series, Style, Table
from benchsplit.report.tables import subjects
from benchsplit.report.tables.best_values import search_paragraphs
from benchsplit.report.tables.subjects import divergence, rate_class, rounded
from benchsplit.report.wording import counted, joined, setting

_LOG_AXIS_RATIO = 20  # steps that span a larger ratio would crowd at one end of a linear axis


def step_section(results: Results) -> Section:
    """How large a step has a numerical certificate, beside the method's bound and the counterexamples."""
    rows, first = results.step_ranges, results.step_ranges[0]
    headings = subjects.source(first).capitalize(), "Certified up to", "Diverges above"
    columns = [*subjects.point_columns(first), *map(Column, headings)]
    cells = [
        [*subjects.point_cells(row), rounded(row.published, 3), _certified_step(row), divergence(row, 3)]
        for row in rows
    ]
    notes = subjects.limit_notes(first, _certificate_explained(rows))
    unconfirmed = [row for row in rows if row.confirmed is False]
    if unconfirmed:
        notes.append(
            f"At {subjects.points(unconfirmed)} the counterexample grows too slowly for a run to confirm it."
        )
    elif any(row.confirmed for row in rows):
        notes.append("Each counterexample is a small linear problem on which a run diverges.")
    name = first.method
    title = f"Admissible steps of {name}, for {first.problem_class}"
    table = Table(f"steps-{slug(name)}", title, columns, {"": cells}, notes)
    charts = [step_map(rows)] if first.has_step_unit else []
    headline = max(rows, key=_by_step_size)  # the verdict speaks of the point that allows the largest steps
    sentences = [*_step_finding(headline), *subjects.refuted(rows), *subjects.scope(first)]
    finding = " ".join([*sentences, *subjects.advice([headline])])
    finding = "\n\n".join([finding, *search_paragraphs(rows, results.command)])
    return Section(f"How large a step can {name} take?", finding, charts, [table])


def rate_section(results: Results) -> Section:
    """The linear rates that have a numerical certificate, beside those that examples attain."""
    rows, first = results.rates, results.rates[0]
    headings = "γ", "β" if first.forward == "cocoercive" else "1/L", "Certified rate", "Worst example"
    columns = [Column("Problems", "prose"), *subjects.point_columns(first), *map(Column, headings)]
    cells = [
        [
            rate_class(row),
            *subjects.point_cells(row),
            setting(row.step) + ("*" if row.best else ""),
            setting(row.beta),
            _rate(row),
            f"{row.example_rate:.4f}",
        ]
        for row in rows
    ]
    notes = [
        "A rate ρ means that the distance to the solution shrinks like ρ^k.",
        *_certificate_explained(rows),
    ]
    if any(row.best for row in rows):
        notes.append(
            "* A search chose this step for the best certified rate. If no rate was certified, it chose the "
            "step at which the worst example converges fastest."
        )
    name = first.method
    table = Table(
        f"rates-{slug(name)}",
        f"Linear rates of {name}",
        columns,
        {"": cells},
        notes + subjects.scope_notes(first),
    )
    sentences = [*_rates_found(rows), *_rates_missed(rows), *subjects.scope(first)]
    finding = " ".join([*sentences, *subjects.advice(rows)])
    finding = "\n\n".join([finding, *search_paragraphs(rows, results.command)])
    return Section(f"Does {name} converge linearly?", finding, _rate_chart(rows), [table])


def _by_step_size(row: StepRange) -> tuple[float, float, float]:
    """A sort key. The method's own bound counts most, and the other two limits break a tie."""
    return row.published or 0, row.certified or 0, row.diverges_above or 0


def _certified_step(row: StepRange) -> str:
    return "any step" if row.certified and not row.has_step_unit else rounded(row.certified, 3, math.floor)


def _rate(row: Rate) -> str:
    return "none found" if row.certified_rate is None else rounded(row.certified_rate, 4, math.ceil)


def _certificate_explained(rows: list[Rate] | list[StepRange]) -> list[str]:
    tolerance = setting(rows[0].tolerance)
    note = (
        f"A certificate is a proof of convergence in floating point, checked to a tolerance of {tolerance}."
    )
    return [note] if any(row.certificate for row in rows) else []


def _step_finding(row: StepRange) -> list[str]:
    """What converges and what diverges at one point, how that compares with the bound, and how sure it is."""
    subject, restriction = f"At {subjects.point(row)}, {row.method}", subjects.restriction(row)
    if row.has_step_unit:
        sentences = _limits_found(row, subject, restriction)
    else:
        found = "a numerical certificate for every step" if row.certified else "no certificate"
        diverges = ", and diverges" if row.diverges_above else ""
        sentences = [f"{subject} has {found}{diverges}{restriction}."]
    if row.certified:
        sentences.append("For an exact theorem, run `benchsplit prove` with the same arguments.")
    return sentences


def _limits_found(row: StepRange, subject: str, restriction: str) -> list[str]:
    unit, source = subjects.unit(row), subjects.source(row)
    certified = (
        f"a numerical certificate up to {_certified_step(row)}{unit}" if row.certified else "no certificate"
    )
    is_hopeless = not row.certified and (row.diverges_above or math.inf) < subjects.HOPELESS_STEP
    diverges = "was not found to diverge"
    if row.diverges_above:
        diverges = f"diverges {'even at' if is_hopeless else 'above'} {divergence(row, 3)}{unit}"
    sentences = [f"{subject} has {certified}, and {diverges}{restriction}."]
    if not (row.certified or is_hopeless):
        sentences.append(f"Whether it converges{' below that' if row.diverges_above else ''} is undecided.")
    if row.published:
        sentences.append(f"The {source} bound there is {row.published:.3f}{unit}.")
    else:
        sentences.append(f"No bound is {source} for this case.")
    return sentences


def _rates_found(rows: list[Rate]) -> list[str]:
    """The best certified rate, and what it means."""
    certified = [row for row in rows if row.certified_rate is not None]
    if not certified:
        return []
    best = min(certified, key=lambda row: row.certified_rate or 1.0)
    # The step and λ are repeated only if the user did not give exactly one of each.
    came_from_a_search = best.best or best.chosen
    has_several_points = len({(row.step, subjects.point(row)) for row in rows}) > 1
    where = ""
    if came_from_a_search or has_several_points:
        where = f" at γ = {setting(best.step)}, {subjects.point(best)}"
    sentences = [
        f"With {rate_class(best)}, {best.method} has a certified linear rate of {_rate(best)}{where}, "
        f"and a linear example attains {best.example_rate:.4f}{subjects.restriction(best)}."
    ]
    if best.certified_rate:
        per_digit = math.ceil(math.log(0.1) / math.log(best.certified_rate))
        sentences.append(f"At that rate the error falls tenfold in {counted(per_digit, 'iteration')}.")
    return sentences


def _rates_missed(rows: list[Rate]) -> list[str]:
    """Where no rate was found. A class of problems that has a rate at some step is only counted."""
    classes_with_rate = {rate_class(row) for row in rows if row.certified_rate is not None}
    missed = [row for row in rows if row.certified_rate is None]
    elsewhere = sum(rate_class(row) in classes_with_rate for row in missed)
    sentences = [f"No rate was found at {counted(elsewhere, 'other point')}."] if elsewhere else []

    # The classes that assume no Lipschitz constant share one sentence.
    groups: dict[str, list[Rate]] = {}
    for row in missed:
        if rate_class(row) not in classes_with_rate:
            key = rate_class(row) if subjects.lipschitz_constants(row) else "no Lipschitz constant"
            groups.setdefault(key, []).append(row)
    for group in groups.values():
        has_several_classes = len(set(map(rate_class, group))) > 1
        assumed = "strong monotonicity alone" if has_several_classes else rate_class(group[0])
        steps = joined(list(dict.fromkeys(setting(row.step) for row in group)), 6)
        least = min(row.example_rate for row in group)
        sentences.append(
            f"With {assumed}, no linear rate was found at γ = {steps}, and a linear example attains "
            f"{least:.4f}{subjects.restriction(group[0])}."
        )
    return sentences


def _rate_chart(rows: list[Rate]) -> list[Chart]:
    """Only for a grid of steps, with all else fixed."""
    if len(rows) < 3 or len({(rate_class(row), subjects.point(row)) for row in rows}) > 1:
        return []
    examples = {row.step: row.example_rate for row in rows}
    certified = {row.step: row.certified_rate for row in rows if row.certified_rate is not None}
    series = [
        Series(label, style, list(rates), list(rates.values()), "marks")
        for label, style, rates in (
            ("certified", Style("#1f5c8b", marker="circle", hollow=True), certified),
            ("worst example", Style("#d55e00", marker="x"), examples),
        )
        if rates
    ]
    name = rows[0].method
    log_x = max(examples) > _LOG_AXIS_RATIO * min(examples)
    panel = Panel(f"{name}, {subjects.point(rows[0])}", "Step γ", "Rate ρ", series, log_x=log_x, log_y=False)
    caption = f"With {rate_class(rows[0])}. The true worst case lies between the two marks."
    return [Chart(f"rates-{slug(name)}", f"Rates of {name}", caption, [panel])]
