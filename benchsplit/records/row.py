"""A run's line of summary.csv."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeAlias

Status: TypeAlias = Literal[
    "converged",
    "max_iter",
    "time_limit",
    "too_slow",  # stopped early: at its pace, it could not have reached the target within the iteration limit
    "diverged",
    "stalled",  # it stopped moving at a point that is no solution, or random noise kept its gap up
    "unjudged",  # a feasible point beat the optimum, so no gap can be trusted
    "failed",
]


@dataclass(kw_only=True)
class Row:
    """One run's columns. None stands for whatever was not measured: an outside solver has no λ or step size.

    A method that draws random numbers is run several times, and its row is that of the median draw.
    """

    problem: str = ""
    instance: str = ""
    seed: Any = None
    method: str = ""
    method_version: int | None = None  # 1, 2, … if the folder has runs of several versions of a plug-in
    form: str | None = None  # the name of the formulation of the problem that the method solved
    relax: float | None = None
    parameters: dict[str, Any] = field(default_factory=dict)  # the values that it ran with
    tuned: list[str] = field(default_factory=list)  # what was searched for: parameters, and "relax" for λ
    step_rule: str = ""
    step: float | None = None
    step_over_beta: float | None = None
    proven: bool | None = None  # whether the step is inside the method's range, on this problem
    declared: bool = False  # whether that range is only its author's claim
    certified: bool = False  # whether a numerical certificate covers the step, where no published bound does
    certified_for: Literal["convex", "monotone"] | None = None  # the class of problems that it covers
    repeatable: bool = True  # whether the method gave the same iterates twice. If not, it cannot win
    solver: bool = False  # whether `method` is an outside solver
    status: Status = "failed"
    iterations: int | None = None
    first_arrival: int | None = None  # the first iteration with the gap within the target. It may rise again
    forward_calls: int | None = None
    forward_d_calls: int | None = None  # evaluations of the second forward operator D, on its own
    resolvent_calls: int | None = None
    value_calls: int | None = None  # evaluations of the smooth function h, whose gradient is B
    linear_calls: int | None = None  # products with K and with Kᵀ
    passes: float | None = None  # evaluations of B, where one of its N terms counts 1/N
    passes_min: float | None = None  # over the draws
    passes_max: float | None = None
    draws: int | None = None  # None for a method that draws no random numbers
    draws_converged: int | None = None
    time_s: float | None = None
    time_min_s: float | None = None
    time_max_s: float | None = None
    repeats: int | None = None  # the timings behind `time_s`
    preparation_s: float | None = None  # the part of the time that is preconditioning
    residual: float | None = None
    objective: float | None = None
    optimum: float | None = None
    optimum_bound: float | None = None  # a lower bound on the optimum
    optimum_estimated: bool = False
    violation: float | None = None  # of the constraints
    gap: float | None = None
    metrics: dict[str, float | None] = field(default_factory=dict)
    tuned_on: str | None = None  # the instance that the tuning used, if it was not this one
    tuning_trials: int | None = None
    tuning_calls: int | None = None
    tuning_time_s: float | None = None
    tuning_timed_out: bool = False  # the time limit cut a trial, so the choice depends on the machine
    threads: int | None = None
    parallel: bool | None = None
    reused: bool = False
    machine: str | None = None  # where and with which versions it was timed
    message: str | None = None
    optimum_metrics: dict[str, float | None] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)  # the problem's settings and facts
    experiment: str = ""
    run: str = ""  # names its trace, solution and picture

    @property
    def calls(self) -> float | None:
        """The run's cost: its evaluations of B, of D, and of the smooth function in a line search."""
        evaluated_single_terms = self.passes not in (None, self.forward_calls)
        evaluations_of_b = self.passes if evaluated_single_terms else self.forward_calls
        if evaluations_of_b is None:
            return None
        return evaluations_of_b + (self.forward_d_calls or 0) + (self.value_calls or 0)

    def flat(self) -> dict[str, Any]:
        """The row as summary.csv has it, with each metric and each setting as a column of its own."""
        columns: dict[str, Any] = {}
        for name, value in vars(self).items():
            if name == "metrics":
                columns |= {_metric_column(key): item for key, item in value.items()}
            elif name == "optimum_metrics":
                columns |= {f"optimum_{key}": item for key, item in value.items()}
            elif name == "settings":
                columns |= {self._setting_column(key): item for key, item in value.items()}
            else:
                columns[name] = value
        return columns

    def _setting_column(self, name: str) -> str:
        """A setting gets a prefix if another column has its name. But `seed` fills the column `seed`."""
        is_taken = name in self.metrics or (name in COLUMNS and name != "seed")
        return f"setting_{name}" if is_taken else name


COLUMNS = frozenset(part.name for part in fields(Row)) - {"metrics", "optimum_metrics", "settings"}


# The columns that each format added. An older problem may have a metric or a setting of such a name.
NEW_COLUMNS = {
    2: (
        "parameters", "tuned", "declared", "solver", "first_arrival", "linear_calls", "repeats",
        "optimum_bound", "optimum_estimated", "tuning_timed_out", "machine",
    ),
    3: (
        "certified", "repeatable", "passes", "passes_min", "passes_max", "draws", "draws_converged",
        "tuned_on",
    ),
    4: ("method_version", "form", "certified_for", "forward_d_calls"),
}  # fmt: skip


def nested(flat: Mapping[str, Any], metrics: Collection[str]) -> Any:
    """The fields of a Row from its flat columns, given the names of the problem's metrics."""
    row = {key: value for key, value in flat.items() if key in COLUMNS}
    others = {key: value for key, value in flat.items() if key not in COLUMNS}
    row["metrics"] = {}
    row["optimum_metrics"] = {}
    for name in metrics:
        if _metric_column(name) in others:
            row["metrics"][name] = others.pop(_metric_column(name))
        if f"optimum_{name}" in others:
            row["optimum_metrics"][name] = others.pop(f"optimum_{name}")
    row["settings"] = others  # whatever is left
    return row


def _metric_column(name: str) -> str:
    return f"metric_{name}" if name in COLUMNS else name
