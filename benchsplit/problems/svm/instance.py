"""One SVM: a train–test split of the data, and what is measured on it."""

import math
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np

from benchsplit.core.space import Array
from benchsplit.datasets.labelled import Labelled
from benchsplit.problems.instance import Formulation, Instance, Reference
from benchsplit.problems.svm import optimum
from benchsplit.problems.svm.compact import CompactPoint
from benchsplit.problems.svm.precondition import Basis, plain_basis, whitening_basis
from benchsplit.problems.svm.rows import Matrix, objectives, signed_rows
from benchsplit.problems.svm.splitting import Splitting


class Svm(Instance):
    def __init__(self, data: Labelled, c: float, seed: int, *, precondition: bool) -> None:
        self._data, self.c, self._precondition = data, c, precondition
        order = np.random.default_rng(seed).permutation(len(data.labels))
        self._train, self._test = np.split(order, [len(order) * 4 // 5])
        self.labels = data.labels[self._train]
        self.facts = {
            "train_size": len(self._train),
            "test_size": len(self._test),
            "features": len(data.names),
        }

    @cached_property
    def rows(self) -> Matrix:
        return signed_rows(self._data.features[self._train], self.labels)

    @cached_property
    def _test_rows(self) -> Matrix:
        return signed_rows(self._data.features[self._test], self._data.labels[self._test])

    @cached_property
    def _basis(self) -> Basis:
        return (whitening_basis if self._precondition else plain_basis)(self.rows, self.c)

    @cached_property
    def formulation(self) -> Formulation:
        rows = self.rows
        began = perf_counter()
        splitting = Splitting(rows, self._basis)
        # J_A moves copy i by at most γ‖aᵢ‖ towards a hinge about 1/‖aᵢ‖ away, so good steps scale as 1/‖aᵢ‖².
        step = 3 * math.sqrt(rows.shape[1]) / float(np.mean(splitting.lengths**2))
        return Formulation(splitting.inclusion(), perf_counter() - began if self._precondition else 0.0, step)

    def observe(self, x: CompactPoint, y: CompactPoint) -> Array:
        return self._basis.original(x.mean)

    def measure(self, observations: Array) -> dict[str, Array]:
        # With signed rows, the paper's ACC counts a point on the boundary as half right.
        agreement = np.sign(observations @ self._test_rows.T).mean(axis=1)
        with np.errstate(divide="ignore"):
            margin = 1 / np.linalg.norm(observations[:, :-1], axis=1)
        return {
            "objective": objectives(self.rows, self.c, observations),
            "violation": np.zeros(len(observations)),
            "accuracy": (1 + agreement) / 2,
            "margin": margin,
        }

    def solution(self, observation: Array) -> dict[str, list[Any]]:
        return {"feature": [*self._data.names, "(intercept)"], "weight": observation.tolist()}

    def reference(self) -> Reference:
        if not optimum.affordable(self.rows):
            return Reference(None, "left out, because the data is too large for the interior-point solver")
        classifier, multipliers = optimum.interior_point(self.rows, self.c)
        measured = {name: float(value[0]) for name, value in self.measure(classifier[np.newaxis]).items()}
        bound = optimum.dual_bound(self.rows, self.labels, self.c, multipliers)
        return Reference(
            measured["objective"], "PIQP", bound, {k: measured[k] for k in ("accuracy", "margin")}
        )
