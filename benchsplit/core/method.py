"""What a splitting method is: a first state, a function that takes one iteration, and a bound on γ.

That function is `advance`. The text calls it "the method's step", but an argument named `step` is always the
step size γ.
"""

import copy
import math
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from inspect import Parameter, signature
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np

from benchsplit.core.errors import InputError, attempt, nearest, require_positive
from benchsplit.core.inclusion import Inclusion
from benchsplit.core.numbers import read_number
from benchsplit.core.space import Point

State: TypeAlias = tuple[Any, ...]
"""All that a method carries from one iteration to the next: a tuple, usually of points."""

Iteration: TypeAlias = tuple[Point, Point, State]
"""What a step returns: x from C's resolvent, y from A's, and the next state."""

Step: TypeAlias = Callable[[Inclusion, State, float, float], Iteration]

JUST_INSIDE = 0.999  # "as large as possible" is this fraction of an open bound
_UNBOUNDED_STEP = 10.0  # in units of β: the first step of a line search, whose bound is infinite
HUGE_RATIO = 1e6  # a value of βL at which B is negligible beside D
# An arbitrary key. It keeps a run's random numbers apart from those of a problem made with the same seed.
_OWN_STREAM = (0x5EED,)


@dataclass(frozen=True)
class Method:
    """A splitting method, written once for timing, tuning, acceleration and certificates.

    Args:
        name: What users type: letters, digits, `-`, `_` and `.`.
        start: problem ↦ the first state, a tuple of points.
        advance: (problem, state, γ, λ) ↦ (x, y, next state), with x from J_C and y from J_A. A further
            argument named `iteration` gets 1, 2, 3, …, and one named `rng` a seeded NumPy generator.
        bound: λ ↦ the supremum of the proven steps, in units of β. A further argument named `ratio` gets
            β times D's Lipschitz constant, which is 0 without a D.
        relax: The default λ, or None if the method has no relaxation. It is then given λ = 1.
        fixed_step: False if the method adapts its step, which rules out acceleration and certificates.
        needs: What the problem must have: "smooth_value", "terms", "convex" or "one_resolvent".
        summary: One line for `benchsplit list`.
        parameters: Further numbers by name, with their defaults. `advance` and `bound` get them by keyword.
        ranges: For any parameter, the lowest and the highest value that tuning may try.
        forward: What the bound assumes of B. With "lipschitz" it holds for any monotone B, with β = 1/L.
        linear: Whether the step uses `problem.linear`, and so solves 0 ∈ Ax + Bx + KᵀC(Kx).
        default_share: The default step as a share of the bound, for a method that slows down near it.
            It may be a function with the same arguments as `bound`.
        assume: With "convex" the bound is claimed only where A and C are subdifferentials and B a gradient.
        proven: False if the bound is only a rule of thumb. It then sets the default step, and no more.
        term_share: For a method that samples `terms`: the largest default step, as a share of `term_beta`.
        many_resolvents: Whether the step reads `problem.resolvents`, in place of those of A and C. It then
            returns the first one's output as x, and the last one's as y.
    """

    name: str
    start: Callable[[Inclusion], State]
    advance: Callable[..., Iteration]
    _: KW_ONLY
    bound: Callable[..., float]
    relax: float | None = None
    fixed_step: bool = True
    needs: tuple[str, ...] = ()
    summary: str = ""
    parameters: Mapping[str, Any] = field(default_factory=dict, hash=False)
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict, hash=False)
    forward: Literal["cocoercive", "lipschitz"] = "cocoercive"
    linear: bool = False
    default_share: float | Callable[..., float] = JUST_INSIDE
    assume: Literal["monotone", "convex"] = "monotone"
    proven: bool = True
    term_share: float | None = None
    many_resolvents: bool = False

    def __post_init__(self) -> None:
        fault = _fault_in_functions(self) or _fault_in_parameters(self) or _fault_in_claims(self)
        if fault is not None:
            raise InputError(f"In the method {self.name}, {fault}.")


def _fault_in_functions(method: Method) -> str | None:
    if not callable(method.bound):
        return f"`bound` must be a function of λ, such as `lambda relax: 2`, not {method.bound!r}"
    if not (callable(method.start) and callable(method.advance)):
        return "`start` and `advance` must be functions"
    return None


def _fault_in_parameters(method: Method) -> str | None:
    if not (isinstance(method.parameters, Mapping) and isinstance(method.ranges, Mapping)):
        return "`parameters` and `ranges` must be dicts, such as {'inertia': 0.1} and {'inertia': (0, 0.3)}"
    for name, value in method.parameters.items():
        if not (isinstance(name, str) and name.isidentifier()) or name in ("step", "relax"):
            return f"a parameter's name must be a Python identifier other than step and relax, not {name!r}"
        if not _is_number(value):
            return f"the parameter {name} must be a finite number, not {value!r}"
        if not _keywords(method.advance, [name]):
            return f"`advance` must take the parameter {name} by keyword, after `relax`"
    for name, ends in method.ranges.items():
        if name not in method.parameters:
            return f"`ranges` names {name!r}, which is not one of its `parameters`"
        is_pair = isinstance(ends, tuple | list) and len(ends) == 2 and all(map(_is_number, ends))
        if not (is_pair and ends[0] < ends[1]):
            return f"the range of {name} must be two finite numbers, the lower first, not {ends!r}"
    return None


def _fault_in_claims(method: Method) -> str | None:
    if method.forward not in ("cocoercive", "lipschitz"):
        return f"`forward` must be 'cocoercive' or 'lipschitz', not {method.forward!r}"
    if method.assume not in ("monotone", "convex"):
        return f"`assume` must be 'monotone' or 'convex', not {method.assume!r}"
    if not isinstance(method.proven, bool):
        return f"`proven` must be True or False, not {method.proven!r}"
    if isinstance(method.needs, str):
        return f"`needs` must be a tuple of names, such as ({method.needs!r},)"
    if not isinstance(method.linear, bool):
        return "`linear` must be True or False. The operator itself goes in the Inclusion"
    if not isinstance(method.many_resolvents, bool):
        return f"`many_resolvents` must be True or False, not {method.many_resolvents!r}"
    if method.many_resolvents and method.linear:
        return (
            "`many_resolvents` cannot be combined with `linear`. A problem with a K has only two resolvents"
        )
    if not (callable(method.default_share) or _is_share(method.default_share)):
        return f"`default_share` must lie between 0 and 1, not {method.default_share!r}"
    if method.term_share is not None and not (_is_number(method.term_share) and method.term_share > 0):
        return f"`term_share` must be a positive number, not {method.term_share!r}"
    return None


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _is_share(value: Any) -> bool:
    return _is_number(value) and 0 < value < 1


def _keywords(function: Callable[..., object], names: Iterable[str]) -> list[str]:
    """Those of the names that the function takes by keyword."""
    try:
        taken = signature(function).parameters.values()
    except ValueError:  # a compiled function may not say
        return list(names)
    if any(each.kind is each.VAR_KEYWORD for each in taken):  # **keywords takes them all
        return list(names)
    named = {each.name for each in taken if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)}
    return [name for name in names if name in named]


def configured(method: Method, values: Mapping[str, Any]) -> Method:
    """The method with these values in place of its parameters' defaults. Text such as 4/3 is read."""
    for name in values:
        if name not in method.parameters:
            hint = nearest(name, method.parameters) if method.parameters else "It has none."
            raise InputError(f"{method.name} has no parameter '{name}'. {hint}")
    if not values:
        return method
    numbers = {name: read_number(name, value) for name, value in values.items()}
    method = replace(method, parameters={**method.parameters, **numbers})
    unit_bound(method, relaxation(method, None))  # a bound refuses values that make no sense
    return method


def extra_arguments(method: Method) -> tuple[str, ...]:
    """Those of `iteration` and `rng` that the step names. Such a step is not one fixed map of its state."""
    try:
        arguments = list(signature(method.advance).parameters.values())
    except ValueError:  # a compiled function may not say
        return ()
    unfilled = set()
    for place, argument in enumerate(arguments):
        # The first four arguments are the problem, the state, γ and λ, whatever they are called.
        follows_relax = place >= 4 and argument.kind is argument.POSITIONAL_OR_KEYWORD
        is_extra = follows_relax or argument.kind is argument.KEYWORD_ONLY
        if is_extra and not _has_own_value(argument) and argument.name not in method.parameters:
            unfilled.add(argument.name)
    return tuple(name for name in ("iteration", "rng") if name in unfilled)


def _has_own_value(argument: Parameter) -> bool:
    """Whether its default is meant to be used, as in `iteration=5`. None, 0 and 1 are only placeholders."""
    default = argument.default
    is_placeholder = default is None or (type(default) is int and default in (0, 1))
    return default is not argument.empty and not is_placeholder


def is_random(method: Method) -> bool:
    """Whether its runs differ from one draw of random numbers to the next."""
    return "rng" in extra_arguments(method)


def first_state(problem: Inclusion, method: Method) -> State:
    """The state that a run begins in."""
    state = method.start(problem)
    if not isinstance(state, tuple):
        raise InputError(f"The start of {method.name} must return a tuple, such as (problem.start,).")
    # Without copies, a step that writes `z += ...` would change the problem's start, and every other
    # part of the state that began as the same array.
    return tuple(copy.copy(part) for part in state)


def stepper(method: Method, draw: int = 0, done: int = 0) -> Step:
    """The method's step for one run, with its parameters and any `iteration` or `rng` filled in.

    Args:
        method: The method.
        draw: The seed of the run's random numbers.
        done: How many iterations are already over.
    """
    advance = partial(method.advance, **method.parameters) if method.parameters else method.advance
    named = extra_arguments(method)
    return _StepWithExtras(advance, named, draw, done) if named else advance


class _StepWithExtras:
    """A step that is handed the iteration's number, the run's generator, or both."""

    def __init__(
        self, advance: Callable[..., Iteration], named: Container[str], draw: int, done: int
    ) -> None:
        self._advance = advance
        self._extras: dict[str, Any] = {}
        if "iteration" in named:
            self._extras["iteration"] = done
        if "rng" in named:
            self._extras["rng"] = np.random.default_rng(np.random.SeedSequence(draw, spawn_key=_OWN_STREAM))

    def __call__(self, problem: Inclusion, state: State, step: float, relax: float) -> Iteration:
        if "iteration" in self._extras:
            self._extras["iteration"] += 1
        return self._advance(problem, state, step, relax, **self._extras)


def relaxation(method: Method, relax: float | str | None) -> float:
    """The λ to run with, given the one that was asked for, if any."""
    if relax is None:
        return 1.0 if method.relax is None else float(method.relax)
    relax = read_number("relax", relax)
    if method.relax is None and relax != 1:
        raise InputError(f"{method.name} has no relaxation, so relax can only be 1, not {relax!r}.")
    return require_positive("relax", relax)


def unit_bound(method: Method, relax: float, ratio: float = 0.0) -> float:
    """The method's bound in units of β. `ratio` is β times D's Lipschitz constant."""
    return _value_of(method.bound, method, relax, ratio)


def bound_ignores_d(method: Method) -> bool:
    """Whether the method's bound is the same with no D as with a huge one."""
    relax = relaxation(method, None)
    return bool(attempt(lambda: unit_bound(method, relax, 0.0) == unit_bound(method, relax, HUGE_RATIO)))


def default_share(method: Method, relax: float, ratio: float = 0.0) -> float:
    """The method's default step as a share of its bound."""
    if not callable(method.default_share):
        return method.default_share
    share = _value_of(method.default_share, method, relax, ratio)
    if not _is_share(share):
        raise InputError(
            f"In the method {method.name}, `default_share` must lie between 0 and 1, not {share!r}."
        )
    return share


def _value_of(function: Callable[..., float], method: Method, relax: float, ratio: float) -> float:
    """Call the method's `bound` or `default_share` with λ, and with any parameter or `ratio` it names."""
    wanted = _keywords(function, method.parameters) if method.parameters else []
    values = {name: method.parameters[name] for name in wanted}
    if _names_ratio(function) and "ratio" not in method.parameters:
        values["ratio"] = ratio
    return function(relax, **values)


def _names_ratio(function: Callable[..., float]) -> bool:
    try:
        after_relax = list(signature(function).parameters.values())[1:]
    except ValueError:  # a compiled function may not say
        return False
    # Any default but None or 0 is a number of the author's own, which has nothing to do with D.
    return any(each.name == "ratio" and each.default in (each.empty, None, 0) for each in after_relax)


def step_bound(method: Method, relax: float, beta: float, ratio: float = 0.0) -> float:
    """The supremum of the proven steps, or 0 if no step is proven at this λ."""
    bound = unit_bound(method, relax, ratio)
    return bound * beta if bound > 0 else 0.0


def largest_step(method: Method, relax: float, beta: float, ratio: float = 0.0) -> float:
    """The step size just inside the proven range, or a conventional one if that range has no end."""
    bound = step_bound(method, relax, beta, ratio)
    if bound == 0:
        values = {"relax": relax, **method.parameters}
        setting = ", ".join(f"{name} = {float(value):g}" for name, value in values.items())
        raise InputError(
            f"{method.name} has no proven step at {setting}. "
            f"Change {' or '.join(values)}, or give a step to try."
        )
    if math.isinf(beta):  # B = 0, so every step size converges
        return 1.0
    if math.isinf(bound):  # a line search
        return _UNBOUNDED_STEP * beta
    return JUST_INSIDE * bound


def default_step(
    method: Method, relax: float, beta: float, suggested: float | None = None, ratio: float = 0.0
) -> float:
    """The largest step, unless the method or the problem prefers a smaller one."""
    largest = largest_step(method, relax, beta, ratio)
    preferred = default_share(method, relax, ratio) * step_bound(method, relax, beta, ratio)
    return min(largest, preferred, suggested or math.inf)
