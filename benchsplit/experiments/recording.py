"""Turn a finished experiment into the record that is saved and reported."""

import math
from dataclasses import replace

from benchsplit.experiments import plugins
from benchsplit.experiments.config.experiment import Config
from benchsplit.experiments.config.options import MethodEntry, is_outside
from benchsplit.experiments.inspection import Inspection
from benchsplit.experiments.plan import PlannedRun
from benchsplit.experiments.state import InstanceState
from benchsplit.experiments.store import key_of
from benchsplit.methods import find_method, is_declared
from benchsplit.problems.settings import plain
from benchsplit.records.format import name_runs
from benchsplit.records.model import DataFile, Experiment, Instance, Reference, Run
from benchsplit.records.row import Row


def record(config: Config, states: list[InstanceState], skipped: list[str]) -> Experiment:
    """The finished experiment. `skipped` has a sentence on each instance that could not be built."""
    skipped = skipped + [state.skipped_because for state in states if state.skipped_because]
    states = [state for state in states if not state.skipped_because]
    inspections = [state.inspection for state in states if state.inspection]
    metrics = list(dict.fromkeys(name for inspection in inspections for name in inspection.metrics))
    runs = _runs(states, metrics)
    absences = [absence for state in states for absence in state.absences]
    skipped_methods = [f"Skipped: {absence.reason}." for absence in absences]

    experiment = Experiment(
        name=config.name,
        title=config.options.title or config.kind.summary,
        config=config.resolved(_methods_that_ran(config, runs)),
        metrics=metrics,
        curves=list(config.kind.curves or ("residual", "gap")),
        instances=[_instance(state) for state in states],
        runs=runs,
        skipped=list(dict.fromkeys([*skipped, *skipped_methods])),
        absences=absences,
        symbols=dict(config.kind.symbols),
        percentages=[name for name in metrics if name in config.kind.percentages],
    )
    name_runs(experiment)
    return experiment


def _runs(states: list[InstanceState], metrics: list[str]) -> list[Run]:
    runs = []
    tunings_recorded = set()
    for state in states:
        for planned in state.planned:
            run = state.done[planned].run

            # Several seeds share one tuning. Its trials are recorded once, with the first of them.
            trials, tuning = run.trials, state.tuning_of(planned)
            if tuning is not None and (state.tuned_on, planned) not in tunings_recorded:
                tunings_recorded.add((state.tuned_on, planned))
                trials = tuning.run.trials

            recorded = replace(
                run,
                row=_row(state, planned, metrics),
                trials=[replace(trial, gap=_finite(trial.gap)) for trial in trials],
                draws=[replace(draw, gap=_finite(draw.gap)) for draw in run.draws],
                code=plugins.code_digest(*planned.entry),
            )
            runs.append(recorded)
    return runs


def _methods_that_ran(config: Config, runs: list[Run]) -> list[MethodEntry]:
    names = {run.row.method for run in runs}

    def name_in_rows(entry: MethodEntry) -> str:  # the entry may use an alias
        return entry.name if is_outside(entry.name) else find_method(entry.name).name

    return [entry for entry in config.methods if name_in_rows(entry) in names]


def _row(state: InstanceState, planned: PlannedRun, metrics: list[str]) -> Row:
    """The measured row, with the columns that say what was run, and on what."""
    row = replace(state.done[planned].run.row)
    _add_instance(row, state)
    _add_method(row, planned)
    _add_shared_tuning(row, state, planned)

    # Every row of a problem has the same columns, with None for whatever is not a finite number.
    row.residual = _finite(row.residual)
    row.objective = _finite(row.objective)
    row.violation = _finite(row.violation)
    row.gap = _finite(row.gap)
    row.metrics = {name: _finite(row.metrics.get(name)) for name in metrics}

    was_judged_by_gap = planned.tol is None and row.status not in ("failed", "diverged")
    if was_judged_by_gap and state.disproof:
        row.status = "unjudged"
        row.message = None
    return row


def _add_instance(row: Row, state: InstanceState) -> None:
    instance = state.instance
    row.problem = instance.problem
    row.instance = instance.label
    row.seed = plain(instance.settings.get("seed"))
    settings = plain(instance.settings | state.description.facts)
    row.settings = {name: value for name, value in settings.items() if name != "seed"}

    reference = state.reference or Reference(None, "")
    row.optimum = reference.optimum
    row.optimum_bound = reference.lower_bound
    row.optimum_estimated = reference.estimated
    row.optimum_metrics = {name: _finite(value) for name, value in reference.metrics.items()}


def _add_method(row: Row, planned: PlannedRun) -> None:
    """A failed run measured nothing, so its λ and parameters come from its plan."""
    row.method = planned.method
    row.solver = planned.solver
    row.declared = not planned.solver and is_declared(planned.method)
    row.relax = None if planned.solver else (row.relax or planned.relax)
    row.parameters = row.parameters or dict(planned.parameters)
    row.tuned = list(planned.tuned)
    row.step_rule = str(planned.step)


def _add_shared_tuning(row: Row, state: InstanceState, planned: PlannedRun) -> None:
    """If the run was tuned on another instance, say on which, and at what cost."""
    tuning = state.tuning_of(planned)
    if state.tuned_on is None or tuning is None or tuning.run.row.status == "failed":
        return
    row.tuned_on = state.tuned_on.instance.label
    row.tuning_trials = tuning.run.row.tuning_trials
    row.tuning_calls = tuning.run.row.tuning_calls
    row.tuning_time_s = tuning.run.row.tuning_time_s
    row.tuning_timed_out = tuning.run.row.tuning_timed_out


def _instance(state: InstanceState) -> Instance:
    instance = state.instance
    inspection = state.inspection or Inspection()
    main_source = instance.sources.get("dataset") or next(iter(instance.sources.values()), None)
    data = None if main_source is None else DataFile(main_source.name, main_source.sha256, main_source.credit)

    file_hashes = [source.sha256 for source in instance.sources.values()]
    signature = [f"{number:.6g}" for number in instance.signature]  # later digits vary between machines
    return Instance(
        instance=instance.label,
        settings=plain(instance.settings),
        data=data,
        reference=state.reference,
        notes=[*state.description.notes, *state.description.warnings, *inspection.findings.warnings],
        disproof=state.disproof,
        pictures=inspection.pictures,
        content=key_of(file_hashes, signature),
    )


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
