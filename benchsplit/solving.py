"""`solve` and `iterate`: run one method on one problem, with checked arguments, and say why if it fails."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, Protocol

import numpy as np

from benchsplit.core.applicability import (
    ignored_operator,
    missing_part,
    parts_of,
    suited_form,
    unmet_need,
    unproven_because,
)
from benchsplit.core.checks.oracles import forward_fault
from benchsplit.core.errors import InputError, require_positive
from benchsplit.core.inclusion import Inclusion, answer_of, value_of_given_c
from benchsplit.core.loop import Limits, Loop, Status, endless
from benchsplit.core.method import Method, configured, relaxation
from benchsplit.core.running import RunningMethod
from benchsplit.core.space import Array
from benchsplit.core.steps import StepRule, parse_step, proven_step, step_for
from benchsplit.core.trace import Trace
from benchsplit.core.watchers import Stop
from benchsplit.core.watchers.existence import NoSolution
from benchsplit.core.watchers.solved import Solved
from benchsplit.methods import METHODS, find_method


class HasForms(Protocol):
    """A `Problem`. That class is not imported, because the problems depend on this layer."""

    @property
    def forms(self) -> Sequence[Any]: ...


@dataclass(frozen=True, eq=False)
class Iterate:
    """One iteration's points, which meet at a solution.

    Attributes:
        x: The point from C's resolvent. With a K, or in a method such as `fista` that has no use for C, it
            is instead another of the method's estimates of the solution.
        y: The point from A's resolvent. For a sum, it is the mean of the summands' points. A method with
            `many_resolvents` gives the first resolvent's output as x, and the last one's as y.
    """

    x: Array
    y: Array


@dataclass(frozen=True, eq=False)
class Result:
    """The last pair, why the run stopped, and its history.

    Attributes:
        x: The last point from C's resolvent.
        y: The last point from A's resolvent, or the mean of the summands' points for a sum. The status is
            about this point, for a method with `many_resolvents` too.
        status: "converged"; "diverged", if the iterates blew up or the problem has no solution within the
            distance that `message` gives; "stalled", at a fixed point that is no solution or at a floor of
            noise; or "max_iter" or "time_limit", if nothing was decided in time.
        iterations: How many were run.
        trace: Arrays of "iteration", "time_s", "residual", "forward_calls", "resolvent_calls", "value_calls",
            "passes", with a K "linear_calls", and with a D "forward_d_calls". They hold every iteration up
            to 1,000, then iterations about 1% apart, and the last.
        answer: The point at which a `Problem` is measured, and y for a plain `Inclusion`.
        message: Why the run did not converge, where more is known than the status says.
        dual: The value of C at the answer: a vector u ∈ C(Kx) with 0 ∈ Ax + Bx + Kᵀu at a solution. If C is
            a constraint, this is its Lagrange multiplier. It has the shape of Kx, or of x if there is no K.
    """

    x: Array
    y: Array
    status: Status
    iterations: int
    trace: dict[str, Array] = field(repr=False)
    answer: Array | None = field(default=None, repr=False)
    message: str | None = None
    dual: Array | None = field(default=None, repr=False)


def solve(
    problem: Inclusion | HasForms,
    method: str | Method,
    step: float | str | None = None,
    relax: float | str | None = None,
    tol: float = 1e-10,
    max_iter: int = 10_000,
    *,
    time_limit: float | None = None,
    parameters: Mapping[str, float | str] | None = None,
    seed: int = 0,
) -> Result:
    """Iterate until the problem is solved, is shown to have no solution, or a limit is met.

    A run has converged when ‖y − x‖²/(‖x‖² + 1) ≤ `tol`, and ‖y − x‖ is at most √`tol` times the largest move
    in three iterations from the start. The values of A, B and C at y must also add up to nearly zero, and a
    search must find no proof that every solution is still far away.

    Args:
        problem: An `Inclusion`, or a `Problem`, of whose forms the method gets the one that suits it.
        method: A name such as "wxc", "dys+anderson" or "wxc+saga", or a `Method`.
        step: γ, as a number or as text such as "0.64beta". The default is 0.999 × the method's bound, unless
            the method or the `Problem` prefers less. A step beyond the bound runs, with a warning.
        relax: λ, as a number or as text such as "4/3". The default is the method's own.
        tol: The tolerance, on squared lengths.
        max_iter: The most iterations.
        time_limit: The most seconds to spend in them.
        parameters: Values for the method's own parameters, such as {"inertia": 0.2}.
        seed: Chooses the random numbers of a stochastic method.

    Returns:
        The last iterate, with the status and the history.
    """
    limits = _limits(max_iter, time_limit)
    tol = require_positive("tol", tol)
    draw = _checked_seed(seed)
    method = _configure(method, parameters)
    inclusion, form = _pose(problem, method)
    step, relax = _step_and_relax(inclusion, form, method, step, relax)

    running = RunningMethod(inclusion, method, step, relax, draw, times_residual=True)
    trace = Trace()
    status, message = _run_to_verdict(running, tol, limits, trace)

    x = answer_of(inclusion, running.x)
    y = answer_of(inclusion, running.y)
    answer = y if form is None else form.read(running.x, running.y)
    dual = _dual(inclusion, running)
    return Result(x, y, status, running.iteration, trace.columns(), answer, message, dual)


def iterate(
    problem: Inclusion | HasForms,
    method: str | Method,
    step: float | str | None = None,
    relax: float | str | None = None,
    *,
    parameters: Mapping[str, float | str] | None = None,
    seed: int = 0,
) -> Iterator[Iterate]:
    """The method's iterates, without end and with no test of convergence.

    Args:
        problem: An `Inclusion` or a `Problem`.
        method: A name or a `Method`.
        step: γ, with the same forms and default as in `solve`.
        relax: λ. The default is the method's own.
        parameters: Values for the method's own parameters.
        seed: Chooses the random numbers of a stochastic method.

    Returns:
        An iterator of the pairs (x, y).
    """
    draw = _checked_seed(seed)
    method = _configure(method, parameters)
    inclusion, form = _pose(problem, method)
    step, relax = _step_and_relax(inclusion, form, method, step, relax)
    return (Iterate(*running.users_pair()) for running in endless(inclusion, method, step, relax, draw))


def _run_to_verdict(running: RunningMethod, tol: float, limits: Limits, trace: Trace) -> Stop:
    """Make the run. If it fails, look for the cause, and warn if that lies in the problem."""
    solved = Solved(running, tol, limits.max_iter)
    no_solution = NoSolution(running)
    loop = Loop(running, [solved, no_solution], limits, trace)
    status = loop.run()
    assert status is not None  # only a budget pauses a run
    if status == "converged":
        return Stop(status)

    made_no_progress = no_solution.is_stuck or status == "stalled"
    if made_no_progress and status != "diverged":
        no_solution.search(running)  # once more, since the run has moved on since the last search
    if no_solution.finding is not None:
        _warn(no_solution.finding)
        return Stop("diverged", no_solution.finding)

    if made_no_progress or status == "diverged":
        wrong_constant = forward_fault(running.given)
        if wrong_constant is not None:
            message = f"The run did not converge, and {wrong_constant}."
            _warn(message)
            return Stop(status, message)

    if status in ("max_iter", "time_limit") and running.residual <= tol and solved.doubt is not None:
        return Stop(
            status,
            f"Its residual is within `tol`, but {solved.doubt}. Try more iterations or another step, or "
            "rescale the problem. If the start was nearly a solution, a larger `tol` will do.",
        )
    return Stop(status, loop.message)


def _dual(given: Inclusion, running: RunningMethod) -> Array:
    """The multiplier u ∈ C(Kx), from the last resolvent calls. An operator that was never called gives 0."""
    of_a, of_c = running.latest_calls()
    if running.problem.resolvent_c is not given.resolvent_c:  # A and C were swapped to suit the method
        of_a, of_c = of_c, of_a
    with np.errstate(all="ignore"):  # the run may have diverged
        value_of_a = 0.0 * given.start if of_a is None else of_a.value
        value_of_c = 0.0 * given.dual_start if of_c is None else of_c.value
        dual: Array = value_of_given_c(given, value_of_a, value_of_c)
    return dual


def _limits(max_iter: int, time_limit: float | None) -> Limits:
    if require_positive("max_iter", max_iter) % 1:
        raise InputError(f"max_iter must be a whole number, not {max_iter!r}.")
    seconds = None if time_limit is None else require_positive("time_limit", time_limit)
    return Limits(int(max_iter), time_limit=seconds)


def _checked_seed(seed: object) -> int:
    if isinstance(seed, bool) or not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}.")
    return int(seed)


def _configure(method: str | Method, parameters: Mapping[str, Any] | None) -> Method:
    if isinstance(method, str):
        method = find_method(method)
    if not isinstance(method, Method):
        raise InputError(f"method must be a name or a benchsplit.Method, not {type(method).__name__}.")
    if not isinstance(parameters, Mapping | None):
        raise InputError(f"parameters must be a dict such as {{'inertia': 0.2}}, not {parameters!r}.")
    values = {**method.parameters, **(parameters or {})}
    for name, value in values.items():
        if isinstance(value, Real) and not isinstance(value, Integral):
            values[name] = float(value)  # a Fraction times an array is an array of objects
    return configured(method, values)


def _pose(problem: Inclusion | HasForms, method: Method) -> tuple[Inclusion, Any]:
    """The inclusion to run on, and the form that it came from, if any."""
    if isinstance(problem, Inclusion):
        inclusion, form = problem, None
    elif hasattr(type(problem), "forms"):
        form = suited_form(method, problem.forms) or problem.forms[0]
        inclusion = form.inclusion
    else:
        raise InputError(f"problem must be an Inclusion or a Problem, not {type(problem).__name__}.")

    parts = parts_of(inclusion)
    missing = missing_part(method, parts)
    if missing is not None:
        raise InputError(f"{missing}.{_advice_on_missing_part(method, parts)}")
    ignored = ignored_operator(method, parts)
    if ignored is not None:
        _warn(f"{ignored}. It can converge only if that operator plays no part at the solution.")
    return inclusion, form


def _advice_on_missing_part(method: Method, parts: list[str]) -> str:
    lacks_beta = "beta" not in parts
    if lacks_beta and "smooth_value" not in parts:
        return " With `smooth_value`, a line search needs neither `beta` nor `lipschitz`."
    cannot_use_k = "linear" in parts and not method.linear
    if lacks_beta or cannot_use_k or "D" in parts:
        return _suggestion(lambda other: unmet_need(other, parts) is None)
    return ""


def _step_and_relax(
    problem: Inclusion, form: Any, method: Method, step: float | str | None, relax: float | str | None
) -> tuple[float, float]:
    """γ and λ as numbers, with a warning if convergence is not proven for them."""
    relax = relaxation(method, relax)
    if step is None or isinstance(step, str):
        suggested = None if form is None else form.step
        step = step_for(_rule(step), method, relax, problem, suggested)
    step = require_positive("step", step)

    parts = parts_of(problem)

    def is_proven_here(other: Method) -> bool:
        return unmet_need(other, parts) is None and unproven_because(other, parts) is None

    unmet_assumption = unproven_because(method, parts)
    if unmet_assumption is not None:
        has_lipschitz_operator = "D" in parts or not problem.cocoercive
        advice = _suggestion(is_proven_here) if has_lipschitz_operator else ""
        _warn(f"{unmet_assumption}, so it may diverge.{advice}")
    elif method.proven:
        bound = proven_step(method, relax, problem)
        if step >= bound:
            _warn(f"The step {step:g} is outside the proven range of {method.name}, which ends at {bound:g}.")
    return step, relax


def _rule(step: str | None) -> StepRule:
    with suppress(ValueError):
        rule = parse_step("auto" if step is None else step)
        if rule not in ("tune", "certified"):
            return rule
    raise InputError(
        f"step must be a positive, finite number, text such as '0.4beta', 'max' or 'auto', not {step!r}."
    )


def _suggestion(suits: Callable[[Method], bool]) -> str:
    """A sentence that names the methods that would do, if there are any."""
    names = [name for name in METHODS.names() if suits(find_method(name))]
    return f" Try {', '.join(names)}." if names else ""


def _warn(text: str) -> None:
    """Call this from a direct helper of `solve` or `iterate`. The warning then points at the user's line."""
    warnings.warn(text, RuntimeWarning, stacklevel=4)
