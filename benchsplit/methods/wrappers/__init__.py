"""Suffixes that make a new method from any fixed-step one, and what they have in common."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Number
from typing import Any, Protocol

from benchsplit.core.applicability import toy_problem
from benchsplit.core.errors import InputError, attempt
from benchsplit.core.inclusion import Inclusion
from benchsplit.core.method import (
    Iteration,
    Method,
    State,
    default_share,
    extra_arguments,
    first_state,
    unit_bound,
)
from benchsplit.core.space import Point
from benchsplit.core.state_map import StateMap


class Accelerator(Protocol):
    """An accelerated method's whole state. The stopping criterion copies it, so it holds no problem."""

    def advance(self, problem: Inclusion) -> tuple[Point, Point]:
        """Evaluate the method's map once, and return that iteration's x and y."""


def require_fixed_step(method: Method, suffix: str) -> None:
    """Refuse a line search, or a method that already has a suffix."""
    if not method.fixed_step:
        raise InputError(f"{suffix} needs a fixed-step method, and {method.name} is not one.")


def accelerated(
    method: Method,
    suffix: str,
    build: Callable[..., Accelerator],
    *,
    parameters: Mapping[str, float],
    ranges: Mapping[str, tuple[float, float]],
    check: Callable[..., None],
) -> Method:
    """The method under an accelerator of its map on the whole state.

    Args:
        method: A fixed-step method whose state holds only points.
        suffix: What is added to its name.
        build: (a `StateMap`, the accelerator's parameters by keyword) ↦ the accelerator.
        parameters: The accelerator's own, with their defaults.
        ranges: The values of those that tuning may try.
        check: Takes those parameters by keyword, and refuses bad values.
    """
    require_fixed_step(method, suffix)
    _require_one_map(method, suffix)
    for name in parameters:
        if name in method.parameters:
            raise InputError(
                f"{method.name} and {suffix} both have a parameter '{name}'. Rename the method's."
            )

    def split(values: Mapping[str, Any]) -> tuple[Method, dict[str, Any]]:
        """The plain method with its share of the parameters' values, and the accelerator's share."""
        of_accelerator = {name: values.get(name, default) for name, default in parameters.items()}
        of_method = {name: value for name, value in values.items() if name not in parameters}
        check(**of_accelerator)
        return replace(method, parameters={**method.parameters, **of_method}), of_accelerator

    def advance(problem: Inclusion, state: State, step: float, relax: float, **values: Any) -> Iteration:
        # The state is the accelerator itself. It is built in the first iteration, because a method's
        # `start` is not told the step or the parameters.
        if state:
            (accelerator,) = state
        else:
            plain, own_values = split(values)
            accelerator = build(StateMap(problem, plain, step, relax), **own_values)
        x, y = accelerator.advance(problem)
        return x, y, (accelerator,)

    def of_plain_method(question: Callable[[Method, float, float], float]) -> Callable[..., float]:
        """The accelerated method's `bound` or `default_share`, which is that of the plain method."""

        def answer(relax: float, ratio: float = 0, **values: Any) -> float:
            if "ratio" in method.parameters:  # then it is the method's own number, and not βL
                values["ratio"] = ratio
            plain, _ = split(values)
            return question(plain, relax, ratio)

        return answer

    share = of_plain_method(default_share) if callable(method.default_share) else method.default_share
    return replace(
        method,
        name=method.name + suffix,
        start=lambda problem: (),
        advance=advance,
        bound=of_plain_method(unit_bound),
        default_share=share,
        fixed_step=False,
        parameters={**method.parameters, **parameters},
        ranges={**method.ranges, **ranges},
    )


def _require_one_map(method: Method, suffix: str) -> None:
    """An accelerator mixes states, so they must hold only points, and all follow one map."""
    named = extra_arguments(method)
    if named:
        raise InputError(
            f"{suffix} needs a step that is the same in every iteration, and that of {method.name} takes "
            f"`{named[0]}`."
        )
    state = attempt(first_state, toy_problem(method), method) or ()
    if any(isinstance(part, Number) for part in state):
        raise InputError(
            f"{suffix} needs a state that holds only points, and that of {method.name} has a number."
        )
