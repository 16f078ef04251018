"""The portfolio as an inclusion: A is the simplex, C the half-space, and Bx = Qx."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from benchsplit.core.errors import InputError
from benchsplit.core.inclusion import Inclusion
from benchsplit.core.space import Array
from benchsplit.operators import halfspace, simplex
from benchsplit.operators.symmetric import SymmetricMatrix
from benchsplit.problems.instance import Formulation, Instance, Reference
from benchsplit.problems.portfolio import optimum

_THREADS_FROM = 2000  # assets; below this a second thread costs more than it saves
_ROUNDING = 1e-12


class Portfolio(Instance):
    def __init__(
        self, names: Sequence[object], mean: Array, covariance: Callable[[], SymmetricMatrix], target: float
    ) -> None:
        self._names, self.mean, self._covariance = names, mean, covariance
        self._scale = float(np.abs(mean).max()) or 1.0
        best = float(mean.max())
        if target > best + _ROUNDING * self._scale:
            raise InputError(
                f"No portfolio returns {target:.10g}: the feasible range is {mean.min():.13g} to "
                f"{best:.13g}, the return of asset {names[int(mean.argmax())]}. Lower --target-return or "
                "--delta-r."
            )
        self.target = best if target > best - _ROUNDING * self._scale else target
        self.facts = {"assets": len(mean), "target_return": self.target}
        self.multithreaded = len(mean) >= _THREADS_FROM

    @cached_property
    def covariance(self) -> SymmetricMatrix:
        return self._covariance()

    @cached_property
    def formulation(self) -> Formulation:
        q = self.covariance
        latest: list[Any] = [None, None]

        def gradient(v: Array) -> Array:
            latest[:] = v, (product := q @ v)
            return product

        def value(v: Array) -> float:
            """A line search asks for h at the point whose gradient it has just paid for."""
            return float(v @ (latest[1] if v is latest[0] else q @ v)) / 2

        return Formulation(
            Inclusion(
                resolvent_a=simplex(),
                forward=gradient,
                resolvent_c=halfspace(self.mean, at_least=self.target),
                beta=1 / q.norm if q.norm > 0 else math.inf,
                start=np.full(len(self.mean), 1 / len(self.mean)),
                smooth_value=value,
            )
        )

    def observe(self, x: Array, y: Array) -> Array:
        return np.array((x, y))

    def measure(self, observations: Array) -> dict[str, Array]:
        x, y = observations[:, 0], observations[:, 1]
        halves = self.covariance.quadratic_forms(observations.reshape(-1, len(self.mean))) / 2
        infeasibility = (
            (self.target - x @ self.mean).clip(0) + abs(x.sum(axis=1) - 1) + (-x.min(axis=1)).clip(0)
        )
        return {
            "objective": halves[1::2],
            "violation": (self.target - y @ self.mean).clip(0) / self._scale,
            "merit": halves[::2] + infeasibility,
        }

    def solution(self, observation: Array) -> dict[str, list[Any]]:
        return {"asset": list(self._names), "weight": observation[1].tolist()}

    def reference(self) -> Reference:
        return optimum.reference(self.covariance, self.mean, self.target)
