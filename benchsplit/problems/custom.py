"""Users' own problems."""

import inspect
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
from pydantic import create_model

from benchsplit.core.errors import InputError
from benchsplit.core.inclusion import Inclusion, parts_of
from benchsplit.core.space import Array
from benchsplit.problems.instance import Formulation, Instance, Reference
from benchsplit.problems.kind import Number, ProblemKind, Settings

_ZERO = 1e-14  # an optimum this small is 0 to rounding


@dataclass(frozen=True)
class Problem:
    """An inclusion, and how to judge an answer to it.

    Args:
        objective: answer ↦ a number that equals `optimum` exactly at the solutions. For a problem that
            is not a minimisation, use a duality gap, with an optimum of 0.
        optimum: From a closed form or an independent solver. The fair protocol needs it.
        violation: answer ↦ its distance from feasibility, on a relative scale.
        answer: Which point is judged: "y" from A's resolvent or "x" from C's.
    """

    inclusion: Inclusion
    _: KW_ONLY
    objective: Callable[[Array], float] | None = None
    optimum: float | None = None
    violation: Callable[[Array], float] | None = None
    answer: Literal["x", "y"] = "y"

    def __post_init__(self) -> None:
        if self.answer not in ("x", "y"):
            raise InputError(f"A Problem's answer is 'x' or 'y', not {self.answer!r}.")
        if self.optimum is not None and (self.objective is None or not np.isfinite(self.optimum)):
            raise InputError("A Problem's optimum must be finite, and needs an objective to compare it with.")


def custom_kind(name: str, build: Callable[..., Problem]) -> ProblemKind:
    """The parameters of `build` become the settings, with the types of their defaults."""
    fields: dict[str, Any] = {}
    for parameter in inspect.signature(build).parameters.values():
        if parameter.default is parameter.empty:
            raise InputError(f"The parameter '{parameter.name}' of the problem '{name}' needs a default.")
        kind = type(parameter.default)
        fields[parameter.name] = (
            {float: Number, int: int, bool: bool, str: str}.get(kind, Any),
            parameter.default,
        )
    return ProblemKind(
        name,
        (inspect.getdoc(build) or name).splitlines()[0].rstrip("."),
        create_model(name, __base__=Settings, **fields),
        lambda settings, source: _Custom(build(**settings.model_dump())),
    )


class _Custom(Instance):
    def __init__(self, problem: Problem) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"a problem must return a benchsplit.Problem, not {type(problem).__name__}")
        self._problem, self.facts, self.parts = problem, {}, parts_of(problem.inclusion)

    @property
    def formulation(self) -> Formulation:
        return Formulation(self._problem.inclusion)

    def observe(self, x: Array, y: Array) -> Array:
        return np.array(x if self._problem.answer == "x" else y)

    def measure(self, observations: Array) -> dict[str, Array]:
        def each(function: Callable[[Array], float] | None, absent: float) -> Array:
            values = (
                absent if function is None else float(function(point)) if np.isfinite(point).all() else np.nan
                for point in observations
            )
            return np.fromiter(values, float)

        return {
            "objective": each(self._problem.objective, np.nan),
            "violation": each(self._problem.violation, 0.0),
        }

    def solution(self, observation: Array) -> dict[str, list[Any]]:
        return {"index": list(range(observation.size)), "value": observation.ravel().tolist()}

    def reference(self) -> Reference:
        if (optimum := self._problem.optimum) is None:
            return Reference(None, "left out, because the problem gives none")
        return Reference(float(optimum) if abs(optimum) > _ZERO else 0.0, "given by the problem")
