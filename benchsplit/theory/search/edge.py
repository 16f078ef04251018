"""The one test of whether a step is certified, and the search for the largest step that passes a test.

The largest certified step is called the edge.
"""

from collections.abc import Callable, Collection, Sequence
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from benchsplit.core.errors import InputError
from benchsplit.core.method import Method
from benchsplit.theory.assumptions import Assumptions
from benchsplit.theory.reading import exact, with_values
from benchsplit.theory.search.program import Inequality, LyapunovProgram, Term, program_for
from benchsplit.theory.tracing.consistency import require_consistent
from benchsplit.theory.tracing.iteration import trace
from benchsplit.theory.tracing.statement import Subject

SMALLEST_STEP, LARGEST_STEP = 1e-3, 64.0  # the steps that are searched
RESOLUTION = 2e-4  # fine enough for limits that are printed with three decimals
TRIAL_STEP = 0.3  # where every search begins, so that the published bound cannot influence an answer
_EDGE_SHARE = 2e-3  # the relative accuracy of `edge`. Its callers use steps at least 1% below the edge

_Found = TypeVar("_Found")


def unless_search_fails(search: Callable[..., _Found], *arguments: Any) -> _Found | None:
    """The search's result, or None if the method is refused or its numbers are too large for floats.

    A failure of a plug-in's own code arrives here as an InputError. Any exception that is not listed below is
    a fault in benchsplit. It is passed on, so that it cannot be mistaken for "no certificate".
    """
    try:
        with np.errstate(over="raise"):  # otherwise SciPy would refuse the infinity later, with a ValueError
            return search(*arguments)
    except (InputError, FloatingPointError, OverflowError, np.linalg.LinAlgError):
        return None


def certifies(program: LyapunovProgram) -> bool:
    """A step is certified if the solver finds a Lyapunov function with a positive margin (see program.py).

    `certify`, the runs and the search for an exact proof all decide by this test.
    """
    return program.solve().margin > 0


def has_margin(
    subject: Subject,
    step: Fraction,
    terms: Sequence[Term] | None = None,
    kept: Collection[Inequality] | None = None,
) -> bool:
    """The test, on the exact trace of a method. A proof is then to be expected, though none was checked."""
    try:
        return certifies(program_for(subject.statement(step), terms, kept))
    except (InputError, OverflowError):  # a method need not be defined at every step
        return False


def has_certificate(method: Method, step: float, relax: float, assumptions: Assumptions) -> bool:
    """The test, on a method as it runs, whose coefficients need not be rational."""
    if assumptions.linear:  # only the exact trace has a symbol for K
        subject = Subject(with_values(method, method.parameters), exact("relax", relax), assumptions)
        return method.linear and has_margin(subject, Fraction(step))
    try:
        traced = trace(method, step, relax, assumptions)
        require_consistent(method.name, traced)
    except InputError:  # a method need not be defined at every step
        return False
    return certifies(LyapunovProgram(traced, assumptions.operators()))


def bisect(
    holds: Callable[[float], bool],
    start: float = TRIAL_STEP,
    resolution: float = RESOLUTION,
    relative: float = 0,
    *,
    within: tuple[float, float] = (SMALLEST_STEP, LARGEST_STEP),
    first_factor: float = 2.0,
) -> tuple[float | None, float | None]:
    """The largest step found at which it holds, and the smallest at which it fails. Either may be None.

    The step is doubled or halved until both are known. Bisection then brings them within
    `resolution` + `relative` × step of each other. This assumes that the steps at which it holds form an
    interval. Where the start is likely to be close, a smaller `first_factor` saves tests. It is squared after
    each use, up to 2.
    """
    passed: float | None = None
    failed: float | None = None
    smallest, largest = within
    step, factor = min(max(start, smallest), largest), first_factor
    while passed != largest and failed != smallest:  # otherwise the limit lies outside `within`
        if holds(step):
            passed = step
        else:
            failed = step
        if passed is None:
            step = max(step / factor, smallest)
        elif failed is None:
            step = min(step * factor, largest)
        elif failed - passed > resolution + relative * passed:
            step = (passed + failed) / 2
        else:
            break
        factor = min(factor**2, 2.0)
    return passed, failed


def edge(subject: Subject, start: float = TRIAL_STEP) -> float | None:
    """The largest certified step, to 0.2%, or None if there is none."""

    def holds(step: float) -> bool:
        return has_margin(subject, Fraction(f"{step:.5g}"))  # short fractions keep the exact trace quick

    largest, _ = bisect(holds, start, resolution=0, relative=_EDGE_SHARE)
    return largest
