"""`--add`: keep a folder's earlier runs beside the new ones, in one table if the two can be compared."""

import math
from collections import Counter
from dataclasses import replace
from itertools import count

from benchsplit.core.listener import Listener
from benchsplit.experiments.plan import labels
from benchsplit.problems.registry import ProblemKind
from benchsplit.records.format import name_runs
from benchsplit.records.model import MADE_IN_PYTHON, Absence, Experiment, Instance, Results, Run
from benchsplit.records.row import Row


def joined(earlier: Results, new: Results, kinds: dict[str, ProblemKind], listener: Listener) -> Results:
    """Both sets of results in one. `kinds` gives each new experiment's problem, by the experiment's name."""
    for run in earlier.runs:
        run.row.reused = True
        run.row.machine = run.row.machine or earlier.environment.machine

    new_by_name = {experiment.name: experiment for experiment in new.experiments}
    names_taken = {*new_by_name, *(experiment.name for experiment in earlier.experiments)}
    unmerged = dict(new_by_name)
    experiments = []
    for old in earlier.experiments:
        comparable = [other for other in unmerged.values() if _why_not_comparable(old, other) is None]
        if comparable:
            partner = unmerged.pop(comparable[0].name)
            experiments.append(_merged(old, partner, kinds[partner.name]))
        elif old.name in new_by_name:
            reason = _why_not_comparable(old, new_by_name[old.name])
            listener.warn(f"The earlier runs of {old.name} stay in a table of their own: {reason}.")
            experiments.append(_renamed(old, names_taken))
        else:
            experiments.append(old)
    experiments += unmerged.values()

    results = replace(
        earlier,
        command=_commands(earlier, new),
        environment=new.environment,
        experiments=experiments,
        ranked=earlier.ranked or new.ranked or _compares_files(experiments),
    )
    _number_versions(earlier, new, results.runs, listener)
    return results


def count_dropped(earlier: Results, new: Results) -> int:
    """How many of the earlier runs the new results do not repeat."""
    repeated = set(_identities_of_runs(new))
    return sum(identity not in repeated for identity in _identities_of_runs(earlier))


def _identities_of_runs(results: Results) -> list[tuple[object, ...]]:
    identities: list[tuple[object, ...]] = []
    for experiment in results.experiments:
        by_label = {instance.instance: _instance_key(instance) for instance in experiment.instances}
        for run in experiment.runs:
            row = run.row
            identities.append((row.problem, experiment.fair, by_label[row.instance], _request_key(row)))
    return identities


def _commands(earlier: Results, new: Results) -> str:
    """The commands that would make the joined results again, one on each line."""
    cannot_be_typed = new.command.endswith(MADE_IN_PYTHON)
    latest = new.command if cannot_be_typed else f"{new.command} --add"
    return "\n".join(dict.fromkeys([*earlier.command.split("\n"), latest]))


def _compares_files(experiments: list[Experiment]) -> bool:
    """Files that were added one by one are ranked as if they had been given together."""
    files = {instance.data.sha256 for instance in experiments[0].instances if instance.data}
    return len(experiments) == 1 and experiments[0].fair and len(files) > 1


def _why_not_comparable(old: Experiment, new: Experiment) -> str | None:
    """Why the two experiments' runs cannot share a table, or None if they can."""
    stopping_criterion = "gap" if new.fair else "tol"
    for key in ("problem", "protocol", stopping_criterion):
        if old.config.get(key) != new.config.get(key):
            return f"their {key} was {old.config.get(key)}, and is {new.config.get(key)}"
    if old.first_crossings:  # those runs did not have to stay within the target
        return "they stopped at the first crossing of the target gap, as in the first release"

    new_instances = {_instance_key(instance): instance for instance in new.instances}
    for before in old.instances:
        now = new_instances.get(_instance_key(before))
        if now is None:
            continue
        if before.content is not None and before.content != now.content:
            return f"the problem behind {now.instance} has changed since"
        if _optima_differ(before, now, new.config["gap"]):
            return f"the optimum of {now.instance} has changed since"
    return None


def _optima_differ(before: Instance, now: Instance, gap: float) -> bool:
    """Whether they differ by more than a tenth of the target gap, the accuracy that an optimum must have."""
    old = before.reference.optimum if before.reference else None
    new = now.reference.optimum if now.reference else None
    return old is not None and new is not None and not math.isclose(old, new, rel_tol=gap / 10)


def _instance_key(instance: Instance) -> str:
    """A key that identifies an instance across commands, whatever its label and its data file's path."""
    settings = dict(instance.settings)
    if instance.data:
        settings["dataset"] = instance.data.sha256
    return repr(sorted((key, value) for key, value in settings.items() if value not in (None, [])))


def _request_key(row: Row) -> str:
    """A key for what the user asked for: the method, its step rule, and the values that were not tuned."""
    values = {} if row.solver else {"relax": row.relax, **row.parameters}
    untuned = sorted((name, float(values[name])) for name in values if name not in row.tuned)
    return repr((row.method, row.step_rule, untuned))


def _renamed(old: Experiment, names_taken: set[str]) -> Experiment:
    candidates = (f"{old.name}-earlier-{number}" for number in count(1))
    name = next(name for name in candidates if name not in names_taken)
    renamed = replace(old, name=name, title=f"{old.title} (earlier)")
    name_runs(renamed)
    return renamed


def _merged(old: Experiment, new: Experiment, kind: ProblemKind) -> Experiment:
    """One experiment with the instances and runs of both. A new run replaces an old one that it repeats."""
    instances = _merged_instances(old, new, kind)
    old_runs, old_absences = _relabelled(old, instances)
    new_runs, new_absences = _relabelled(new, instances)

    all_labels = [instance.instance for instance in instances.values()]
    runs = sorted(_merged_runs(old_runs, new_runs), key=lambda run: all_labels.index(run.row.instance))
    metrics = list(dict.fromkeys([*old.metrics, *new.metrics]))
    for run in runs:
        run.row.metrics = {name: run.row.metrics.get(name) for name in metrics}

    absences = {(absence.instance, absence.method): absence for absence in [*old_absences, *new_absences]}
    for run in runs:
        absences.pop((run.row.instance, run.row.method), None)

    only_old_methods = [entry for entry in old.config["methods"] if entry not in new.config["methods"]]
    merged = replace(
        new,
        config=new.config | {"methods": [*only_old_methods, *new.config["methods"]]},
        metrics=metrics,
        instances=list(instances.values()),
        runs=runs,
        skipped=list(dict.fromkeys([*old.skipped, *new.skipped])),
        absences=list(absences.values()),
    )
    name_runs(merged)
    return merged


def _merged_instances(old: Experiment, new: Experiment, kind: ProblemKind) -> dict[str, Instance]:
    """The instances of both experiments by their identity, with new labels that tell them all apart."""
    instances: dict[str, Instance] = {}
    for instance in [*old.instances, *new.instances]:
        before = instances.get(_instance_key(instance), instance)
        instances[_instance_key(instance)] = replace(instance, disproof=instance.disproof or before.disproof)

    settings = [instance.settings for instance in instances.values()]
    data_names = [{"dataset": instance.data.name} if instance.data else {} for instance in instances.values()]
    new_labels = _made_distinct(labels(kind, settings, data_names))
    for instance, label in zip(instances.values(), new_labels, strict=True):
        instance.instance = label
    return instances


def _made_distinct(names: list[str]) -> list[str]:
    """Number any name that repeats. Two versions of one data file have the same name."""
    totals = Counter(names)
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if totals[name] == 1 else f"{name} ({seen[name]})")
    return distinct


def _relabelled(experiment: Experiment, instances: dict[str, Instance]) -> tuple[list[Run], list[Absence]]:
    """The experiment's runs and its skipped methods, under the labels of the merged instances."""
    new_label = {own.instance: instances[_instance_key(own)].instance for own in experiment.instances}
    runs = [
        replace(run, row=replace(run.row, instance=new_label[run.row.instance])) for run in experiment.runs
    ]
    absences = [replace(absence, instance=new_label[absence.instance]) for absence in experiment.absences]
    return runs, absences


def _merged_runs(old_runs: list[Run], new_runs: list[Run]) -> list[Run]:
    """A new run replaces an old one with the same instance and request, unless its plug-in was edited."""
    runs = list(old_runs)
    for new in new_runs:
        repeated = [position for position, old in enumerate(runs) if _repeats(new, old)]
        if repeated:
            runs[repeated[0]] = new
        else:
            runs.append(new)
    return runs


def _repeats(new: Run, old: Run) -> bool:
    if (new.row.instance, new.row.method) != (old.row.instance, old.row.method):
        return False
    return new.code == old.code and _request_key(new.row) == _request_key(old.row)


def _number_versions(earlier: Results, new: Results, joined_runs: list[Run], listener: Listener) -> None:
    """Where a method's runs come from several versions of its code, number the versions from the oldest.

    The report treats each version as a method of its own, and so never takes a median over two of them.
    """
    oldest_first = sorted(earlier.runs, key=lambda run: run.row.method_version or 1) + new.runs
    for method in dict.fromkeys(run.row.method for run in new.runs):
        codes = [run.code for run in oldest_first if run.row.method == method]
        versions = list(dict.fromkeys(codes))
        if len(versions) == 1:
            continue
        for run in joined_runs:
            if run.row.method == method:
                run.row.method_version = versions.index(run.code) + 1
        listener.warn(
            f"The code of {method} may have changed since its earlier runs, so its versions are compared as "
            f"separate methods. The new runs are version {versions.index(codes[-1]) + 1}."
        )
