"""An experiment in brief: the wide table, with a column for each method, and the table over seeds.

The two tables show the same quantities. One has them as rows, and the other as columns.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from statistics import median
from typing import NamedTuple

from benchsplit.records.row import Row
from benchsplit.report import labels
from benchsplit.report.comparison import Comparison
from benchsplit.report.measures import TIME, Measure, share_solved, solved
from benchsplit.report.spec import Best, Column, Table
from benchsplit.report.tables import notes
from benchsplit.report.tables.definitions import column_definition, definitions
from benchsplit.report.tables.runs import step_heading, step_value, step_was_typed
from benchsplit.report.view import View
from benchsplit.report.wording import (
    ABSENT,
    NOT_APPLICABLE,
    STATUSES,
    amount,
    count,
    distinct,
    interval,
    number,
    setting,
    step_size,
)


class _SummaryColumn(NamedTuple):
    """A quantity, and the function that gives each method's cell for it in a comparison, by label."""

    column: Column
    cells: Callable[[Comparison], dict[str, str]]


def wide_table(view: View, name: str, title: str) -> Table:
    groups = {}
    headings = []
    for comparison in view.comparisons:
        quantities = _quantities(view, over_seeds=len(comparison.instances) > 1)
        blank_cells = _blank_cells(view, comparison)
        lines = []
        for quantity in quantities:
            cells = blank_cells | quantity.cells(comparison)
            lines.append([quantity.column.heading, *cells.values()])
            headings.append(quantity.column.heading)
        groups[comparison.title] = lines

    columns = [Column("Method", "word"), *(Column(label) for label in view.rows_by_label)]
    full_notes = definitions(view, headings) + notes.essential_notes(view)
    full_notes += notes.messages(view) + view.experiment.skipped
    return Table(name, title, columns, groups, full_notes, on_screen=False, folded="A column for each method")


def seeds_table(view: View, name: str, title: str) -> Table:
    quantities = _quantities(view, over_seeds=True)
    if any(comparison.medians(view.work) for comparison in view.comparisons):
        quantities.append(_SummaryColumn(Column("Won–lost", spare=1), partial(_won_and_lost, view.work)))

    groups = {}
    for comparison in view.comparisons:
        cells_by_column = [quantity.cells(comparison) for quantity in quantities]
        groups[comparison.title] = [
            [label, *(cells[label] for cells in cells_by_column)] for label in comparison.labels
        ]

    columns = [Column("Method", "word")]
    for quantity in quantities:
        columns.append(replace(quantity.column, note=column_definition(view, quantity.column.heading)))
    headings = [column.heading for column in columns]
    full_notes = definitions(view, headings) + notes.essential_notes(view) + notes.further_notes(view)
    return Table(name, title, columns, groups, full_notes, short_notes=notes.short_notes(view, headings))


def cost_cells(comparison: Comparison, measure: Measure) -> dict[str, str]:
    """Each method's cost or median cost, by label, in bold for the winners. A word says why one has none."""
    winners = comparison.bold(measure)
    cells = {}
    for label in comparison.labels:
        text = _cost_text(comparison, label, measure)
        cells[label] = Best(text) if label in winners else text
    return cells


def _cost_text(comparison: Comparison, label: str, measure: Measure) -> str:
    rows = comparison.of(label)
    if not measure.applies_to(rows[0]):
        return ABSENT
    cost = comparison.median(label, measure)
    if cost < math.inf:
        return measure.write(cost)
    if measure.timed and not comparison.experiment.fair:
        # Under this protocol, the time that a fixed number of iterations took is a result too.
        return number(_median(row.time_s for row in rows))
    was_scored = bool(comparison.costs(label, measure))
    return comparison.outcome(label) if was_scored else STATUSES["unjudged"]


def _blank_cells(view: View, comparison: Comparison) -> dict[str, str]:
    """For every method of the experiment, by label: what to show if it did not run in this comparison."""
    instance = comparison.instances[0].instance
    inapplicable = {absence.method for absence in view.experiment.absences if absence.instance == instance}
    return {
        label: NOT_APPLICABLE if rows[0].method in inapplicable else ABSENT
        for label, rows in view.rows_by_label.items()
    }


# The quantities. A table that is too wide drops the column with the highest `spare`.


def _quantities(view: View, *, over_seeds: bool) -> list[_SummaryColumn]:
    return _settings(view) + _costs(view, over_seeds=over_seeds) + _answers(view, over_seeds=over_seeds)


def _from_runs(column: Column, write: Callable[[list[Row]], str]) -> _SummaryColumn:
    """A quantity whose cell depends only on the method's own runs."""

    def cells(comparison: Comparison) -> dict[str, str]:
        return {label: write(comparison.of(label)) for label in comparison.labels}

    return _SummaryColumn(column, cells)


def _settings(view: View) -> list[_SummaryColumn]:
    """The step size, and every other setting that was tuned or in which the methods differ."""
    differing = labels.differing_settings(view.rows)
    quantities = []
    if labels.FORM in differing:
        quantities.append(_from_runs(Column("Form", "word"), _forms))

    heading = step_heading(view)
    step_spare = 0 if notes.step_marks(view.rows) else 3  # a mark on a step size must not be hidden
    quantities.append(_from_runs(Column(heading, spare=step_spare), partial(_median_step, heading)))
    if labels.STEP_RULE in differing:
        quantities.append(_from_runs(Column("Step rule", "word"), _step_rule))

    if labels.RELAXATION in differing:
        quantities.append(_from_runs(Column("λ"), _median_relaxation))
    elif any(row.relax != 1 or "relax" in row.tuned for row in view.method_rows):
        quantities.append(_from_runs(Column("λ", spare=3), _median_relaxation))

    fixed_names = [name for row in view.method_rows for name in row.parameters if name not in row.tuned]
    if fixed_names:
        spare = 0 if any(name in differing for name in fixed_names) else 6
        quantities.append(_from_runs(Column("Parameters", "word", spare=spare), _fixed_parameters))
    for name in _tuned_names(view):
        quantities.append(_from_runs(Column(f"Tuned {name}", spare=2), partial(_median_tuned_value, name)))
    return quantities


def _costs(view: View, *, over_seeds: bool) -> list[_SummaryColumn]:
    work = view.work
    any_solved = any(solved(row) for row in view.rows)
    quantities = []
    if over_seeds:
        quantities.append(_from_runs(Column("Solved"), share_solved))

    quantities.append(_SummaryColumn(Column(work.heading), partial(cost_cells, measure=work)))
    if any_solved and (over_seeds or view.random):
        quantities.append(_from_runs(Column(f"{work.heading} range", spare=1), partial(_work_range, work)))
    for name, heading in view.further_counts.items():
        quantities.append(_from_runs(Column(heading, spare=4), partial(_median_count, name)))

    quantities.append(_SummaryColumn(Column(TIME.heading), partial(cost_cells, measure=TIME)))
    if any_solved and over_seeds:
        quantities.append(_from_runs(Column("Time range", spare=5), _time_range))
    if _tuned_names(view):
        quantities.append(_from_runs(Column("Tuning calls", spare=1), _median_tuning_calls))
    return quantities


def _answers(view: View, *, over_seeds: bool) -> list[_SummaryColumn]:
    # The fair protocol stops every method at the same gap. A metric's range over the seeds is then about the
    # same for all methods, and is left out.
    with_ranges = over_seeds and not view.experiment.fair
    quantities = []
    for position, name in enumerate(view.experiment.metrics):
        heading = view.heading(name)
        spare = 2 + 2 * position
        quantities.append(_from_runs(Column(heading, spare=spare), partial(_median_metric, view, name)))
        if with_ranges:
            column = Column(f"{heading} range", spare=spare + 1)
            quantities.append(_from_runs(column, partial(_metric_range, view, name)))
    # A run that stops at a small residual can have a poor answer. Only the gap shows that, so it stays.
    gap_spare = 2 if view.experiment.fair else 0
    return [*quantities, _from_runs(Column("Gap", spare=gap_spare), partial(_median_gap, view))]


def _tuned_names(view: View) -> list[str]:
    return distinct(name for row in view.rows for name in labels.tuned_parameters(row))


# Single cells. Each stands for one method's runs on all the seeds.


def _forms(rows: list[Row]) -> str:
    return ", ".join(distinct(row.form for row in rows if row.form)) or ABSENT


def _median_step(heading: str, rows: list[Row]) -> str:
    step = _median(step_value(heading, row) for row in rows)
    return step_size(step, typed=step_was_typed(rows[0])) + notes.step_marks(rows)


def _step_rule(rows: list[Row]) -> str:
    return ABSENT if rows[0].solver else labels.step_rule(rows[0])


def _median_relaxation(rows: list[Row]) -> str:
    return setting(_median(row.relax for row in rows))


def _fixed_parameters(rows: list[Row]) -> str:
    """These are the same on every seed, since runs that differ in them have different labels."""
    row = rows[0]
    if row.solver:
        return ABSENT
    fixed = {name: value for name, value in row.parameters.items() if name not in row.tuned}
    return ", ".join(f"{name}={labels.parameter_value(value)}" for name, value in fixed.items()) or ABSENT


def _median_tuned_value(name: str, rows: list[Row]) -> str:
    return setting(_median(row.parameters.get(name) for row in rows if name in row.tuned))


def _median_tuning_calls(rows: list[Row]) -> str:
    return count(_median(row.tuning_calls for row in rows))


def _median_count(name: str, rows: list[Row]) -> str:
    return amount(_median(getattr(row, name) for row in rows))


def _median_gap(view: View, rows: list[Row]) -> str:
    return view.gap_cell(_median(row.gap for row in rows))


def _median_metric(view: View, name: str, rows: list[Row]) -> str:
    return view.metric(name, _median(row.metrics.get(name) for row in rows))


def _metric_range(view: View, name: str, rows: list[Row]) -> str:
    return _range((row.metrics.get(name) for row in rows), partial(view.metric, name))


def _work_range(work: Measure, rows: list[Row]) -> str:
    """Over the seeds that were solved, and over a random method's draws."""
    counted_rows = [row for row in rows if solved(row) and work.applies_to(row)]
    return _range((cost for row in counted_rows for cost in work.spent_range(row, [])), work.write)


def _time_range(rows: list[Row]) -> str:
    return _range((row.time_s for row in rows if solved(row)), TIME.write)


def _won_and_lost(work: Measure, comparison: Comparison) -> dict[str, str]:
    """On how many seeds each method is ahead of the leader, and on how many it is behind."""
    cells = dict.fromkeys(comparison.labels, ABSENT)
    contest = comparison.contest(work)
    leaders = contest.leaders()
    if not leaders:
        return cells
    for label in contest.scores:
        tally = contest.tally(label, leaders[0])
        if label != leaders[0] and tally.seeds:
            cells[label] = f"{tally.won}–{tally.lost}"
    return cells


def _median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known) if known else None


def _range(values: Iterable[float | None], write: Callable[[float], str]) -> str:
    known = [value for value in values if value is not None]
    return interval(min(known), max(known), write) if known else ABSENT
