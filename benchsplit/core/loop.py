"""The only iteration loop: the clock, the stopping rules and the status."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass
from time import perf_counter
from typing import Literal, TypeAlias

import numpy as np

from benchsplit.core.errors import InputError
from benchsplit.core.inclusion import Inclusion
from benchsplit.core.method import Method, stepper
from benchsplit.core.oracles import counted
from benchsplit.core.space import Point
from benchsplit.core.trace import Trace

Status: TypeAlias = Literal["converged", "max_iter", "time_limit", "diverged"]

_BLOW_UP = 1e30  # growth of ‖x‖² + ‖y − x‖² that counts as divergence
_STILL_MOVING = 1e4  # a squared move of y above this many tolerances overrules a small residual


@dataclass(frozen=True)
class Limits:
    max_iter: int
    tol: float | None = None
    time_limit: float | None = None


def pairs(problem: Inclusion, method: Method, step: float, relax: float) -> Iterator[tuple[Point, Point]]:
    """The method's pairs (x, y), without end."""
    state = method.start(problem)
    if not isinstance(state, tuple):
        raise InputError(f"The start of {method.name} must return a tuple, such as (problem.start,).")
    # Copies keep a step that writes `z += ...` from changing the problem, or a twin in its own state.
    state = tuple(copy.copy(part) for part in state)
    advance = stepper(method)
    while True:
        x, y, state = advance(problem, state, step, relax)
        yield x, y


def drive(
    problem: Inclusion, method: Method, step: float, relax: float, limits: Limits, trace: Trace
) -> tuple[Status, Point, Point]:
    """Run until a limit or the trace's target is met, and return the status and the newest pair.

    The clock covers the method's step and its residual ‖y − x‖²/(‖x‖² + 1), and stops for the trace.
    """
    problem, calls = counted(problem)
    inner = problem.inner
    tol = -math.inf if limits.tol is None else limits.tol
    time_limit = limits.time_limit or math.inf
    iterates = pairs(problem, method, step, relax)
    iteration, elapsed, ceiling, y = 0, 0.0, math.inf, problem.start
    status: Status | None = None
    with np.errstate(all="ignore"):  # overflow is reported as a status
        while status is None:
            began = perf_counter()
            y_before = y
            x, y = next(iterates)
            difference = y - x
            distance, size = inner(difference, difference), inner(x, x) + 1
            residual = distance / size
            elapsed += perf_counter() - began

            iteration += 1
            if iteration == 1:
                ceiling = _BLOW_UP * (distance + size)
            if not distance + size < ceiling:
                status = "diverged"
            # With history in the state, x and y can meet by chance far from a solution.
            elif residual <= tol and inner(y - y_before, y - y_before) <= _STILL_MOVING * tol * size:
                status = "converged"
            elif iteration >= limits.max_iter:
                status = "max_iter"
            elif elapsed >= time_limit:
                status = "time_limit"
            if status is not None or iteration >= trace.due:
                row = (iteration, elapsed, residual, calls[0], calls[1] + calls[2], calls[3])
                trace.add(row, x, y, last=status is not None)
                if trace.reached:
                    status = "converged"
    return status, x, y
