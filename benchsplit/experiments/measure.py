"""The measurements themselves: one run, the tuning of its step, and repeated timings."""

import math
from collections.abc import Sequence

import numpy as np

from benchsplit.core.listener import Listener
from benchsplit.core.loop import Limits, Status, drive
from benchsplit.core.method import JUST_INSIDE, step_bound
from benchsplit.core.space import Array
from benchsplit.core.trace import Meter, Trace
from benchsplit.experiments import tuning
from benchsplit.experiments.plan import Task
from benchsplit.methods.registry import find_method
from benchsplit.methods.steps import resolve_step
from benchsplit.problems.instance import Instance
from benchsplit.records.model import Row, Run

_WARM_UP = Limits(max_iter=2)  # pays for page faults and first calls outside the clock


def gap_meter(instance: Instance, optimum: float | None, target: float | None) -> Meter:
    """The instance's metrics, with gap = max(|objective − optimum|/|optimum|, violation)."""

    def measure(observations: Array) -> dict[str, Array]:
        metrics = instance.measure(observations)
        if optimum is not None:
            error = np.abs(metrics["objective"] - optimum) / (abs(optimum) or 1.0)
            metrics["gap"] = np.maximum(error, metrics["violation"])
        return metrics

    return Meter(instance.observe, measure, target)


def run_task(instance: Instance, listener: Listener, task: Task, optimum: float | None) -> Run:
    method, formulation = find_method(task.method), instance.formulation
    problem = formulation.inclusion
    bound = step_bound(method, task.relax, problem.beta)

    def run(step: float, limits: Limits, target: float | None) -> tuple[Status, Trace]:
        trace = Trace(gap_meter(instance, optimum, target), listener.iterated)
        return drive(problem, method, step, task.relax, limits, trace)[0], trace

    def attempt(step: float, cap: int) -> Row:
        status, trace = run(step, Limits(cap, None, task.time_limit), task.gap)
        last = {name: column[-1].item() for name, column in trace.columns().items()}
        outcome = {
            "status": status,
            "iterations": last["iteration"],
            "gap": last["gap"],
            "time_s": last["time_s"],
        }
        return {"step": step, **outcome, "calls": last["forward_calls"] + last["value_calls"]}

    trials: list[Row] = []
    rule = "auto" if task.step == "tune" else task.step
    step = resolve_step(rule, method, task.relax, problem.beta, formulation.suggested_step)
    if task.step == "tune":
        trials = tuning.search(attempt, step, JUST_INSIDE * bound, task.max_iter)
        step = tuning.best(trials)["step"]
    drive(problem, method, step, task.relax, _WARM_UP, Trace())
    status, trace = run(
        step, Limits(task.max_iter, task.tol, task.time_limit), None if task.tol else task.gap
    )
    columns = trace.columns()
    columns["time_s"] += formulation.preparation_s
    last = {name: column[-1].item() for name, column in columns.items()}
    row = {
        "step": step,
        "step_over_beta": step / problem.beta if math.isfinite(problem.beta) else None,
        "proven": step < bound,
        "status": status,
        "iterations": last.pop("iteration"),
        **last,
        "preparation_s": formulation.preparation_s,
    }
    if trials:
        totals = {f"tuning_{name}": sum(trial[name] for trial in trials) for name in ("calls", "time_s")}
        row |= {"tuning_trials": len(trials), **totals}
    assert trace.observation is not None
    history = {name: column.tolist() for name, column in columns.items()}
    return Run(row, history, trials, instance.solution(trace.observation))


def time_runs(instance: Instance, listener: Listener, rows: Sequence[Row], repeats: int) -> list[list[float]]:
    """Time finished runs again, taking turns, so that a busy moment is shared among the methods."""
    problem = instance.formulation.inclusion
    times: list[list[float]] = [[] for _ in rows]
    for limits in (_WARM_UP, *[None] * repeats):
        for row, seconds in zip(rows, times, strict=True):
            trace = Trace(on_progress=listener.iterated)
            drive(
                problem,
                find_method(row["method"]),
                row["step"],
                row["relax"],
                limits or Limits(row["iterations"]),
                trace,
            )
            if limits is None:
                seconds.append(float(trace.columns()["time_s"][-1]) + row["preparation_s"])
    return times
