"""The jobs that measure: a method's run with its tuning, an outside solver's run, and repeated timings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from benchsplit.core.checks.oracles import Findings
from benchsplit.core.checks.repeatability import repeatability_fault
from benchsplit.core.listener import Listener
from benchsplit.core.loop import Limits, drive
from benchsplit.core.trace import Trace
from benchsplit.experiments import tuning
from benchsplit.experiments.attempts import Attempt, Draws
from benchsplit.experiments.inspection import reference_of, usable_form
from benchsplit.experiments.plan import PlannedRun
from benchsplit.experiments.run_record import add_answer, add_draws, add_outcome
from benchsplit.experiments.steps import Certificates, Steps
from benchsplit.experiments.tuning import Carried, Choice, TuningRange
from benchsplit.problems.gap import GapMeter
from benchsplit.problems.problem import Form, Optimum, Problem
from benchsplit.records.model import Reference, Run
from benchsplit.records.row import Row
from benchsplit.solvers import best_case

_WARM_UP = Limits(max_iter=2)  # the first calls of an operator are slow, so they are made before any timing
# A random method is tuned with other random numbers than it is scored with. Scored runs use draws 0 to 999.
_TUNING_DRAWS = (1_000_001, 1_000_002, 1_000_003)
_FIXED_POINT_RESIDUAL = 1e-30  # the residual is a square, so at this value x and y agree to 15 digits


@dataclass
class RunContext:
    """What a run needs to know beside its plan.

    Attributes:
        reference: The instance's optimum.
        findings: What the checks of the instance's operators found.
        code: A hash of the method's code.
        certificates: What earlier searches for certified step sizes have found.
        carried: The method's step size and parameters, if they were tuned on another instance.
        variant: The outside solver's variant, if that was chosen on another instance.
        only_tunes: Whether this instance is used only for tuning, so that no run on it is scored.
    """

    reference: Reference
    findings: Findings
    code: str
    certificates: Certificates
    carried: Carried | None = None
    variant: dict[str, Any] | None = None
    only_tunes: bool = False


@dataclass
class Measured:
    """A finished run, with all else that its job has learnt."""

    run: Run
    better_optimum: Reference | None = None  # the best feasible point, if it beat the instance's optimum
    warnings: list[str] = field(default_factory=list)
    draw: int = 0  # which draw of a random method the row shows
    certificates: Certificates = field(default_factory=Certificates)
    carried: Carried | None = None  # the tuned choice, for use on other instances
    variant: dict[str, Any] | None = None  # the same for an outside solver


def run_method(problem: Problem, listener: Listener, planned: PlannedRun, context: RunContext) -> Measured:
    """Tune the method if that is asked for, and then run it: once, or for each draw if it is random."""
    return _MethodJob(problem, listener, planned, context).measure()


class _MethodJob:
    """One method on one instance."""

    def __init__(
        self, problem: Problem, listener: Listener, planned: PlannedRun, context: RunContext
    ) -> None:
        self.planned = planned
        self.context = context
        self.listener = listener
        self.method = planned.method_with({})
        self.form = usable_form(problem, self.method, context.findings.need_copies)
        self.gap_meter = _gap_meter(problem, self.form, context.reference, planned.gap)
        self.certificates = Certificates(dict(context.certificates.answers))
        self.steps = Steps(
            planned, self.form, context.code, self.certificates, context.findings.assumptions_hold
        )
        self.tuning_range = TuningRange(self.steps)

    def measure(self) -> Measured:
        drive(
            self.form.inclusion,
            self.method,
            self.tuning_range.first.step,
            self.planned.relax,
            _WARM_UP,
            Trace(),
        )
        measured = Measured(Run(Row(form=self.form.name)), certificates=self.certificates)

        best_trial = None
        if self.context.carried is not None:
            choice = self.tuning_range.from_carried(self.context.carried)
        elif self.planned.needs_tuning:
            best_trial = self._tune(measured.run)
            choice = best_trial.choice
        else:
            choice = self.tuning_range.first

        if self.context.only_tunes and best_trial is not None:
            measured.run.row.status = best_trial.begun[-1].status
            measured.carried = self.tuning_range.to_carry(choice)
        else:
            self._score(measured, choice, best_trial)

        if self.context.reference.estimated and self.gap_meter.lowest is not None:
            self._run_to_fixed_point(choice)
        measured.better_optimum = _better_optimum(self.gap_meter)
        return measured

    def _tune(self, run: Run) -> Draws:
        """Search for the best step size and parameters. Record the trials in `run`, and return the best."""
        trials = [self._begin_trial(self.tuning_range.first)]
        is_random = bool(self.planned.draws)
        is_hopeless = is_random and _noise_is_far_above_target(trials[0], self.planned.gap)
        if not is_hopeless:
            trials = tuning.search(self._begin_trial, trials[0], self.tuning_range.near, self.planned.trials)

        trials = [trial for trial in trials if trial.begun]
        attempts = [attempt for trial in trials for attempt in trial.begun]
        run.trials = [trial.record() for trial in trials]
        run.row.tuning_trials = len(trials)
        run.row.tuning_calls = round(sum(attempt.loop.spent.work for attempt in attempts))
        run.row.tuning_time_s = sum(attempt.loop.spent.time_s for attempt in attempts)
        run.row.tuning_timed_out = any(attempt.status == "time_limit" for attempt in attempts)
        return tuning.best(trials)

    def _begin_trial(self, choice: Choice) -> Draws:
        to_the_gap = replace(self.planned, tol=None)  # tuning aims at the gap, even under the paper protocol
        is_random = bool(self.planned.draws)
        # To save time, a trial measures few gaps while it is far from the target. A random method's trial
        # measures all of them, because its level of noise is read from those gaps.
        return Draws(
            Attempt(to_the_gap, self.form, self.gap_meter, self.listener, choice, draw, skims=not is_random)
            for draw in (_TUNING_DRAWS if is_random else [0])
        )

    def _score(self, measured: Measured, choice: Choice, best_trial: Draws | None) -> None:
        """Make the run that counts, and record it."""
        attempts = [
            Attempt(self.planned, self.form, self.gap_meter, self.listener, choice, draw)
            for draw in range(self.planned.draws or 1)
        ]
        if best_trial is not None and self.planned.draws is None:
            attempts[0].mark_as_repeat_of(best_trial.attempts[0])
        for attempt in attempts:
            attempt.run()

        shown = _median_draw(attempts)
        measured.draw = shown.draw
        add_outcome(measured.run, shown, self.form, self.gap_meter, self.planned)
        if self.planned.draws is not None:
            add_draws(measured.run, attempts, self.form)

        # A proof is about one fixed iteration, so it does not cover a method that differs from run to run.
        backing = self.steps.backing(shown.method, shown.relax, choice.step)
        not_repeatable = repeatability_fault(shown.method, shown.relax)
        row = measured.run.row
        row.repeatable = not_repeatable is None
        row.proven = backing.proven and row.repeatable
        row.certified = backing.certified
        row.certified_for = backing.certified_for
        measured.warnings = [text for text in (backing.warning, not_repeatable) if text]

    def _run_to_fixed_point(self, choice: Choice) -> None:
        """Run on until the method stops moving, so that the gap meter sees the best point that it can find.

        A scored run stops as soon as it beats the optimum. Its last point would be a poor new estimate.
        """
        until_fixed_point = replace(self.planned, tol=_FIXED_POINT_RESIDUAL)
        Attempt(until_fixed_point, self.form, self.gap_meter, self.listener, choice).run()


def _noise_is_far_above_target(first_trial: Draws, target: float) -> bool:
    """Whether a random method's gap levels off so high that no step size within reach of tuning would do.

    That level falls about in proportion to the step size, and tuning divides the step size by at most
    AROUND_AUTO. The factor of 2 is a margin for the "about".
    """
    first_trial.run(math.inf)
    has_levelled_off = first_trial.begun[-1].status == "stalled"
    return has_levelled_off and first_trial.distance > 2 * tuning.AROUND_AUTO * target


def _median_draw(attempts: list[Attempt]) -> Attempt:
    """A draw that missed the target counts as the slowest. Of two in the middle, the slower is taken."""
    if len(attempts) == 1:
        return attempts[0]

    def cost_and_gap(attempt: Attempt) -> tuple[float, float]:
        has_gap = "gap" in attempt.trace.end.measured
        return attempt.cost, attempt.distance if has_gap else 0.0

    return sorted(attempts, key=cost_and_gap)[len(attempts) // 2]


def run_solver(problem: Problem, listener: Listener, planned: PlannedRun, context: RunContext) -> Measured:
    """An outside solver's best case: over all its variants, or for the one that was chosen elsewhere."""
    gap_meter = _gap_meter(problem, problem.forms[0], context.reference, planned.gap)
    best = best_case.best_case(
        planned.method, gap_meter, planned.gap, planned.time_limit, listener, carried=context.variant
    )
    row = Row(
        parameters=best.setting,
        status=best.status,
        message=best.message,
        iterations=best.iterations,
        first_arrival=best.first_arrival,
        time_s=best.time_s,
        tuning_trials=best.trials,
        tuning_time_s=best.search_s,
    )
    position_of_form = best.setting.get("form")  # None if the solver took a model of the problem, and no form
    if position_of_form is not None:
        row.form = problem.forms[position_of_form].name
    run = Run(row)
    if best.answer is not None:
        columns = gap_meter.measure(best.answer[None])
        add_answer(run, problem, best.answer, {name: float(column[0]) for name, column in columns.items()})
    return Measured(run, _better_optimum(gap_meter), variant=best.carry)


def time_runs(
    problem: Problem,
    listener: Listener,
    runs: Sequence[tuple[PlannedRun, Row, int]],
    need_copies: list[str],
    repeats: int,
    budget: float = math.inf,
) -> list[list[float]]:
    """Time finished runs again. They take turns, so that a busy moment slows all of them alike.

    Args:
        runs: Each run's plan, its row, and the number of its random draw.
        need_copies: The problem's oracles that are safe to call only on a copy of the point.
        repeats: How often to time each run.
        budget: A run is not timed again once its timings add up to this many seconds.

    Returns:
        A list of seconds for each run.
    """

    def time_method(planned: PlannedRun, row: Row, draw: int, limits: Limits) -> float:
        assert row.step is not None
        method = planned.method_with(row.parameters)
        form = usable_form(problem, method, need_copies)
        trace = Trace(None, listener.iterated)
        drive(form.inclusion, method, row.step, row.relax or planned.relax, limits, trace, draw=draw)
        return trace.end.reading.time_s + form.preparation_s

    for planned, row, draw in runs:
        if planned.solver:
            best_case.warm_up(planned.method, problem, row.parameters)
        else:
            time_method(planned, row, draw, _WARM_UP)

    timings: list[list[float]] = [[] for _ in runs]
    for _ in range(repeats):
        for (planned, row, draw), seconds in zip(runs, timings, strict=True):
            if sum(seconds) >= budget:
                continue
            if planned.solver:
                seconds.append(best_case.time_again(planned.method, problem, row.parameters))
            else:
                same_iterations = Limits(row.iterations or 1, planned.tol)
                seconds.append(time_method(planned, row, draw, same_iterations))
    return timings


def _gap_meter(problem: Problem, form: Form, reference: Reference, target: float) -> GapMeter:
    return GapMeter(
        problem,
        reference.optimum,
        scale=reference.scale or abs(reference.optimum or 1.0),
        form=form,
        target=target,
        lower_bound=reference.lower_bound,
        estimated=reference.estimated,
    )


def _better_optimum(gap_meter: GapMeter) -> Reference | None:
    if gap_meter.lowest is None:
        return None
    source = "estimated by the best point of any run"
    best = Optimum(gap_meter.lowest, source, answer=gap_meter.lowest_answer, estimate=True)
    return reference_of(gap_meter.problem, best)
