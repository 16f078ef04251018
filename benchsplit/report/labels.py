"""What tables, sentences and legends call a run.

A *label* is a method's name, with just enough settings to tell the method's own runs apart, as in
"a (λ=0.75)" beside "a (λ=1)". Runs with the same label count as one method when a winner is chosen.

A *legend* adds every setting in which the method differs from its rivals. A figure needs that, since it has
no columns in which to show them. It does not add λ=1, which means that the method is not relaxed: many
methods have no λ at all, and their runs are recorded with λ = 1.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from benchsplit.records.model import Experiment
from benchsplit.records.row import Row
from benchsplit.report.wording import setting

# The keys of the settings that every method has. Each contains a space, which no parameter's name can.
VERSION, RELAXATION, STEP_RULE, FORM = "the version", "the relaxation", "the step rule", "the formulation"

_NOT_RELAXED = "λ=1"
_USUAL_DIGITS = 4
_ALL_DIGITS = 12


def run_labels(experiment: Experiment) -> dict[str, str]:
    """Each run's label, by the run's name. No two runs on one instance have the same label."""
    rows = [run.row for run in experiment.runs]
    chosen_parameters = _parameters_set_by_user(experiment.config)

    labels = _labels(rows, chosen_parameters, _USUAL_DIGITS)
    are_distinct = len({(row.instance, labels[row.run]) for row in rows}) == len(rows)
    if not are_distinct:
        labels = _labels(rows, chosen_parameters, _ALL_DIGITS)

    # Runs that still look alike are numbered.
    times_seen: Counter[tuple[str, str]] = Counter()
    for row in rows:
        key = row.instance, labels[row.run]
        times_seen[key] += 1
        if times_seen[key] > 1:
            labels[row.run] += f" #{times_seen[key]}"
    return labels


def legend(label: str, own_rows: Sequence[Row], all_rows: Sequence[Row]) -> str:
    """One method's label, with its value of each further setting in which the methods differ.

    For example, "a" becomes "a (λ=1.6)" if a rival in `all_rows` has λ = 1.
    """
    own_values = values_of_settings(own_rows)
    in_brackets = label.removeprefix(own_rows[0].method)
    further = []
    for key in differing_settings(all_rows):
        texts = own_values.get(key, [])
        has_one_value = len(texts) == 1
        if has_one_value and texts[0] != _NOT_RELAXED and not _mentions(in_brackets, texts[0]):
            further.append(texts[0])
    if not further:
        return label
    if in_brackets.endswith(")"):
        return f"{label.removesuffix(')')}, {', '.join(further)})"
    return f"{label} ({', '.join(further)})"


def differing_settings(rows: Sequence[Row]) -> list[str]:
    """The keys of the settings in which these runs differ."""
    return [key for key, texts in values_of_settings(rows).items() if len(texts) > 1]


def values_of_settings(rows: Sequence[Row], digits: int = _USUAL_DIGITS) -> dict[str, list[str]]:
    """For each setting, the distinct values that it takes in these runs, as text such as "λ=1"."""
    values: dict[str, list[str]] = {}
    for row in rows:
        for key, text in _settings(row, digits).items():
            known = values.setdefault(key, [])
            if text not in known:
                known.append(text)
    return values


def method_name(row: Row) -> str:
    """The method, with its version if the folder holds several versions of it."""
    if row.method_version is None:
        return row.method
    return f"{row.method} (version {row.method_version})"


def step_rule(row: Row) -> str:
    """The rule that chose the step size, such as "auto" or "0.4β"."""
    return row.step_rule.replace(".0beta", "beta").replace("beta", "β")


def tuned_parameters(row: Row) -> list[str]:
    """The method's own parameters that were tuned. The step size and λ are not among them."""
    return [name for name in row.tuned if name != "relax"]


def parameters_of(row: Row) -> str:
    """The values of the method's own parameters, such as "memory=10, inertia=0.2 (tuned)"."""
    parts = []
    for name, value in row.parameters.items():
        remark = " (tuned)" if name in row.tuned else ""
        parts.append(f"{name}={parameter_value(value)}{remark}")
    return ", ".join(parts)


def parameter_value(value: Any, digits: int = _USUAL_DIGITS) -> str:
    return setting(value, digits) if isinstance(value, float) else str(value)


def _parameters_set_by_user(config: dict[str, Any]) -> set[str]:
    """A config can set a parameter for all methods, or in one method's own entry."""
    places = [config, *config["methods"]]
    return {name for place in places for name in place.get("parameters") or ()}


def _labels(rows: list[Row], chosen_parameters: set[str], digits: int) -> dict[str, str]:
    rows_by_method: dict[str, list[Row]] = {}
    for row in rows:
        rows_by_method.setdefault(row.method, []).append(row)

    labels = {}
    for method, own_rows in rows_by_method.items():
        varied = {key for key, texts in values_of_settings(own_rows, digits).items() if len(texts) > 1}
        # The formulation follows from the instance, so two formulations do not make two methods.
        varied.discard(FORM)
        shown_keys = {VERSION, *varied, *chosen_parameters}
        for row in own_rows:
            settings = _settings(row, digits)
            shown = [text for key, text in settings.items() if key in shown_keys or key in row.tuned]
            labels[row.run] = f"{method} ({', '.join(shown)})" if shown else method
    return {row.run: labels[row.run] for row in rows}


def _settings(row: Row, digits: int) -> dict[str, str]:
    """The run's settings as text, by key. A tuned value differs between instances, so it is just "tuned"."""
    settings = {}
    if row.method_version is not None:
        settings[VERSION] = f"version {row.method_version}"
    if row.solver:  # an outside solver's parameters are whatever suited each instance best
        return settings

    settings[RELAXATION] = "λ tuned" if "relax" in row.tuned else f"λ={setting(row.relax, digits)}"
    settings[STEP_RULE] = f"γ={step_rule(row)}"
    for name, value in row.parameters.items():
        settings[name] = f"{name}={parameter_value(value, digits)}"
    for name in tuned_parameters(row):
        settings[name] = f"{name} tuned"
    if row.form:
        settings[FORM] = f"form: {row.form}"
    return settings


def _mentions(in_brackets: str, setting_text: str) -> bool:
    """Whether a label's brackets already give this setting. They may give its value to more digits."""
    name = re.split(r"[= ]", setting_text)[0]  # "λ", from "λ=1" or "λ tuned"
    return re.search(rf"[( ]{re.escape(name)}[= ]", in_brackets) is not None
