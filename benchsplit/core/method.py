"""What a splitting method is: a first state, a pure step and a step bound."""

import math
from collections.abc import Callable, Container, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from typing import Any, Literal, TypeAlias

from benchsplit.core.errors import InputError, nearest, require_positive
from benchsplit.core.inclusion import Inclusion
from benchsplit.core.space import Point

State: TypeAlias = tuple[Any, ...]
Iteration: TypeAlias = tuple[Point, Point, State]

JUST_INSIDE = 0.999  # "as large as possible" is this fraction of an open bound
_UNBOUNDED_STEP = 10.0  # in units of β: where a method that accepts any step begins
_NEEDS = {"smooth_value": "values of a function h with B = ∇h"}


@dataclass(frozen=True)
class Method:
    """A splitting method, written once for timing, tuning, acceleration and certificates.

    Args:
        name: What users type: letters, digits, `-`, `_` and `.`.
        start: problem ↦ the first state, a tuple of points.
        advance: (problem, state, γ, λ) ↦ (x, y, next state), with x from J_C and y from J_A.
        bound: λ ↦ the supremum of the proven steps, in units of β.
        relax: The default λ, or None if the method has no relaxation. It is then given λ = 1.
        fixed_step: False if the method adapts its step, which rules out Anderson and certificates.
        needs: Optional parts of `Inclusion` that the method uses, such as "smooth_value".
        summary: One line for `benchsplit list`.
        parameters: Further numbers by name, with their defaults. `advance` and `bound` get them by keyword.
        ranges: For any parameter, the lowest and the highest value that tuning may try.
        forward: What the bound assumes of B. With "lipschitz" it holds for any monotone B, with β = 1/L.
        linear: Whether the step uses `problem.linear`, and so solves 0 ∈ Ax + Bx + KᵀC(Kx).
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


def configured(method: Method, values: Mapping[str, Any]) -> Method:
    """The method with these values in place of its parameters' defaults."""
    for name in values:
        if name not in method.parameters:
            hint = nearest(name, method.parameters) if method.parameters else "It has none."
            raise InputError(f"{method.name} has no parameter '{name}'. {hint}")
    return replace(method, parameters={**method.parameters, **values})


def stepper(method: Method) -> Callable[[Inclusion, State, float, float], Iteration]:
    """The method's step, with its parameters filled in."""
    return partial(method.advance, **method.parameters) if method.parameters else method.advance


def relaxation(method: Method, relax: float | None) -> float:
    """The λ to run with, given the one that was asked for, if any."""
    if relax is None:
        return 1.0 if method.relax is None else float(method.relax)
    if method.relax is None and relax != 1:
        raise InputError(f"{method.name} has no relaxation, so relax can only be 1, not {relax!r}.")
    return require_positive("relax", relax)


def step_bound(method: Method, relax: float, beta: float) -> float:
    """The supremum of the proven steps, or 0 if no step is proven at this λ."""
    bound = method.bound(relax, **method.parameters)
    return bound * beta if bound > 0 else 0.0


def largest_step(method: Method, relax: float, beta: float) -> float:
    """The default step: just inside the proven range, or 1 when B = 0 leaves it unbounded."""
    bound = step_bound(method, relax, beta)
    if bound == 0:
        raise InputError(
            f"{method.name} has no proven step at relax = {relax:g}. Change relax, or give a step to try."
        )
    if math.isinf(beta):
        return 1.0
    return _UNBOUNDED_STEP * beta if math.isinf(bound) else JUST_INSIDE * bound


def unmet_need(method: Method, offered: Container[str]) -> str | None:
    """Why the method cannot run on a problem with these parts, or None if it can."""
    for need in method.needs:
        if need not in offered:
            return f"{method.name} needs {_NEEDS.get(need, need)}, and the problem has no `{need}`"
    if "linear" in offered and not method.linear:
        return f"{method.name} cannot use a linear operator, and the problem has one"
    return None
