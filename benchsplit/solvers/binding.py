"""An outside solver bound to one statement of a problem: how it is called, timed and read.

A statement is the problem in terms that the solver takes. It is either one of the problem's models, such as a
quadratic program, or one of the formulations that the splitting methods solve.
"""

import json
import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from time import perf_counter
from typing import Any, TypeAlias

import numpy as np

from benchsplit.core.errors import InputError
from benchsplit.core.inclusion import has_linear, space_of
from benchsplit.core.space import Array, Space
from benchsplit.problems.models import ConicProgram, QuadraticProgram
from benchsplit.problems.problem import Form, Problem
from benchsplit.solvers.child import LONGEST_S
from benchsplit.solvers.registry import CONTROLS, Solver

# All that defines one solve. For example: {"model": "quadratic", "rho": 0.1, "max_iter": 75}.
# "model" and perhaps "form" name the statement, "tol" and "max_iter" say when to stop, and the rest is the
# variant's own.
Setting: TypeAlias = dict[str, Any]

# The two model names by which a solver asks for a formulation: without a linear operator K, and with one.
FORM_MODELS = ("form", "linear-form")
_STATEMENT_KEYS = ("model", "form")


class StopSolve(BaseException):
    """Raised by `watch` to end a solve. It is no Exception, so that the solver does not catch it."""


@dataclass(frozen=True, eq=False)
class Binding:
    """One solver with one statement of one problem."""

    solver: Solver
    problem: Problem
    model: str
    form: int | None = None  # if the statement is a formulation, its position in `problem.forms`

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle it without what is cached, since a solver's own objects may not be picklable."""
        return Binding, (self.solver, self.problem, self.model, self.form)

    @cached_property
    def statement(self) -> Any:
        if self.form is None:
            return self.problem.models[self.model]()
        return self.problem.forms[self.form]

    @cached_property
    def prepared(self) -> Any:
        """What the solver's `solve` is given."""
        return self.statement if self.solver.prepare is None else self.solver.prepare(self.statement)

    def prepare(self) -> None:
        """Build the solver's input now, so that no clock includes that."""
        with silenced():
            _ = self.prepared

    @property
    def preparation_s(self) -> float:
        """The time that building the formulation took. The methods are charged for it, so a solver is too."""
        return self.statement.preparation_s if isinstance(self.statement, Form) else 0.0

    def is_named_by(self, setting: Setting) -> bool:
        """Whether the setting is for this statement."""
        return (setting["model"], setting.get("form")) == (self.model, self.form)

    def variants(self) -> list[Setting]:
        """The solver's variants, each with the keys that name this statement."""
        declared = self.solver.variants
        listed = declared(self.statement) if callable(declared) else declared
        statement: Setting = {"model": self.model}
        if self.form is not None:
            statement["form"] = self.form
        reserved = (*_STATEMENT_KEYS, *CONTROLS)
        try:
            as_saved = json.loads(json.dumps(list(listed), allow_nan=False))  # results hold them as JSON
            are_valid = not any(variant.keys() & reserved for variant in as_saved)
        except (TypeError, ValueError, AttributeError):  # they are not dicts, or JSON cannot hold them
            are_valid = False
        if not are_valid:
            raise InputError(
                f"The variants of '{self.solver.name}' must be a list of dicts that hold numbers, text or "
                f"switches, under other names than {', '.join(reserved)}."
            )
        return [statement | variant for variant in as_saved]

    def solve(
        self,
        setting: Mapping[str, Any],
        threads: int,
        watch: Callable[..., None] | None = None,
        time_limit: float = math.inf,
    ) -> Any:
        """The solver's point, or None if `watch` stopped it. The solver gets only the keywords it takes."""
        offered = {**setting, "threads": threads, "watch": watch}
        controls_not_taken = set(CONTROLS) - self.solver.controls
        unwanted = {*_STATEMENT_KEYS, *controls_not_taken}
        keywords = {key: value for key, value in offered.items() if key not in unwanted}
        if self.solver.takes_time_limit:
            keywords.setdefault("time_limit", min(time_limit, LONGEST_S))
        with suppress(StopSolve):
            return self.solver.solve(self.prepared, **keywords)
        return None

    def timed(
        self, setting: Mapping[str, Any], threads: int, time_limit: float = math.inf
    ) -> tuple[Any, float]:
        """The point and the seconds of one solve. `watch` measures nothing, and only counts to `max_iter`."""
        iterations_left = setting.get("max_iter", 0)

        def count_down(*points: object) -> None:
            nonlocal iterations_left
            iterations_left -= 1
            if iterations_left <= 0:
                raise StopSolve

        self.prepare()
        with silenced():
            began = perf_counter()
            point = self.solve(setting, threads, count_down, time_limit)
            seconds = perf_counter() - began
        return point, seconds + self.preparation_s

    def answer(self, *points: Any) -> Array:
        """The problem's answer, from the solver's point. On a formulation there may be two, x and y."""
        arrays = [np.asarray(point) for point in points]
        are_numbers = all(array.dtype.kind in "biufc" for array in arrays)  # NumPy's codes for numbers
        if not arrays or not are_numbers:
            found = ", ".join(type(point).__name__ for point in points) or "nothing"
            raise InputError(f"The solver '{self.solver.name}' gave {found} in place of an array of numbers.")
        if isinstance(self.statement, Form):
            answer = self._answer_of_form(x=arrays[0], y=arrays[-1])
        else:
            answer = self._answer_of_model(arrays[0])
        return self._copy_with_shape(answer, self._answer_shape)

    def _answer_of_form(self, x: Array, y: Array) -> Any:
        shape = self.statement.inclusion.start.shape
        return self.statement.read(self._copy_with_shape(x, shape), self._copy_with_shape(y, shape))

    def _answer_of_model(self, point: Array) -> Array:
        knows_its_size = isinstance(self.statement, QuadraticProgram | ConicProgram)
        shape = self.statement.linear.shape if knows_its_size else point.shape
        variable = self._copy_with_shape(point, shape)
        if hasattr(self.statement, "answer"):
            return np.asarray(self.statement.answer(variable))
        return variable

    @cached_property
    def _answer_shape(self) -> tuple[int, ...]:
        form = self.problem.forms[0]
        return form.read(form.inclusion.start, form.inclusion.start).shape

    def _copy_with_shape(self, point: Any, shape: tuple[int, ...]) -> Array:
        """It is a copy because a solver may go on to overwrite its point."""
        if point.size != math.prod(shape):
            raise InputError(
                f"The solver '{self.solver.name}' gave a point of shape {point.shape}, and the problem needs "
                f"{shape}."
            )
        return np.array(point, np.result_type(point, float)).reshape(shape)


def bindings(solver: Solver, problem: Problem) -> list[Binding]:
    """One for each statement of the problem that the solver takes."""
    found = []
    for model in solver.models:
        if model in FORM_MODELS:
            for position, form in enumerate(problem.forms):
                is_on_plain_arrays = type(space_of(form.inclusion)) is Space
                model_of_form = "linear-form" if has_linear(form.inclusion) else "form"
                if is_on_plain_arrays and model_of_form == model:
                    found.append(Binding(solver, problem, model, position))
        elif model in problem.models:
            found.append(Binding(solver, problem, model))
    return found


@contextmanager
def silenced() -> Iterator[None]:
    """Hide a solver's warnings. One that is stopped early says that it has not converged, as we know."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield
