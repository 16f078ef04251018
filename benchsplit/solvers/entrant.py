"""An outside solver, bound to one statement of a problem: how it is called, timed and read."""

import json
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
from benchsplit.solvers.registry import CONTROLS, Solver

Setting: TypeAlias = dict[str, Any]  # "model", perhaps "form", a variant's keywords, "tol" and "max_iter"

FORMS = {"form": False, "linear-form": True}  # the models that are a Form, and whether it has K
_PLACE = ("model", "form")


class Stop(BaseException):
    """Raised by `watch` to end a solve. It is no Exception, so that the solver does not catch it."""


@dataclass(frozen=True)
class Entrant:
    solver: Solver
    problem: Problem
    model: str
    form: int | None = None  # its position in the problem's forms

    @cached_property
    def statement(self) -> Any:
        return self.problem.models[self.model]() if self.form is None else self.problem.forms[self.form]

    @cached_property
    def given(self) -> Any:
        return self.statement if self.solver.prepare is None else self.solver.prepare(self.statement)

    @property
    def preparation_s(self) -> float:
        """A solver that works from a Form pays for it, as the methods do."""
        return self.statement.preparation_s if isinstance(self.statement, Form) else 0.0

    def variants(self) -> list[Setting]:
        variants = self.solver.variants
        listed = variants(self.statement) if callable(variants) else variants
        place = {"model": self.model} | ({} if self.form is None else {"form": self.form})
        try:
            plain = json.loads(json.dumps(list(listed), allow_nan=False))
            if not any(variant.keys() & {*_PLACE, *CONTROLS} for variant in plain):
                return [place | variant for variant in plain]
        except (TypeError, ValueError, AttributeError):
            pass
        raise InputError(
            f"The variants of '{self.solver.name}' must be a list of dicts that hold numbers, text or "
            f"switches, under other names than {', '.join((*_PLACE, *CONTROLS))}."
        )

    def solve(
        self, setting: Mapping[str, Any], threads: int, watch: Callable[..., None] | None = None
    ) -> Any:
        """The solver's point, or None if `watch` stopped it."""
        offered = {**setting, "threads": threads, "watch": watch}
        unwanted = {*_PLACE, *CONTROLS} - self.solver.controls
        keywords = {key: value for key, value in offered.items() if key not in unwanted}
        with suppress(Stop):
            return self.solver.solve(self.given, **keywords)
        return None

    def timed(self, setting: Mapping[str, Any], threads: int) -> tuple[Any, float]:
        """The point and the seconds of one solve, in which `watch` only counts."""
        left = setting.get("max_iter", 0)

        def count(*points: object) -> None:
            nonlocal left
            if (left := left - 1) <= 0:
                raise Stop

        began = perf_counter()
        point = self.solve(setting, threads, count)
        return point, perf_counter() - began + self.preparation_s

    def answer(self, *points: Any) -> Array:
        """The problem's answer, from the solver's variable, or from a Form's one point or its x and y."""
        arrays = [np.asarray(point) for point in points]
        if not arrays or any(array.dtype.kind not in "biuf" for array in arrays):
            found = ", ".join(type(point).__name__ for point in points) or "nothing"
            raise InputError(f"The solver '{self.solver.name}' gave {found} in place of an array of numbers.")
        if isinstance(self.statement, Form):
            shape = self.statement.inclusion.start.shape
            answer = self.statement.read(self._shaped(arrays[0], shape), self._shaped(arrays[-1], shape))
        else:
            variable = arrays[0].astype(float)
            if isinstance(self.statement, QuadraticProgram | ConicProgram):
                variable = self._shaped(variable, np.shape(self.statement.linear))
            answer = np.array(getattr(self.statement, "answer", np.asarray)(variable), float)
        return self._shaped(answer, self._answer_shape)

    @cached_property
    def _answer_shape(self) -> tuple[int, ...]:
        form = self.problem.forms[0]
        return form.read(form.inclusion.start, form.inclusion.start).shape

    def _shaped(self, point: Any, shape: tuple[int, ...]) -> Array:
        if point.size != np.prod(shape):
            raise InputError(
                f"The solver '{self.solver.name}' gave a point of shape {point.shape}, and the problem needs "
                f"{shape}."
            )
        return np.asarray(point, float).reshape(shape)


def entrants(solver: Solver, problem: Problem) -> list[Entrant]:
    """One for each statement of the problem that the solver takes."""
    found = []
    for model in solver.models:
        if model in FORMS:
            found += [
                Entrant(solver, problem, model, position)
                for position, form in enumerate(problem.forms)
                if has_linear(form.inclusion) == FORMS[model] and type(space_of(form.inclusion)) is Space
            ]
        elif model in problem.models:
            found.append(Entrant(solver, problem, model))
    return found


@contextmanager
def level_ground(problem: Problem, solver: Solver) -> Iterator[int]:
    """As many threads as the methods have, in pools that were loaded after theirs were pinned too."""
    from threadpoolctl import ThreadpoolController

    pools = ThreadpoolController()
    threads = 1
    if problem.threaded:
        threads = max((pool.num_threads for pool in pools.select(user_api="blas").lib_controllers), default=1)
        if FORMS.keys() >= set(solver.models):  # it calls the methods' own oracles, so BLAS stays as it is
            pools = pools.select(user_api="openmp")
    # A solver that is stopped early warns that it has not converged, and the gap is the judge of that.
    with pools.limit(limits=threads), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield threads
