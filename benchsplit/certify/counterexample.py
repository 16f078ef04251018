"""The smallest step at which a linear example diverges, as a real problem that `solve` confirms."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchsplit.certify.assumptions import GENERAL
from benchsplit.certify.bisection import bisect
from benchsplit.certify.rotations import operators, spectral_radii, worst_example
from benchsplit.core.inclusion import Inclusion
from benchsplit.core.method import Method
from benchsplit.core.space import Array
from benchsplit.methods.solve import solve
from benchsplit.operators import monotone_matrix

_GROWS = 1 + 1e-6  # a spectral radius that is above 1 beyond doubt
_GROWS_VISIBLY = 1 + 1e-3  # and one that `solve` calls divergent within _MAX_ITER
_MAX_ITER = 100_000


@dataclass(frozen=True)
class Counterexample:
    threshold: float  # the example diverges from this step on, at first too slowly to watch
    record: dict[str, Any]


def smallest_divergent(method: Method, relax: float, start: float) -> Counterexample | None:
    hints: list[Array] = []

    def stable(step: float) -> bool:
        for guess in (*hints, None):  # the last example found is usually still the worst
            radius, angles = worst_example(method, step, relax, GENERAL, guess)
            if radius > _GROWS:
                hints[:] = [angles]
                return False
        return True

    _, threshold = bisect(stable, start)
    if threshold is None:
        return None
    numbers = operators(hints[0][:1], GENERAL)
    step, farthest = threshold, 1.05 * threshold + 0.01
    while (radius := spectral_radii(method, step, relax, numbers)[0]) < _GROWS_VISIBLY and step < farthest:
        step += max(step - threshold, 1e-3) / 4
    matrices = {name: [[z.real, -z.imag], [z.imag, z.real]] for name, (z,) in numbers.items()}
    record = {**matrices, "beta": 1.0, "start": [1.0, 0.0], "step": step, "spectral_radius": float(radius)}
    with warnings.catch_warnings(action="ignore"):  # the step is outside the proven range on purpose
        result = solve(_as_inclusion(record), method, step, relax, tol=1e-300, max_iter=_MAX_ITER)
    return Counterexample(threshold, record | {"status": result.status, "iterations": result.iterations})


def _as_inclusion(record: dict[str, Any]) -> Inclusion:
    return Inclusion(
        resolvent_a=monotone_matrix(record["A"]),
        forward=np.array(record["B"]).dot,
        resolvent_c=monotone_matrix(record["C"]),
        beta=record["beta"],
        start=record["start"],
    )
