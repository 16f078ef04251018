"""Why the portfolio's winner differs from the paper's: the figure of iterations against step size.

Every sentence here is computed from the runs of `sweep` and of Table 1.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from benchsplit.methods import METHODS
from benchsplit.paper.published import PAPER_METHODS
from benchsplit.paper.sweep import RELAX, SweepRun
from benchsplit.records.row import Row
from benchsplit.report.charts.scales import padded
from benchsplit.report.charts.styles import REFERENCE
from benchsplit.report.measures import solved
from benchsplit.report.spec import Chart, Column, Panel, Section, Series, Style, Table
from benchsplit.report.view import View
from benchsplit.report.wording import count, counted, joined, setting

# Two iteration counts lie on one curve if they differ by at most 2%, which the figure cannot show.
_ONE_CURVE = 0.02
_HEADROOM = 1.08  # the vertical axis ends a little above the largest count


@dataclass(frozen=True)
class StepCurve:
    """All that is known of one method on one portfolio. Steps are in units of β."""

    delta_r: float
    method: str
    iterations: dict[float, int]  # by step, in ascending order, at λ = 1
    table_run: Row  # its run in Table 1, which is just below its bound, at its own λ
    published: float | None  # the paper's count. There is none for a smaller portfolio than the paper's
    style: Style


class _MarkLabels(NamedTuple):
    """What the legend calls each kind of mark. All methods share these, and differ in colour."""

    bound: str
    our_run: str
    published: str


def step_curves(table_1: View, sweep: list[SweepRun]) -> list[StepCurve]:
    """A curve for each portfolio and method that is both in the sweep and in Table 1."""
    curves = []
    for row in filter(solved, table_1.rows):
        delta_r = row.settings["delta_r"]
        runs = [run for run in sweep if (run.delta_r, run.method) == (delta_r, row.method)]
        if not runs:
            continue
        iterations = {run.step_over_beta: run.iterations for run in runs}
        if row.relax == RELAX:
            iterations[row.step_over_beta or 0] = row.iterations or 0
        published = table_1.annotation.published(row).get("iterations")
        style = table_1.styles[table_1.labels[row.run]]
        curves.append(StepCurve(delta_r, row.method, dict(sorted(iterations.items())), row, published, style))
    return curves


def step_size_section(curves: list[StepCurve]) -> Section:
    paragraphs = [on_equal_steps(curves), on_unreached_counts(curves) + _on_reached_counts(curves)]
    finding = "\n\n".join(" ".join(sentences) for sentences in paragraphs if sentences)
    return Section("How much the step size explains", finding, [_chart(curves)], [_table(curves)])


def on_equal_steps(curves: list[StepCurve]) -> list[str]:
    """Whether the methods need the same number of iterations wherever they ran with the same step."""
    counts_at: dict[tuple[float, float], dict[str, int]] = {}  # by δr and step, and then by method
    for curve in curves:
        for step, iterations in curve.iterations.items():
            counts_at.setdefault((curve.delta_r, step), {})[curve.method] = iterations
    compared = [counts for counts in counts_at.values() if len(counts) > 1]
    if not compared:
        return []

    methods = joined([method for method in PAPER_METHODS if any(method in counts for counts in compared)])
    extremes = [(min(counts.values()), max(counts.values())) for counts in compared]
    largest = counted(max(most - least for least, most in extremes), "iteration")
    if all(most - least <= max(1, _ONE_CURVE * least) for least, most in extremes):
        return [
            f"At the same step size and the same λ, the counts of {methods} differ by at most {largest}.",
            "So one curve of iterations against step size describes them all.",
            "They differ only in how large a step and λ their theorems allow.",
        ]
    return [
        f"At the same step size and the same λ, the counts of {methods} still differ by up to {largest}.",
        "So the step size does not explain the whole difference between them.",
    ]


def on_unreached_counts(curves: list[StepCurve]) -> list[str]:
    """Which published counts are above, or below, the method's count at every step size that we tried."""
    deltas_by_method: dict[str, list[str]] = {}
    for curve in curves:
        counts = [*curve.iterations.values(), curve.table_run.iterations or 0]
        if curve.published is not None and not min(counts) <= curve.published <= max(counts):
            deltas_by_method.setdefault(curve.method, []).append(setting(curve.delta_r))
    if not deltas_by_method:
        return []
    cases = [f"for {method} at δr = {joined(deltas)}" for method, deltas in deltas_by_method.items()]
    return [f"No step size that we tried gives the published count {', or '.join(cases)}."]


def _on_reached_counts(curves: list[StepCurve]) -> list[str]:
    """Between which two steps each curve crosses its published count. The last crossing is reported."""
    sentences = []
    for curve in curves:
        if curve.published is None:
            continue
        crossings = []
        for smaller, larger in pairwise(curve.iterations):
            counts = curve.iterations[smaller], curve.iterations[larger]
            if min(counts) <= curve.published <= max(counts):
                crossings.append((smaller, larger))
        if crossings:
            smaller, larger = crossings[-1]
            sentences.append(
                f"At δr = {setting(curve.delta_r)}, {curve.method} would take the published "
                f"{count(curve.published)} iterations at a step between {setting(smaller)}β and "
                f"{setting(larger)}β, where its bound is {setting(_bound(curve), 3)}β."
            )
    return sentences


def _bound(curve: StepCurve) -> float:
    """The method's published bound on the step, at the λ of Table 1."""
    bound = METHODS.bundled(curve.method).bound
    assert bound is not None
    return bound(curve.table_run.relax or RELAX)


def _by_portfolio(curves: list[StepCurve]) -> dict[str, list[StepCurve]]:
    groups: dict[str, list[StepCurve]] = {}
    for curve in curves:
        groups.setdefault(curve.table_run.instance, []).append(curve)
    return groups


def _chart(curves: list[StepCurve]) -> Chart:
    steps = [step for curve in curves for step in (*curve.iterations, _bound(curve))]
    counts = [value for curve in curves for value in (*curve.iterations.values(), curve.published or 0)]
    top = _HEADROOM * max(counts)
    labels = _mark_labels(curves)
    panels = []
    for title, its_curves in _by_portfolio(curves).items():
        series = [_measured(curve) for curve in its_curves]
        series += _legend_keys(labels, its_curves)
        for curve in its_curves:
            series += _marks(curve, labels, min(steps), top)
        panel = Panel(title, "Step size γ/β", "Iterations", series, log_x=True, log_y=False)
        panels.append(
            replace(panel, x_range=padded(steps, log=True), y_range=(0, top), x_ticks=[0.01, 0.1, 1])
        )

    sentences = [
        f"The curves give the iterations to the paper's stopping criterion, at λ = {RELAX}.",
        "A vertical line is a method's bound on the step. The hollow marker on it is our run in Table 1.",
    ]
    for method, relax in {curve.method: curve.table_run.relax for curve in curves}.items():
        if relax != RELAX:
            sentences.append(
                f"For {method}, the bound and that run are at λ = {setting(relax)}, so the marker is off the "
                "curve."
            )
    if any(curve.published for curve in curves):
        sentences.append("A star, with its dotted line, is the count that the paper reports.")
    if any(_rises_at_first(curve) for curve in curves):
        sentences.append(
            "Tiny steps need fewer iterations only because they make the residual small before the "
            "problem is solved."
        )
    return Chart("step-size", "Iterations against step size", " ".join(sentences), panels, legend_columns=2)


def _rises_at_first(curve: StepCurve) -> bool:
    counts = list(curve.iterations.values())
    return counts[0] < max(counts)


def _measured(curve: StepCurve) -> Series:
    """The iterations at each step size. Its entry in the legend gives the method's colour."""
    has_relaxation = METHODS.bundled(curve.method).relax is not None
    label = f"{curve.method} (λ={RELAX})" if has_relaxation else curve.method
    return Series(label, curve.style, list(curve.iterations), list(curve.iterations.values()), "points")


def _mark_labels(curves: list[StepCurve]) -> _MarkLabels:
    """A bound and a run of Table 1 may have another λ than the method's curve. The labels then say so."""
    relaxations = {curve.method: curve.table_run.relax for curve in curves}
    others = [f"{method} at λ={setting(relax)}" for method, relax in relaxations.items() if relax != RELAX]
    remark = f" ({', '.join(others)})" if others else ""
    return _MarkLabels(
        bound=f"bound on the step{remark}",
        our_run=f"hollow: our run in Table 1{remark}",
        published="iterations in the paper's Table 1",
    )


def _legend_keys(labels: _MarkLabels, curves: list[StepCurve]) -> list[Series]:
    """A grey sample of each kind of mark, with nothing to draw. A legend shows a label's first series."""
    grey = REFERENCE.colour
    nowhere = [_bound(curves[0])], [math.nan]
    keys = [
        Series(labels.bound, Style(grey, "longdash"), *nowhere, "level"),
        Series(labels.our_run, Style(grey, marker="circle", hollow=True), *nowhere, "marks"),
    ]
    if any(curve.published is not None for curve in curves):
        keys.append(Series(labels.published, Style(grey, "dot", "star"), *nowhere, "points"))
    return keys


def _marks(curve: StepCurve, labels: _MarkLabels, smallest_step: float, top: float) -> list[Series]:
    """The bound, the run of Table 1 and the published count, in the method's colour."""
    colour = curve.style.colour
    bound = _bound(curve)
    run = curve.table_run
    hollow = replace(curve.style, hollow=True)
    marks = [
        Series(labels.bound, Style(colour, "longdash"), [bound, bound], [0, top], "level"),
        Series(labels.our_run, hollow, [run.step_over_beta or 0], [run.iterations or 0], "marks"),
    ]
    if curve.published is not None:
        # The dotted line leads from the star to the axis, and shows where the curves have the same count.
        star, dotted = Style(colour, marker="star"), Style(colour, "dot")
        marks.append(Series(labels.published, star, [bound], [curve.published], "marks"))
        marks.append(Series(labels.published, dotted, [smallest_step, bound], [curve.published] * 2, "level"))
    return marks


def _table(curves: list[StepCurve]) -> Table:
    methods = list(dict.fromkeys(curve.method for curve in curves))
    groups: dict[str, list[list[str]]] = {}
    for title, its_curves in _by_portfolio(curves).items():
        iterations = {curve.method: curve.iterations for curve in its_curves}
        groups[title] = [
            [setting(step), *(count(iterations.get(method, {}).get(step)) for method in methods)]
            for step in sorted({step for curve in its_curves for step in curve.iterations})
        ]
    note = (
        f"Each cell is the number of iterations to the paper's stopping criterion, at λ = {RELAX} and the "
        "step size γ/β. A dash marks a step at which the method was not run."
    )
    columns = [Column("γ/β"), *(Column(method) for method in methods)]
    title = "Iterations against step size"
    return Table("step-size", title, columns, groups, [note], on_screen=False, folded="The figure's numbers")
