"""Interleaved timings, and our own runs as timed work."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import median
from time import perf_counter, sleep
from typing import TypeAlias

from benchsplit.problems.instance import Formulation, Instance

from benchsplit.core.inclusion import Inclusion
from benchsplit.core.loop import Limits, drive
from benchsplit.core.method import relaxation
from benchsplit.core.trace import Trace
from benchsplit.experiments.measure import gap_meter
from benchsplit.methods.registry import find_method
from benchsplit.methods.steps import resolve_step

Work: TypeAlias = Callable[[], object]

_SETTLE_S = 0.2  # a BLAS pool spins for a while after its last call, which would slow the next contender


@dataclass(frozen=True)
class Finding:
    work: str
    against: str
    ours: str
    theirs: str
    ratio: str


def interleaved(contenders: dict[str, Work], repeats: int) -> dict[str, float]:
    """Median seconds for each. They take turns, so that a busy moment is shared."""
    times: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(repeats):
        for name, work in contenders.items():
            sleep(_SETTLE_S)
            began = perf_counter()
            work()
            times[name].append(perf_counter() - began)
    return {name: median(seconds) for name, seconds in times.items()}


def run(
    formulation: Formulation,
    method: str,
    iterations: int,
    trace: Trace | None = None,
    relax: float | None = None,
) -> None:
    """The product's loop at `--step auto`, which needs no search."""
    problem: Inclusion = formulation.inclusion
    chosen = find_method(method)
    relax = relaxation(chosen, relax)
    step = resolve_step("auto", chosen, relax, problem.beta, formulation.suggested_step)
    drive(problem, chosen, step, relax, Limits(iterations), trace or Trace())


def iterations_to(
    gap: float,
    optimum: float,
    instance: Instance,
    formulation: Formulation,
    method: str,
    relax: float | None = None,
) -> int:
    """Found beforehand, for us as for the peers, so that nobody's time includes watching the gap."""
    trace = Trace(gap_meter(instance, optimum, gap))
    run(formulation, method, 100_000, trace, relax)
    if not trace.reached:
        raise RuntimeError(f"{method} did not reach a gap of {gap:g}")
    return int(trace.columns()["iteration"][-1])


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 0.1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def compared(work: str, against: str, ours: float, theirs: float) -> Finding:
    ratio = f"{theirs / ours:.3g}× faster" if theirs > ours else f"{ours / theirs:.3g}× as long"
    return Finding(work, against, duration(ours), duration(theirs), ratio)
