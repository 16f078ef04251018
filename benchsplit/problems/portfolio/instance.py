"""The portfolio as an inclusion: A is the simplex, C the half-space, and Bx = Qx.

An answer is the pair (x, y). The weights are y, and the paper's merit function is taken at x.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from benchsplit.core.inclusion import Inclusion
from benchsplit.core.space import Array
from benchsplit.operators import halfspace, simplex
from benchsplit.operators.symmetric import SymmetricMatrix
from benchsplit.problems.models import QuadraticProgram
from benchsplit.problems.portfolio import optimum
from benchsplit.problems.problem import Form, Problem

_THREADS_FROM = 2000  # assets; below this a second thread costs more than it saves


class Portfolio:
    def __init__(
        self, names: Sequence[object], mean: Array, covariance: Callable[[], SymmetricMatrix], target: float
    ) -> None:
        self._names, self._mean, self._covariance, self._target = names, mean, covariance, target
        self._scale = float(np.abs(mean).max()) or 1.0

    def problem(self, notes: Sequence[str] = (), warnings: Sequence[str] = ()) -> Problem:
        return Problem(
            self._forms,
            measure=self._measure,
            optimum=lambda: optimum.reference(self._q, self._mean, self._target),
            solution=lambda answer: {"asset": list(self._names), "weight": answer[1].tolist()},
            models={"quadratic": self._program},
            facts={"assets": len(self._mean), "target_return": self._target},
            notes=notes,
            warnings=warnings,
            threaded=len(self._mean) >= _THREADS_FROM,
        )

    @cached_property
    def _q(self) -> SymmetricMatrix:
        return self._covariance()

    def _forms(self) -> list[Form]:
        q = self._q
        latest: list[Any] = [None, None]

        def gradient(v: Array) -> Array:
            latest[:] = v, (product := q @ v)
            return product

        def value(v: Array) -> float:
            """A line search asks for h at the point whose gradient it has just paid for."""
            return float(v @ (latest[1] if v is latest[0] else q @ v)) / 2

        inclusion = Inclusion(
            resolvent_a=simplex(),
            forward=gradient,
            resolvent_c=halfspace(self._mean, at_least=self._target),
            beta=1 / q.norm if q.norm > 0 else math.inf,
            start=np.full(len(self._mean), 1 / len(self._mean)),
            smooth_value=value,
        )
        return [Form(inclusion, answer=lambda x, y: np.array((x, y)))]

    def _measure(self, answers: Array) -> dict[str, Array]:
        x, y = answers[:, 0], answers[:, 1]
        halves = self._q.quadratic_forms(answers.reshape(-1, len(self._mean))) / 2
        infeasibility = (
            (self._target - x @ self._mean).clip(0) + abs(x.sum(axis=1) - 1) + (-x.min(axis=1)).clip(0)
        )
        return {
            "objective": halves[1::2],
            "violation": (self._target - y @ self._mean).clip(0) / self._scale,
            "merit": halves[::2] + infeasibility,
        }

    def _program(self) -> QuadraticProgram:
        # The violation is the return's alone, so a solver's point is put on the simplex as a method's is.
        program = optimum.quadratic_program(self._q, self._mean, self._target)
        return replace(program, answer=lambda v: np.array((v, simplex()(v, 1.0))))
