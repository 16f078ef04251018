"""A run's line of summary.csv."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeAlias

# "stalled": it stopped moving at a point that is no solution. "unjudged": its optimum was disproved.
Status: TypeAlias = Literal[
    "converged", "max_iter", "time_limit", "diverged", "stalled", "unjudged", "failed"
]


@dataclass(kw_only=True)
class Row:
    """None stands for whatever was not measured. An outside solver has no λ, step or calls."""

    problem: str = ""
    instance: str = ""
    seed: Any = None
    method: str = ""
    relax: float | None = None
    parameters: dict[str, Any] = field(default_factory=dict)  # the values that it ran with
    tuned: list[str] = field(default_factory=list)  # the parameters whose values were searched for
    step_rule: str = ""
    step: float | None = None
    step_over_beta: float | None = None
    proven: bool | None = None  # whether the step is inside the method's range, on this problem
    declared: bool = False  # whether that range is only its author's claim
    solver: bool = False  # whether `method` is an outside solver
    status: Status = "failed"
    iterations: int | None = None
    first_arrival: int | None = None
    forward_calls: int | None = None
    resolvent_calls: int | None = None
    value_calls: int | None = None
    linear_calls: int | None = None  # products with K and with Kᵀ
    time_s: float | None = None
    time_min_s: float | None = None
    time_max_s: float | None = None
    repeats: int | None = None  # the timings behind `time_s`
    preparation_s: float | None = None
    residual: float | None = None
    objective: float | None = None
    optimum: float | None = None
    optimum_bound: float | None = None
    optimum_estimated: bool = False
    violation: float | None = None
    gap: float | None = None
    metrics: dict[str, float | None] = field(default_factory=dict)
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
    def calls(self) -> int | None:
        """Evaluations of B or of h. A line search needs both."""
        return None if self.forward_calls is None else self.forward_calls + (self.value_calls or 0)

    def flat(self) -> dict[str, Any]:
        """With each metric and setting as a column of its own."""
        columns: dict[str, Any] = {}
        for name, value in vars(self).items():
            if name == "metrics":
                columns |= value
            elif name == "optimum_metrics":
                columns |= {f"optimum_{key}": item for key, item in value.items()}
            elif name == "settings":
                # A setting may share a name with a column, and must not replace it.
                taken = COLUMNS - {"seed"} | self.metrics.keys()
                columns |= {f"setting_{key}" if key in taken else key: item for key, item in value.items()}
            else:
                columns[name] = value
        return columns


COLUMNS = frozenset(part.name for part in fields(Row)) - {"metrics", "optimum_metrics", "settings"}


def nested(flat: Mapping[str, Any], metrics: Collection[str], known: Collection[str] = COLUMNS) -> Any:
    """The fields of a Row from its flat columns, of which `known` are not the problem's own."""
    rest = {key: value for key, value in flat.items() if key not in known}
    return {key: value for key, value in flat.items() if key in known} | {
        "metrics": {name: rest.pop(name) for name in metrics if name in rest},
        "optimum_metrics": {name: rest.pop(key) for name in metrics if (key := f"optimum_{name}") in rest},
        "settings": rest,
    }
