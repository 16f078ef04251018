"""Write what a method did into its run's record, with a message wherever the status alone would mislead."""

import math

from benchsplit.core.space import Array
from benchsplit.core.steps import beta_for
from benchsplit.experiments.attempts import Attempt
from benchsplit.experiments.inspection import STANDARD_COLUMNS, as_picture
from benchsplit.experiments.plan import PlannedRun
from benchsplit.problems.gap import GapMeter
from benchsplit.problems.problem import Form, Problem, solution_of
from benchsplit.problems.settings import plain
from benchsplit.records.model import Columns, Draw, Run
from benchsplit.records.row import Row

_LARGE_ERROR = 1e-2  # an answer that is wrong by 1% or more gets a warning, whatever its residual
_ROUNDING_RESIDUAL = 1e-26  # the residual is a square, so at this value x and y agree to 13 digits


def add_outcome(run: Run, attempt: Attempt, form: Form, gap_meter: GapMeter, planned: PlannedRun) -> None:
    """Record the settings, the costs, the trace and the answer of a finished attempt."""
    reading, scores, answer = attempt.trace.end
    assert answer is not None
    row = run.row

    beta = beta_for(attempt.method, form.inclusion)
    row.relax = attempt.relax
    row.parameters = dict(attempt.method.parameters)
    row.step = attempt.choice.step
    row.step_over_beta = row.step / beta if math.isfinite(beta) else None

    first_arrival = attempt.trace.tracker.first
    has_arrived = bool(first_arrival and first_arrival <= reading.iteration)
    row.status = attempt.status
    row.iterations = reading.iteration
    row.first_arrival = first_arrival if has_arrived else None
    row.residual = reading.residual
    row.time_s = reading.time_s + form.preparation_s
    row.preparation_s = form.preparation_s
    for column, count in reading.counts.items():
        setattr(row, column, count)

    run.trace = _trace_of(attempt, form)
    add_answer(run, gap_meter.problem, answer, scores)

    if row.status == "stalled":
        row.message = attempt.loop.message or _why_stalled(attempt.loop.fault, row, form)
    elif row.status == "too_slow":
        row.message = (
            f"It was stopped at a gap of {row.gap:.2g}, which was falling far too slowly to reach "
            f"{planned.gap:g} within {planned.max_iter:,} iterations."
        )
    elif row.status == "converged" and planned.tol is None:
        _reject_if_infeasible(row, gap_meter.infeasibility(answer), planned.gap)
    elif row.status == "converged":
        _warn_if_stopped_too_soon(run)


def add_answer(run: Run, problem: Problem, answer: Array, scores: dict[str, float]) -> None:
    """Record an answer, with the objective, violation, gap and metrics that were measured at it."""
    run.row.objective = scores["objective"]
    run.row.violation = scores["violation"]
    run.row.gap = scores.get("gap")
    run.row.metrics = {
        name: value for name, value in scores.items() if name not in (*STANDARD_COLUMNS, "gap")
    }
    run.solution = plain(solution_of(problem, answer))
    if problem.picture is not None:
        run.picture = as_picture(problem.picture(answer))


def add_draws(run: Run, attempts: list[Attempt], form: Form) -> None:
    """Record every draw of a random method, and their spread."""
    for attempt in attempts:
        reading, scores, _ = attempt.trace.end
        draw = Draw(
            status=attempt.status,
            iterations=reading.iteration,
            passes=reading.counts["passes"],
            time_s=reading.time_s + form.preparation_s,
            gap=scores.get("gap"),
            trace=_trace_of(attempt, form),
        )
        run.draws.append(draw)
    run.row.draws = len(run.draws)
    run.row.draws_converged = sum(draw.status == "converged" for draw in run.draws)
    run.row.passes_min = min(draw.passes for draw in run.draws)
    run.row.passes_max = max(draw.passes for draw in run.draws)


def _trace_of(attempt: Attempt, form: Form) -> Columns:
    columns = attempt.trace.columns()
    columns["time_s"] += form.preparation_s
    return {name: column.tolist() for name, column in columns.items()}


def _why_stalled(fault: str | None, row: Row, form: Form) -> str:
    """`fault` is the optimality condition that fails at the method's fixed point, or None if none does."""
    if fault is None:
        return (
            f"It solves the inclusion, yet its gap stays at {row.gap:.2g}. Either the optimum is too low, "
            "the objective is not this inclusion's, or the gap that was asked for is below rounding."
        )
    message = f"It stopped moving at a point that is no solution: {fault}."
    problem_has_b = math.isfinite(form.inclusion.beta)  # with no B, β is infinite
    if problem_has_b and row.passes == 0:
        message += " It never evaluated B."
    return message


def _reject_if_infeasible(row: Row, infeasibility: float, target_gap: float) -> None:
    """If a problem states no violation, an infeasible answer can have a small gap by chance.

    Near a minimum the objective's error is about the square of the distance to it. So a sound answer
    lies within √gap of the minimum. The minimum is feasible, so the answer lies that near the feasible set.
    """
    if infeasibility > math.sqrt(target_gap):
        row.status = "stalled"
        row.message = (
            "Its objective is right, but its answer is not feasible. The distance to the feasible set is "
            f"{infeasibility:.2g} times the answer's norm."
        )


def _warn_if_stopped_too_soon(run: Run) -> None:
    """The paper protocol stops at a small residual, which can happen far from a solution."""
    row = run.row
    if row.gap is not None:
        is_far = row.gap > _LARGE_ERROR
        evidence = f"its gap is still {100 * row.gap:,.0f}%"
    else:
        assert row.residual is not None
        # With no gap, ask whether ‖y − x‖ is still above 1% of its largest value. The residual is a square.
        small_residual = _LARGE_ERROR**2 * max(run.trace["residual"])
        is_far = row.residual > max(small_residual, _ROUNDING_RESIDUAL)
        evidence = "its residual had hardly fallen"
    if is_far:
        row.message = (
            f"It met the tolerance, but {evidence}. That stopping criterion depends on the problem's units "
            "and on the step size. Lower --tol, or use --protocol fair."
        )
