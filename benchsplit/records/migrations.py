"""Bring an older run.json up to the present format, in memory. The folder itself is left as it is."""

from typing import Any

# Format 1 had none of these columns, so in its rows they can only be a problem's own settings.
_NEW_IN_2 = (
    "parameters", "tuned", "declared", "solver", "first_arrival", "linear_calls", "repeats", "optimum_bound",
    "optimum_estimated", "tuning_timed_out", "machine",
)  # fmt: skip


def migrated(index: dict[str, Any]) -> dict[str, Any]:
    if index["format_version"] == 1:
        for experiment in index["experiments"]:
            _from_format_1(experiment)
    return index


def _from_format_1(experiment: dict[str, Any]) -> None:
    fair = experiment["first_crossings"] = experiment["config"]["protocol"] == "fair"
    for instance in experiment["instances"]:
        instance["reference"] = instance["reference"] or None
    columns: dict[str, None] = {}
    for run in experiment["runs"]:
        row = {f"setting_{key}" if key in _NEW_IN_2 else key: value for key, value in run["row"].items()}
        columns |= dict.fromkeys(row)
        if fair:
            row["first_arrival"] = row["iterations"] if row["status"] == "converged" else None
        run["row"] = row | {"repeats": experiment["config"]["repeats"] if row["time_min_s"] else 1}
    experiment["saved_columns"] = list(columns)
