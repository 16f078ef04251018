"""Soft-margin SVMs: minimise ‖w‖²/(2c) + Σ max(0, 1 − aᵢᵀv), with v = (w, b) and aᵢ = yᵢ(xᵢ, 1).

An answer is the classifier v. Throughout, `count` is the number m of training rows, and `width` is the length
of v, which is the number of features plus 1.

This file has the settings. Read the others in this order:

- `rows`: the rows aᵢ, and the change of variables that preconditions them.
- `compact`: how a point, which is one copy of v for each row, is stored.
- `splitting`: the operators A, B and C.
- `settled`: the rows that A's resolvent may skip.
- `scoring`: the objective, the accuracy and the dual bound.
- `optimum`: the optimum, by Newton's method.
"""

import math
from functools import cached_property
from time import perf_counter
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy import sparse

import benchsplit as bs

from .optimum import AugmentedLagrangian
from .rows import Array, Matrix, plain_basis, signed_rows, whitening_basis
from .scoring import BatchScorer
from .splitting import SvmOracles


def svm(
    *,
    dataset: bs.Dataset = bs.Dataset("heart"),
    label: Annotated[str, Field(min_length=1)] | None = None,
    seed: Annotated[int, Field(ge=0)] = 0,
    c: Annotated[float, Field(gt=0)] = 20.0,
    precondition: bool = False,
    drop: tuple[str, ...] = (),
    missing: Literal["drop"] | None = None,
    classes: str | None = None,
    test: bs.Dataset | None = None,
) -> bs.Problem:
    """Soft-margin SVM.

    Args:
        dataset: Two-class data, by name or as a file.
        label: The column of a table that holds the classes.
        seed: For the split into training rows and test rows.
        c: The weight of the hinge loss against ‖w‖²/2.
        precondition: Whether to whiten the features, which leaves the optimum where it is.
        drop: Columns to leave out.
        missing: "drop" leaves out the rows that lack a value.
        classes: The two classes to keep, as in "A,B".
        test: Test rows, in place of a split.
    """
    data = dataset.labelled(label=label, drop=drop, missing=missing, classes=classes, test=test)
    train, held_out = data.split(seed, dataset.source.name)
    return Svm(data, train, held_out, c, precondition=precondition).problem()


class Svm:
    """One split of the data. `data` is from `Dataset.labelled`, and `train` and `test` number its rows."""

    def __init__(
        self, data: Any, train: NDArray[np.intp], test: NDArray[np.intp], c: float, *, precondition: bool
    ) -> None:
        self._data = data
        self._train = train
        self._test = test
        self._precondition = precondition
        self.labels = data.labels[train]
        self.c = c

    def problem(self) -> bs.Problem:
        return bs.Problem(
            self._forms,
            measure=self._measure,
            optimum=lambda: AugmentedLagrangian(self.rows, self.labels, self.c).solve(),
            solution=self._solution,
            models={
                "quadratic": self._quadratic_program,
                "svm": self._support_vector_machine,
            },
            facts={
                "train_size": len(self._train),
                "test_size": len(self._test),
                "features": len(self._data.names),
            },
            notes=self._data.notes,
            warnings=self._data.warnings,
        )

    @cached_property
    def rows(self) -> Matrix:
        return signed_rows(self._data.features[self._train], self.labels)

    @cached_property
    def _on_train(self) -> BatchScorer:
        return BatchScorer(self.rows)

    @cached_property
    def _on_test(self) -> BatchScorer:
        return BatchScorer(signed_rows(self._data.features[self._test], self._data.labels[self._test]))

    def _forms(self) -> list[bs.Form]:
        width = self.rows.shape[1]
        began = perf_counter()
        basis = whitening_basis(self.rows, self.c) if self._precondition else plain_basis(self.rows, self.c)
        oracles = SvmOracles(self.rows, basis)
        # A's resolvent moves copy i by at most γ‖aᵢ‖, towards a hinge that is about 1/‖aᵢ‖ away. So a good
        # step size is proportional to 1/‖aᵢ‖². The factor 3√width is empirical, and tuning refines it.
        step = 3 * math.sqrt(width) / float(np.mean(oracles.lengths**2))
        form = bs.Form(
            oracles.inclusion(),
            answer=lambda x, y: oracles.classifier(x),
            step=step,
            preparation_s=perf_counter() - began if self._precondition else 0.0,
            name="consensus",
        )
        return [form]

    def _measure(self, answers: Array) -> dict[str, Array]:
        with np.errstate(divide="ignore"):
            margin = 1 / np.linalg.norm(answers[:, :-1], axis=1)
        return {
            "objective": self._on_train.objectives(self.c, answers),
            "accuracy": self._on_test.accuracies(answers),
            "margin": margin,
        }

    def _solution(self, answer: Array) -> dict[str, list[Any]]:
        return {"feature": [*self._data.names, "(intercept)"], "weight": answer.tolist()}

    def _quadratic_program(self) -> bs.models.QuadraticProgram:
        """Minimise ‖w‖²/(2c) + Σξ over (w, b, ξ) with aᵢᵀv + ξᵢ ≥ 1 and ξ ≥ 0."""
        count, width = self.rows.shape
        return bs.models.QuadraticProgram(
            quadratic=sparse.diags_array(np.r_[np.full(width - 1, 1 / self.c), np.zeros(count + 1)]),
            linear=np.r_[np.zeros(width), np.ones(count)],
            at_least=(sparse.hstack([sparse.csr_array(self.rows), sparse.eye_array(count)]), np.ones(count)),
            lower=np.r_[np.full(width, -np.inf), np.zeros(count)],
            answer=lambda variable: variable[:width],
        )

    def _support_vector_machine(self) -> bs.models.SupportVectorMachine:
        return bs.models.SupportVectorMachine(
            features=self._data.features[self._train], labels=self.labels, c=self.c
        )


bs.register_problem(
    "svm",
    svm,
    gap=1e-4,
    self_contained=True,
    curves=("accuracy", "gap"),
    headline=("dataset",),
    collection="libsvm",
    fair_defaults={"precondition": True},
    same_optimum=("precondition",),
)
