"""The one problem interface: an inclusion, and how to score an answer to it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from benchsplit.core import steps
from benchsplit.core.errors import InputError, require_positive
from benchsplit.core.inclusion import Inclusion, answer_of, has_linear, operators_of
from benchsplit.core.space import Array, Point

Score: TypeAlias = Callable[[Array], float]
AnswerRule: TypeAlias = Literal["x", "y"] | Callable[[Point, Point], Array]

# A real score that is computed from complex numbers, such as ⟨r, Qr⟩, has an imaginary part from rounding.
# One that is at most this share of the real part is dropped.
_IMAGINARY_ROUNDING = 1e-9


@dataclass(frozen=True)
class Form:
    """A formulation: one way to pose a problem as an inclusion.

    Args:
        inclusion: The operators and the start.
        answer: Which point is scored: "y" from A's resolvent, "x" from C's, or a function of (x, y) that
            returns an array. All formulations of a problem must give answers of one shape.
        step: A good step size γ, if a method's largest step size is not expected to be good. `--step auto`
            uses it. It is also the unit in which a tuned step size is carried to other instances. If tuning
            chose twice one instance's `step`, each other instance gets twice its own `step`.
        preparation_s: Seconds of set-up, such as a factorisation, which count towards each method's time.
        name: What tables call this formulation. By default it is "with K" if the inclusion has a linear
            operator, "split" if it has both A and C, and otherwise "one resolvent". Where a problem's
            formulations share a name, the later ones are numbered, as in "split 2".
    """

    inclusion: Inclusion
    _: KW_ONLY
    answer: AnswerRule = "y"
    step: float | None = None
    preparation_s: float = 0.0
    name: str = ""

    def __post_init__(self) -> None:
        _check_answer("Form", self.answer)
        if not isinstance(self.inclusion, Inclusion):
            raise InputError(f"A Form takes an Inclusion, not {type(self.inclusion).__name__}.")
        if not isinstance(self.name, str):
            raise InputError(f"A Form's name must be text, such as 'split', not {self.name!r}.")
        name = " ".join(self.name.split()) or _default_name(self.inclusion)
        object.__setattr__(self, "name", name)  # the class is frozen

    def read(self, x: Point, y: Point) -> Array:
        """The answer at one iteration, as an array of its own.

        Args:
            x: The iteration's point from C's resolvent.
            y: Its point from A's resolvent.
        """
        x, y = answer_of(self.inclusion, x), answer_of(self.inclusion, y)
        if callable(self.answer):
            return np.array(self.answer(x, y))
        return np.array(x if self.answer == "x" else y)


@dataclass(frozen=True)
class Optimum:
    """An optimal value, with what shows its accuracy. It can be given as a problem's `optimum`.

    Args:
        value: The objective at a solution, or at the best feasible point that is known.
        source: What found it, in words for a table's note.
        bound: A dual bound, which no feasible point can beat.
        answer: A point that attains the value. The problem's metrics are reported at it too.
        estimate: Whether the value has no bound behind it, so that it must be called an estimate.
        scale: What the gap divides the objective's error by. By default that is |value|, or the size of the
            objective at the start where the value is 0.
    """

    value: float
    source: str = "given by the problem"
    _: KW_ONLY
    bound: float | None = None
    answer: Array | None = None
    estimate: bool = False
    scale: float | None = None

    def __post_init__(self) -> None:
        if self.scale is not None:
            require_positive("An Optimum's `scale`", self.scale)


@dataclass(frozen=True)
class Problem:
    """An inclusion, and how to score an answer to it.

    Args:
        inclusion: An `Inclusion`; or a list of `Form`s, of which each method gets the one that suits it; or
            a function that returns either, so that heavy work waits until a run needs it.
        objective: answer ↦ a number. Among the feasible answers, only solutions may attain `optimum`.
            For a problem that is not a minimisation, use a duality gap, with an optimum of 0.
        optimum: A number or an `Optimum`, from a closed form or an independent solver. Without one, it comes
            from `bounds`, or else a long run estimates it. It may also be a function that returns a number,
            an `Optimum` or None. Its parameter `time_limit`, if any, gets the user's limit in seconds, or
            None. The function raises `UnreachableSettingError` to say that there is no solution. It raises
            `TimeoutError` to say that it gave up, and the optimum is then unknown and is not estimated.
        violation: answer ↦ its distance from feasibility, on a relative scale.
        answer: Which point of a plain `Inclusion` is scored, as for a `Form`.
        metrics: Further columns by name, each answer ↦ a number.
        measure: In place of `objective`, `violation` and `metrics`, where a batch is cheaper: a stack of
            answers ↦ those columns by name.
        bounds: (y, a, c) ↦ a feasible answer and a lower bound on the optimum, from a point y of the first
            formulation and approximate multipliers a ∈ Ay and c ∈ C(Ky). At a solution, the bound must
            equal the answer's objective.
        solution: answer ↦ the named columns that are saved. By default they are `index` and `value`. A
            complex column is saved as two, whose names end in `_real` and `_imaginary`.
        picture: answer ↦ a vector to draw as a curve, or a matrix to draw as an image. Of a complex one,
            the modulus is drawn.
        beside: Pictures to draw beside the answers, such as the truth, by name.
        models: For outside solvers: functions that state the problem in their terms, by name.
        facts: Columns that are the same for every run, such as a size.
        notes: What was understood from the input.
        warnings: What may not be as the user meant.
        threaded: Whether SciPy's BLAS should get more than one thread.
        maximise: Whether the objective is to be made large. An `Optimum`'s bound is then an upper one, and
            `bounds` cannot be given.
    """

    inclusion: Inclusion | Sequence[Form] | Callable[[], Inclusion | Sequence[Form]]
    _: KW_ONLY
    objective: Score | None = None
    optimum: float | Optimum | Callable[..., float | Optimum | None] | None = None
    violation: Score | None = None
    answer: AnswerRule = "y"
    metrics: Mapping[str, Score] = field(default_factory=dict, hash=False)
    measure: Callable[[Array], Mapping[str, Array]] | None = None
    bounds: Callable[[Point, Point, Point], tuple[Array, float]] | None = None
    solution: Callable[[Array], dict[str, list[Any]]] | None = None
    picture: Callable[[Array], Array] | None = None
    beside: Mapping[str, Array] = field(default_factory=dict, hash=False)
    models: Mapping[str, Callable[[], Any]] = field(default_factory=dict, hash=False)
    facts: Mapping[str, Any] = field(default_factory=dict, hash=False)
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    threaded: bool = False
    maximise: bool = False

    def __post_init__(self) -> None:
        _check_answer("Problem", self.answer)
        if self.maximise and self.bounds is not None:
            raise InputError("`bounds` is for a minimisation. Minimise the objective's negative instead.")
        if self.optimum is None:
            return
        if not has_objective(self):
            raise InputError("A Problem's optimum needs an objective to compare it with.")
        if not callable(self.optimum):
            as_optimum(self.optimum)  # so that a wrong one is refused at once

    @cached_property
    def forms(self) -> tuple[Form, ...]:
        """Its formulations. A function that was given as `inclusion` is called once, on first use."""
        posed = self.inclusion
        if callable(posed) and not isinstance(posed, Inclusion):
            posed = posed()
        if isinstance(posed, Inclusion):
            return (Form(posed, answer=self.answer),)
        is_list_of_forms = isinstance(posed, Sequence) and all(isinstance(form, Form) for form in posed)
        if not is_list_of_forms or not posed:
            raise InputError(f"A Problem takes an Inclusion or a list of Forms, not {type(posed).__name__}.")
        return _with_distinct_names(posed)


def _default_name(inclusion: Inclusion) -> str:
    if has_linear(inclusion):
        return "with K"
    operators = operators_of(inclusion)
    return "split" if "A" in operators and "C" in operators else "one resolvent"


def _with_distinct_names(forms: Sequence[Form]) -> tuple[Form, ...]:
    """The formulations, with a number added to each name that an earlier one already has."""
    by_name: dict[str, Form] = {}
    for form in forms:
        name, number = form.name, 1
        while name in by_name:
            number += 1
            name = f"{form.name} {number}"
        by_name[name] = form if name == form.name else replace(form, name=name)
    return tuple(by_name.values())


def as_optimum(given: float | Optimum) -> Optimum:
    """What a user gave as an optimum. Anything but a finite real number is refused."""
    value = given.value if isinstance(given, Optimum) else given
    is_real = isinstance(np.asarray(value)[()], Real)  # [()] takes the number out of an array with no axes
    if not is_real or not math.isfinite(value):
        raise InputError(f"A Problem's optimum must be a finite number, not {value!r}.")
    return given if isinstance(given, Optimum) else Optimum(float(value))


def has_objective(problem: Problem) -> bool:
    return problem.objective is not None or problem.measure is not None


def step_unit(form: Form) -> float:
    """A tuned step size is carried from one instance to another as a multiple of this."""
    return form.step or steps.step_unit(form.inclusion)


def measured(problem: Problem, answers: Array) -> dict[str, Array]:
    """The objective, the violation and the metrics, for each of a stack of answers."""

    def column_of(score: Score) -> list[float]:
        return [score(answer) if np.isfinite(answer).all() else np.nan for answer in answers]

    columns: dict[str, ArrayLike] = {
        "objective": np.full(len(answers), np.nan),
        "violation": np.zeros(len(answers)),
    }
    if problem.objective is not None:
        columns["objective"] = column_of(problem.objective)
    if problem.violation is not None:
        columns["violation"] = column_of(problem.violation)
    for name, metric in problem.metrics.items():
        columns[name] = column_of(metric)
    if problem.measure is not None:
        columns.update(problem.measure(answers))
    return {name: _real_column(name, column, len(answers)) for name, column in columns.items()}


def solution_of(problem: Problem, answer: Array) -> dict[str, list[Any]]:
    """The columns in which an answer is saved. None of them is complex."""
    given: dict[str, list[Any]]
    if problem.solution is None:
        given = {"index": list(range(answer.size)), "value": answer.ravel().tolist()}
    else:
        given = problem.solution(answer)
    columns = {}
    for name, column in given.items():
        if any(isinstance(entry, complex | np.complexfloating) for entry in column):
            columns[f"{name}_real"] = np.real(column).tolist()
            columns[f"{name}_imaginary"] = np.imag(column).tolist()
        else:
            columns[name] = column
    return columns


def _check_answer(owner: str, answer: object) -> None:
    if not callable(answer) and answer not in ("x", "y"):
        raise InputError(f"A {owner}'s answer is 'x', 'y' or a function of both, not {answer!r}.")


def _real_column(name: str, values: ArrayLike, count: int) -> Array:
    column = np.asarray(values)
    holds_none = column.dtype == object and None in column
    if column.size != count or holds_none:
        raise InputError(f"The problem's `{name}` must be one number for each answer.")
    if column.dtype.kind == "c":
        not_real = column[np.abs(column.imag) > _IMAGINARY_ROUNDING * np.abs(column.real)]
        if not_real.size:
            raise InputError(
                f"The problem's `{name}` must be real, and it is {not_real[0]:.4g}. For a complex r, "
                "write ‖r‖² as np.vdot(r, r).real."
            )
        column = column.real
    return column.astype(float, copy=False).reshape(count)
