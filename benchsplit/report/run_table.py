"""The table of an experiment's runs."""

from collections.abc import Callable
from functools import partial

from benchsplit.records.model import Experiment
from benchsplit.records.row import Row
from benchsplit.report.annotation import Annotation
from benchsplit.report.spec import Column, Table
from benchsplit.report.wording import ABSENT, calls, count, metric, number, run_labels, setting

_Cell = Callable[[Row], str]
_HEADINGS = {"time_s": "time (s)", "iterations": "iter."}


def run_table(experiment: Experiment, name: str, title: str, annotation: Annotation) -> Table:
    columns = _columns(experiment, annotation)
    references = {instance.instance: instance.reference for instance in experiment.instances}
    groups = {}
    for instance, runs in experiment.by_instance().items():
        groups[instance] = [[cell(run.row) for _, cell in columns] for run in runs]
        if (reference := references[instance]) and reference.optimum is not None:
            if reference.metrics:
                known = {key.capitalize(): metric(key, value) for key, value in reference.metrics.items()}
                known |= {"Method": "optimum", "Objective": number(reference.optimum, 6)}
                groups[instance].append([known.get(column.heading, "") for column, _ in columns])
            else:
                groups[f"{instance} (optimum {number(reference.optimum, 6)})"] = groups.pop(instance)
    return Table(name, title, [column for column, _ in columns], groups, _notes(experiment))


def _columns(experiment: Experiment, annotation: Annotation) -> list[tuple[Column, _Cell]]:
    rows, fair = [run.row for run in experiment.runs], experiment.fair
    has_beta = any(row.step_over_beta for row in rows)
    step = "step_over_beta" if has_beta else "step"
    columns: list[tuple[Column, _Cell]] = [
        (Column("Method", "word"), lambda row: str(row.method)),
        (Column("λ"), lambda row: setting(row.relax)),
        (
            Column("γ/β" if has_beta else "γ"),
            lambda row: number(getattr(row, step)) + "†" * (row.proven is False),
        ),
        (Column("Status", "word"), lambda row: str(row.status)),
        (Column("Iter."), lambda row: count(row.iterations)),
    ]
    if fair:
        columns.append((Column("Calls", spare=3), lambda row: count(row.iterations and calls(row))))
    columns.append((Column("Time (s)"), lambda row: number(row.time_s) + "*" * row.reused))
    if any(row.time_min_s for row in rows):
        columns.append((Column("Spread", spare=2), _spread))
    if not fair:
        columns.append((Column("Objective", spare=7), lambda row: number(row.objective, 6)))
    for position, name in enumerate(experiment.metrics):
        if not fair or (position == 0 and any(name in row.optimum_metrics for row in rows)):
            columns.append((Column(name.capitalize(), spare=1 + position), partial(_measured, name)))
    columns.append((Column("Gap"), lambda row: number(row.gap, 2)))
    if any(row.tuning_trials for row in rows):
        columns.append((Column("Tuning calls", spare=5), lambda row: count(row.tuning_calls)))
        columns.append((Column("Tuning (s)", spare=4), lambda row: number(row.tuning_time_s)))
    theirs = dict.fromkeys(key for row in rows for key in annotation.published(row))
    for position, name in enumerate(theirs):
        column = Column(f"Paper {_HEADINGS.get(name, name)}", spare=6 if name == "time_s" else 2 + position)
        columns.append((column, partial(_theirs, annotation, name)))
    return columns


def _spread(row: Row) -> str:
    return f"{(row.time_max_s - row.time_min_s) / row.time_s:.0%}" if row.time_min_s else ABSENT


def _measured(name: str, row: Row) -> str:
    return metric(name, row.metrics.get(name))


def _theirs(annotation: Annotation, name: str, row: Row) -> str:
    value = annotation.published(row).get(name)
    return ABSENT if value is None else count(value) if name == "iterations" else metric(name, value)


def _notes(experiment: Experiment) -> list[str]:
    rows, config, labels = [run.row for run in experiment.runs], experiment.config, run_labels(experiment)
    notes = [
        f"Runs stop at a gap of {setting(config['gap'])}. Calls count evaluations of B or h."
        if experiment.fair
        else f"Runs stop at a relative residual of {setting(config['tol'])}, or at the cap."
    ]
    if trials := max(row.tuning_trials or 0 for row in rows):
        spent = number(sum(row.tuning_time_s or 0 for row in rows))
        notes.append(
            f"A tuned step is the best of {trials} trials. Their {spent} s in all are not in the times."
        )
    if any(row.preparation_s for row in rows):
        notes.append("Times include preconditioning.")
    if any(row.time_min_s for row in rows):
        notes.append(
            f"Times are medians of {config['repeats']} interleaved repeats, and spread is range over median."
        )
    if any(row.proven is False for row in rows):
        notes.append("† The step is outside the method's proven range.")
    if any(row.reused for row in rows):
        notes.append("* Reused from an earlier command.")
    if any(row.parallel for row in rows):
        notes.append(
            "Runs were made in parallel, so their times are not comparable. Compare iterations or calls."
        )
    notes += [
        f"The optimum of {instance.instance} is {instance.reference.source}."
        for instance in experiment.instances
        if instance.reference and instance.reference.optimum is None
    ]
    notes += [f"{labels[row.run]} failed on {row.instance}: {row.message}" for row in rows if row.message]
    return notes + experiment.skipped
