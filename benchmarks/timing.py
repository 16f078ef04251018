"""What every benchmark shares: the product's own runs as work to time, timings in turns, and tables."""

import sys
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import median
from time import perf_counter, sleep
from typing import Any, TypeAlias, TypeVar

from benchsplit.core.applicability import suited_form
from benchsplit.core.listener import Listener
from benchsplit.core.loop import Limits, drive
from benchsplit.core.method import relaxation
from benchsplit.core.steps import step_for
from benchsplit.core.trace import Meter, Trace
from benchsplit.experiments.worker import pinned_threads
from benchsplit.methods import find_method
from benchsplit.problems.gap import GapMeter, meter_of
from benchsplit.problems.problem import Form, Problem
from benchsplit.solvers.best_case import BestCase, best_case, time_again, warm_up
from benchsplit.solvers.optimum import find_optimum

Timer: TypeAlias = Callable[[], float]  # does the work once, and returns its seconds
Key = TypeVar("Key", bound=Hashable)

_SETTLE_S = 0.2  # a BLAS pool spins for a while after its last call, which would slow the next timing
_MOST_ITERATIONS = 100_000


class Progress(Listener):
    """Prints notes and warnings to standard error, so that standard output holds only the tables."""

    def note(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    warn = note


PROGRESS = Progress()


@dataclass(frozen=True)
class MethodRun:
    """A method at `--step auto`, with the iterations that it needs."""

    name: str
    relax: float | None
    iterations: int

    def timer(self, problem: Problem, form: Form | None = None) -> Timer:
        """Times it as `--repeats` does: on the loop's own clock, plus the time to prepare the form."""
        chosen_form = form or suited_form(find_method(self.name), problem.forms)

        def seconds() -> float:
            trace = Trace()
            with pinned_threads(problem):
                self.drive(chosen_form, Trace(), 2)  # pays for page faults and first calls
                self.drive(chosen_form, trace, self.iterations)
            return trace.end.reading.time_s + chosen_form.preparation_s

        return seconds

    def drive(self, form: Form, trace: Trace, iterations: int) -> str:
        """Run the method for at most this many iterations, and return its status."""
        method = find_method(self.name)
        relax = relaxation(method, self.relax)
        step = step_for("auto", method, relax, form.inclusion, form.step)
        return drive(form.inclusion, method, step, relax, Limits(iterations), trace)[0]


@dataclass(frozen=True)
class SolverRun:
    """An outside solver at its best case."""

    name: str
    best: BestCase

    def timer(self, problem: Problem) -> Timer:
        if self.best.status != "converged":
            raise RuntimeError(f"{self.name} did not reach the target: {self.best.status}.")
        with pinned_threads(problem):
            warm_up(self.name, problem, self.best.setting)

        def seconds() -> float:
            with pinned_threads(problem):
                return time_again(self.name, problem, self.best.setting)

        return seconds


def gap_meter(problem: Problem, gap: float) -> GapMeter:
    """Measures gaps on the problem, against an optimum that is accurate enough for this gap."""
    with pinned_threads(problem):
        return meter_of(problem, find_optimum(problem, gap, PROGRESS, estimate=False).value)


def method_run(meter: GapMeter, gap: float, name: str, relax: float | None = None) -> MethodRun:
    """Run the method once, to find how many iterations it needs to reach the gap."""
    form = suited_form(find_method(name), meter.problem.forms)
    trace = Trace(Meter(form.read, meter.measure, gap))
    with pinned_threads(meter.problem):
        status = MethodRun(name, relax, 0).drive(form, trace, _MOST_ITERATIONS)
    if status != "converged":
        raise RuntimeError(f"{name} did not reach a gap of {gap:g}: {status}.")
    PROGRESS.note(f"  {name} to {gap:g}: {trace.end.reading.iteration} iterations")
    return MethodRun(name, relax, trace.end.reading.iteration)


def solver_run(
    meter: GapMeter, gap: float, name: str, time_limit: float, carried: dict[str, Any] | None = None
) -> SolverRun:
    """Search for the solver's best case."""
    with pinned_threads(meter.problem):
        best = best_case(name, meter, gap, time_limit, PROGRESS, carried)
    PROGRESS.note(f"  {name} to {gap:g}: {best.status} at {best.setting}, found in {best.search_s:.0f} s")
    return SolverRun(name, best)


def each_iteration(problem: Problem, iterations: int, form: Form | None = None) -> Timer:
    """Seconds for one iteration of `wxc` in the product's loop, with all of the loop's own work."""
    run = MethodRun("wxc", None, iterations)
    timer = clocked(lambda: run.drive(form or problem.forms[0], Trace(), iterations), iterations)

    def pinned() -> float:
        with pinned_threads(problem):
            return timer()

    return pinned


def clocked(work: Callable[[], object], count: int = 1) -> Timer:
    """Times the work, and divides by `count`. For a loop of `count` iterations, that gives one iteration."""

    def timer() -> float:
        began = perf_counter()
        work()
        return (perf_counter() - began) / count

    return timer


def in_turns(timers: Mapping[Key, Timer], repeats: int, *, threaded: bool = False) -> dict[Key, float]:
    """The median seconds of each timer. They take turns, so that a busy moment slows them all alike."""
    times: dict[Key, list[float]] = {key: [] for key in timers}
    for _ in range(repeats):
        for key, timer in timers.items():
            sleep(_SETTLE_S if threaded else 0)
            times[key].append(timer())
    return {key: median(seconds) for key, seconds in times.items()}


def table(heads: Sequence[str], rows: Iterable[Sequence[str]], *, names: int = 1) -> str:
    """A Markdown table. The first `names` columns hold text, and the others hold right-aligned figures."""
    rule = "|" + "---|" * names + "--:|" * (len(heads) - names)
    head, *body = (f"| {' | '.join(row)} |" for row in (heads, *rows))
    return "\n".join([head, rule, *body])


def duration(seconds: float) -> str:
    """Such as "0.521 s" or "29.7 ms"."""
    if seconds >= 0.1:
        return f"{figure(seconds)} s"
    if seconds >= 1e-3:
        return f"{figure(seconds * 1e3)} ms"
    return f"{figure(seconds * 1e6)} µs"


def gigabytes(amount: float) -> str:
    """Such as "0.14 GB"."""
    return f"{amount:.2f} GB"


def figure(number: float) -> str:
    """Three significant digits, or the whole number if that has more."""
    return f"{number:#.3g}" if number < 99.95 else f"{number:,.0f}"


def label(name: str, relax: float | None) -> str:
    """A method's name in a table."""
    return f"`{name}`" if relax is None else f"`{name}` at λ = {relax:g}"
