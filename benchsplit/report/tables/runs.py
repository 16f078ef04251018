"""The long table of an experiment, with a row for each run."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from benchsplit.records.model import Instance
from benchsplit.records.row import Row
from benchsplit.report import labels, wording
from benchsplit.report.measures import ITERATIONS, TIME, Measure
from benchsplit.report.spec import Best, Column, Table
from benchsplit.report.tables import notes
from benchsplit.report.tables.definitions import column_definition, definitions
from benchsplit.report.view import View, optimum_name
from benchsplit.report.wording import ABSENT, STATUSES, amount, count, interval, number, setting, step_size

_PUBLISHED_HEADINGS = {"time_s": "time (s)", "iterations": "iter."}


class _RunColumn(NamedTuple):
    """A column, and the function that writes a run's cell in it."""

    column: Column
    write: Callable[[Row], str]


def run_table(view: View, name: str, title: str) -> Table:
    parts = _settings(view) + _status(view) + _counts(view) + _times(view) + _answers(view)
    parts += _tuning(view) + _published(view)
    columns = [replace(part.column, note=column_definition(view, part.column.heading)) for part in parts]
    headings = [column.heading for column in columns]

    instances = {instance.instance: instance for instance in view.experiment.instances}
    groups = {}
    for instance_name, runs in view.experiment.by_instance().items():
        instance = instances[instance_name]
        lines = [[part.write(run.row) for part in parts] for run in runs]
        groups[_subheading(instance)] = lines + _line_of_optimum(view, instance, headings)

    full_notes = definitions(view, headings) + notes.essential_notes(view)
    full_notes += _reused(view) + notes.further_notes(view)
    return Table(name, title, columns, groups, full_notes, short_notes=notes.short_notes(view, headings))


def step_heading(view: View) -> str:
    """Step sizes are given in units of β, unless some run has no β."""
    all_have_beta = all(row.step_over_beta for row in view.rows if row.step)
    return "γ/β" if all_have_beta else "γ"


def step_value(heading: str, row: Row) -> float | None:
    """The run's step size, in the unit that the heading names."""
    return row.step_over_beta if heading == "γ/β" else row.step


def step_was_typed(row: Row) -> bool:
    """Whether the user gave the step size as a multiple of β."""
    return row.step_rule.endswith("beta")


def _subheading(instance: Instance) -> str:
    if instance.reference is None or instance.reference.optimum is None:
        return instance.instance
    return f"{instance.instance} ({optimum_name(instance)} {number(instance.reference.optimum, 6)})"


def _line_of_optimum(view: View, instance: Instance, headings: list[str]) -> list[list[str]]:
    """A last line with the metrics of the exact solution, if those are known."""
    reference = instance.reference
    if reference is None or reference.optimum is None or not reference.metrics:
        return []
    if reference.estimated or instance.disproof:
        return []
    cells = {view.heading(name): view.metric(name, value) for name, value in reference.metrics.items()}
    cells |= {"Method": "optimum", "Objective": number(reference.optimum, 6)}
    return [[cells.get(heading, "") for heading in headings]]


def _reused(view: View) -> list[str]:
    reused_count = sum(row.reused for row in view.rows)
    if not reused_count:
        return []
    return [f"Runs reused from an earlier command: {reused_count} of {len(view.rows)}."]


# The columns, from left to right. A table that is too wide drops the column with the highest `spare`.


def _settings(view: View) -> list[_RunColumn]:
    differing = labels.differing_settings(view.rows)
    parts = [_RunColumn(Column("Method", "word"), labels.method_name)]
    if labels.FORM in differing:
        parts.append(_RunColumn(Column("Form", "word"), lambda row: row.form or ABSENT))

    if any(row.parameters for row in view.method_rows):
        # Parameters always stay if they tell runs apart, or if tuning chose them.
        are_needed = any(
            name in differing or name in row.tuned for row in view.method_rows for name in row.parameters
        )
        parts.append(_RunColumn(Column("Parameters", "word", spare=0 if are_needed else 4), _parameters))

    heading = step_heading(view)
    parts.append(_RunColumn(Column("λ"), lambda row: setting(row.relax)))
    parts.append(_RunColumn(Column(heading), partial(_step, heading)))
    if labels.STEP_RULE in differing:
        parts.append(_RunColumn(Column("Step rule", "word", spare=1), _step_rule))
    if any(notes.guarantee(row) in ("certificate", "declared") for row in view.rows):
        column = Column("Guarantee", "word", spare=3)
        parts.append(_RunColumn(column, lambda row: notes.guarantee(row) or ABSENT))
    return parts


def _status(view: View) -> list[_RunColumn]:
    column = Column("Status", "word", spare=2 if view.all_solved else 0)
    return [_RunColumn(column, lambda row: STATUSES[row.status])]


def _counts(view: View) -> list[_RunColumn]:
    parts = []
    if view.work is not ITERATIONS:
        parts.append(_RunColumn(Column("Iter.", spare=3), lambda row: count(row.iterations)))
    parts.append(_cost_column(view, view.work))
    if view.experiment.fair and not view.experiment.first_crossings:
        first_crossing = _RunColumn(Column("First crossing", spare=5), lambda row: count(row.first_arrival))
        parts.insert(1, first_crossing)  # beside the iterations

    if view.random:
        parts.append(_RunColumn(Column("Draws"), _draws))
    for name, heading in view.further_counts.items():
        parts.append(_RunColumn(Column(heading, spare=2), partial(_count, name)))
    if any(_has_extra_resolvent_calls(row) for row in view.rows):
        parts.append(_RunColumn(Column("Resolvents", spare=4), partial(_count, "resolvent_calls")))
    return parts


def _has_extra_resolvent_calls(row: Row) -> bool:
    """Whether the run called clearly more resolvents than the usual two in each iteration."""
    # A method may repeat a tenth of its steps, and take two steps to start, without needing a column for it.
    steps_allowed = 1.1 * (row.iterations or 0) + 2
    return (row.resolvent_calls or 0) > 2 * steps_allowed


def _times(view: View) -> list[_RunColumn]:
    parts = [_cost_column(view, TIME)]
    if any(row.time_min_s for row in view.rows):
        parts.append(_RunColumn(Column("Spread", spare=6), _spread))
    return parts


def _cost_column(view: View, measure: Measure) -> _RunColumn:
    """What each run spent, in bold for the winners on each instance."""
    winning_runs = set()
    for comparison in view.comparisons:
        for on_one_seed in comparison.by_seed():
            winning_runs |= {on_one_seed.rows[0][label].run for label in on_one_seed.bold(measure)}

    def write(row: Row) -> str:
        text = measure.write(measure.spent(row))
        return Best(text) if row.run in winning_runs else text

    return _RunColumn(Column(measure.heading), write)


def _answers(view: View) -> list[_RunColumn]:
    parts = []
    if not view.experiment.fair:
        parts.append(_RunColumn(Column("Objective", spare=7), lambda row: number(row.objective, 6)))
    for position, name in enumerate(view.experiment.metrics):
        parts.append(_RunColumn(Column(view.heading(name), spare=1 + position), partial(_metric, view, name)))
    all_at_target_gap = view.experiment.fair and view.all_solved
    column = Column("Gap", spare=2 if all_at_target_gap else 0)
    return [*parts, _RunColumn(column, lambda row: view.gap_cell(row.gap))]


def _tuning(view: View) -> list[_RunColumn]:
    if not any(row.tuning_trials for row in view.method_rows):
        return []
    # Tuning a parameter as well as the step size costs much more, which a reader should see.
    tunes_parameters = any(labels.tuned_parameters(row) for row in view.rows)
    calls = Column("Tuning calls", spare=1 if tunes_parameters else 8)
    return [
        _RunColumn(calls, lambda row: count(row.tuning_calls)),
        _RunColumn(Column("Tuning (s)", spare=7), lambda row: number(row.tuning_time_s)),
    ]


def _published(view: View) -> list[_RunColumn]:
    published = view.annotation.published

    def write(name: str, row: Row) -> str:
        return view.metric(name, published(row).get(name))

    parts = []
    for position, name in enumerate(wording.distinct(name for row in view.rows for name in published(row))):
        heading = f"Paper {_PUBLISHED_HEADINGS.get(name, name)}"
        spare = 6 if name == "time_s" else 2 + position  # a time from another machine says the least
        parts.append(_RunColumn(Column(heading, spare=spare), partial(write, name)))
    return parts


# Single cells


def _parameters(row: Row) -> str:
    return "" if row.solver else labels.parameters_of(row)


def _step(heading: str, row: Row) -> str:
    return step_size(step_value(heading, row), typed=step_was_typed(row)) + notes.step_marks([row])


def _step_rule(row: Row) -> str:
    return ABSENT if row.solver else labels.step_rule(row)


def _draws(row: Row) -> str:
    if row.passes_min is None or row.passes_max is None:
        return ABSENT
    passes = interval(row.passes_min, row.passes_max, amount)
    if row.draws_converged == row.draws:
        return passes
    return f"{passes} ({row.draws_converged}/{row.draws})"


def _spread(row: Row) -> str:
    if not (row.time_s and row.time_min_s and row.time_max_s):
        return ABSENT
    return f"{(row.time_max_s - row.time_min_s) / row.time_s:.0%}"


def _count(name: str, row: Row) -> str:
    return amount(getattr(row, name))


def _metric(view: View, name: str, row: Row) -> str:
    return view.metric(name, row.metrics.get(name))
