"""What a run is called: the same on every instance, and different from every other run on one."""

from collections import Counter
from typing import Any

from benchsplit.records.model import Experiment
from benchsplit.records.row import Row
from benchsplit.report.wording import setting


def run_labels(experiment: Experiment) -> dict[str, str]:
    """By run: the method, with whichever of its settings vary, and any parameter that was set or tuned."""
    rows = [run.row for run in experiment.runs]
    config = experiment.config
    given = {name for place in (config, *config["methods"]) for name in place.get("parameters") or ()}
    labels = _labels(rows, given, digits=4)
    if len({(row.instance, labels[row.run]) for row in rows}) < len(rows):
        labels = _labels(rows, given, digits=12)
    seen: Counter[tuple[str, str]] = Counter()
    for row in rows:
        seen[key := (row.instance, labels[row.run])] += 1
        if seen[key] > 1:
            labels[row.run] += f" #{seen[key]}"
    return labels


def parameters_of(row: Row) -> str:
    """The values that it ran with."""
    return ", ".join(
        f"{name}={_value(value)}{' (tuned)' * (name in row.tuned)}" for name, value in row.parameters.items()
    )


def _labels(rows: list[Row], given: set[str], digits: int) -> dict[str, str]:
    parts = {row.run: _parts(row, digits) for row in rows}
    choices: dict[tuple[str, str], set[str]] = {}
    for row in rows:
        for key, text in parts[row.run].items():
            choices.setdefault((row.method, key), set()).add(text)

    def label(row: Row) -> str:
        shown = [
            text
            for key, text in parts[row.run].items()
            if len(choices[row.method, key]) > 1 or key in given or key in row.tuned
        ]
        return row.method + (f" ({', '.join(shown)})" if shown else "")

    return {row.run: label(row) for row in rows}


def _parts(row: Row, digits: int) -> dict[str, str]:
    if row.solver:  # its parameters are whatever suited each instance best
        return {}
    return {
        "λ": f"λ={setting(row.relax, digits)}",
        "γ": f"γ={row.step_rule.replace('.0beta', 'beta').replace('beta', 'β')}",
        **{name: f"{name}={_value(value, digits)}" for name, value in row.parameters.items()},
        **{name: f"{name} tuned" for name in row.tuned},
    }


def _value(value: Any, digits: int = 4) -> str:
    return setting(value, digits) if isinstance(value, float) else str(value)
