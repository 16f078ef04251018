"""The one problem interface: an inclusion, and how to judge an answer to it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from benchsplit.core.errors import InputError
from benchsplit.core.inclusion import Inclusion
from benchsplit.core.space import Array, Point

Score: TypeAlias = Callable[[Array], float]
Reading: TypeAlias = Literal["x", "y"] | Callable[[Point, Point], Array]


@dataclass(frozen=True)
class Form:
    """One way to pose a problem as an inclusion.

    Args:
        answer: Which point is judged: "y" from A's resolvent, "x" from C's, or a function of (x, y).
        step: A good γ, where that is not expected near a method's bound. `--step auto` uses it.
        preparation_s: Seconds of work done for the methods' sake, which count towards their time.
    """

    inclusion: Inclusion
    _: KW_ONLY
    answer: Reading = "y"
    step: float | None = None
    preparation_s: float = 0.0

    def read(self, x: Point, y: Point) -> Array:
        """The answer at one iteration, as an array of its own."""
        return np.array(self.answer(x, y) if callable(self.answer) else x if self.answer == "x" else y)


@dataclass(frozen=True)
class Optimum:
    """An optimal value, with what shows its accuracy. A problem's `optimum` function may return one."""

    value: float
    source: str = "given by the problem"
    _: KW_ONLY
    bound: float | None = None  # a dual bound, below the true optimum
    answer: Array | None = None  # a point that attains the value, at which the metrics are taken too
    estimate: bool = False  # the best value seen, with no bound


@dataclass(frozen=True)
class Problem:
    """An inclusion, and how to judge an answer to it.

    Args:
        inclusion: An `Inclusion`; or a list of `Form`s, of which each method gets the one that suits it; or
            a function that returns either, so that heavy work waits until a run needs it.
        objective: answer ↦ a number that equals `optimum` exactly at the solutions. For a problem that
            is not a minimisation, use a duality gap, with an optimum of 0.
        optimum: A number from a closed form or an independent solver, or a function that returns it. That
            function may return None to leave it to `bounds`. With neither, a long run estimates it.
        violation: answer ↦ its distance from feasibility, on a relative scale.
        answer: Which point of a plain `Inclusion` is judged, as for a `Form`.
        metrics: Further columns by name, each answer ↦ a number.
        measure: In place of `objective`, `violation` and `metrics`, where a batch is cheaper: a stack of
            answers ↦ those columns by name.
        bounds: (y, a, c) ↦ a feasible answer and a lower bound on the optimum, from a point y of the first
            form and approximate multipliers a ∈ Ay and c ∈ C(Ky). They must meet at a solution.
        solution: answer ↦ the named columns that are saved.
        picture: answer ↦ a vector to draw as a curve, or a matrix to draw as an image.
        beside: Pictures to draw beside the answers, such as the truth, by name.
        models: For outside solvers: functions that state the problem in their terms, by name.
        facts: Columns that are the same for every run, such as a size.
        notes: What was understood from the input.
        warnings: What may not be as the user meant.
        threaded: Whether SciPy's BLAS should get more than one thread.
    """

    inclusion: Inclusion | Sequence[Form] | Callable[[], Inclusion | Sequence[Form]]
    _: KW_ONLY
    objective: Score | None = None
    optimum: float | Callable[[], float | Optimum | None] | None = None
    violation: Score | None = None
    answer: Reading = "y"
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

    def __post_init__(self) -> None:
        if not callable(self.answer) and self.answer not in ("x", "y"):
            raise InputError(f"A Problem's answer is 'x', 'y' or a function of both, not {self.answer!r}.")
        finite = self.optimum is None or callable(self.optimum) or np.isfinite(self.optimum)
        if not finite or (self.optimum is not None and not has_objective(self)):
            raise InputError("A Problem's optimum must be finite, and needs an objective to compare it with.")

    @cached_property
    def forms(self) -> tuple[Form, ...]:
        given = self.inclusion
        posed = given if isinstance(given, Inclusion) or not callable(given) else given()
        if isinstance(posed, Inclusion):
            return (Form(posed, answer=self.answer),)
        if not (isinstance(posed, Sequence) and posed and all(isinstance(form, Form) for form in posed)):
            raise InputError(f"A Problem takes an Inclusion or a list of Forms, not {type(posed).__name__}.")
        return tuple(posed)


def has_objective(problem: Problem) -> bool:
    return problem.objective is not None or problem.measure is not None


def measured(problem: Problem, answers: Array) -> dict[str, Array]:
    """The objective, the violation and the metrics, for each of a stack of answers."""

    def each(score: Score | None, absent: float) -> Array:
        values = (
            absent if score is None else float(score(answer)) if np.isfinite(answer).all() else np.nan
            for answer in answers
        )
        return np.fromiter(values, float)

    return {
        "objective": each(problem.objective, np.nan),
        "violation": each(problem.violation, 0.0),
        **{name: each(score, np.nan) for name, score in problem.metrics.items()},
        **({} if problem.measure is None else problem.measure(answers)),
    }


def solution_of(problem: Problem, answer: Array) -> dict[str, list[Any]]:
    if problem.solution is not None:
        return problem.solution(answer)
    return {"index": list(range(answer.size)), "value": answer.ravel().tolist()}
