"""`solve` and `iterate`: the loop behind checked arguments."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field

from benchsplit.core.errors import InputError, require_positive
from benchsplit.core.inclusion import Inclusion, parts_of
from benchsplit.core.loop import Limits, Status, drive, pairs
from benchsplit.core.method import Method, largest_step, relaxation, step_bound, unmet_need
from benchsplit.core.oracles import counted
from benchsplit.core.space import Array
from benchsplit.core.trace import Trace
from benchsplit.methods.registry import find_method


@dataclass(frozen=True, eq=False)
class Iterate:
    """One iteration's points: `x` from C's resolvent and `y` from A's. They meet at a solution."""

    x: Array
    y: Array


@dataclass(frozen=True, eq=False)
class Result:
    """The last pair, why the run stopped, and its history.

    `trace` maps "iteration", "time_s", "residual", "forward_calls", "resolvent_calls" and "value_calls"
    to arrays. It has every iteration up to 1,000, then iterations 1% apart, and the last.
    """

    x: Array
    y: Array
    status: Status
    iterations: int
    trace: dict[str, Array] = field(repr=False)


def solve(
    problem: Inclusion,
    method: str | Method,
    step: float | None = None,
    relax: float | None = None,
    tol: float = 1e-10,
    max_iter: int = 10_000,
    *,
    time_limit: float | None = None,
) -> Result:
    """Iterate until ‖y − x‖²/(‖x‖² + 1) ≤ `tol`, a limit is met or the iterates diverge.

    Args:
        method: A name such as "wxc" or "dys+anderson", or a `Method`.
        step: γ. The default is 0.999 × the method's bound. A step beyond the bound runs, with a warning.
        relax: λ. The default is the method's own.
        time_limit: In seconds.
    """
    if require_positive("max_iter", max_iter) % 1:
        raise InputError(f"max_iter must be a whole number, not {max_iter!r}.")
    seconds = None if time_limit is None else require_positive("time_limit", time_limit)
    limits = Limits(int(max_iter), require_positive("tol", tol), seconds)
    trace = Trace()
    status, x, y = drive(problem, *_resolve(problem, method, step, relax), limits, trace)
    columns = trace.columns()
    return Result(x, y, status, int(columns["iteration"][-1]), columns)


def iterate(
    problem: Inclusion, method: str | Method, step: float | None = None, relax: float | None = None
) -> Iterator[Iterate]:
    """The method's iterates, without end. The arguments are those of `solve`."""
    checked, _ = counted(problem)
    return (Iterate(x, y) for x, y in pairs(checked, *_resolve(problem, method, step, relax)))


def _resolve(
    problem: Inclusion, method: str | Method, step: float | None, relax: float | None
) -> tuple[Method, float, float]:
    if isinstance(method, str):
        method = find_method(method)
    if reason := unmet_need(method, parts_of(problem)):
        raise InputError(f"{reason}.")
    relax = relaxation(method, relax)
    step = largest_step(method, relax, problem.beta) if step is None else require_positive("step", step)
    if step >= (bound := step_bound(method, relax, problem.beta)):
        warnings.warn(
            f"The step {step:g} is outside the proven range of {method.name}, which ends at {bound:g}.",
            RuntimeWarning,
            stacklevel=3,
        )
    return method, step, relax
