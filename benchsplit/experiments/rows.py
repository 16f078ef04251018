"""A summary row: what was planned, what is known about the instance, and what was measured."""

from statistics import median

from benchsplit.experiments.plan import Case, Task
from benchsplit.problems.registry import PROBLEMS
from benchsplit.records.model import Row

_MEASURED = (
    "step", "step_over_beta", "proven", "status", "iterations", "forward_calls", "resolvent_calls",
    "value_calls", "time_s", "time_min_s", "time_max_s", "preparation_s", "residual", "objective", "optimum",
    "violation", "gap",
)  # fmt: skip
_CIRCUMSTANCES = (
    "tuning_trials",
    "tuning_calls",
    "tuning_time_s",
    "threads",
    "parallel",
    "reused",
    "message",
)


def summary_row(case: Case, task: Task, facts: Row, reference: Row, measured: Row) -> Row:
    """Every row of a problem has the same columns, with None for whatever was not measured."""
    metrics = PROBLEMS[case.problem].metrics
    fixed = {
        "problem": case.problem,
        "instance": case.label,
        "seed": case.settings.get("seed"),
        "method": task.method,
        "relax": task.relax,
        "step_rule": str(task.step),
        **dict.fromkeys((*_MEASURED, *metrics, *_CIRCUMSTANCES)),
        **measured,
        "optimum": reference.get("optimum"),
        **{f"optimum_{name}": value for name, value in reference.get("metrics", {}).items()},
    }
    return fixed | {name: value for name, value in (case.settings | facts).items() if name not in fixed}


def with_timings(row: Row, seconds: list[float]) -> Row:
    return row | {"time_s": median(seconds), "time_min_s": min(seconds), "time_max_s": max(seconds)}
