"""The SVM's settings, and how it is judged."""

from typing import Literal

from benchsplit.problems.dataset import Dataset
from benchsplit.problems.problem import Problem
from benchsplit.problems.registry import register_problem
from benchsplit.problems.settings import Name, Positive, Seed
from benchsplit.problems.svm.instance import Svm

_HEART = Dataset("heart")


def svm(
    *,
    dataset: Dataset = _HEART,
    label: Name | None = None,
    seed: Seed = 0,
    c: Positive = 20.0,
    precondition: bool = False,
    drop: tuple[str, ...] = (),
    missing: Literal["drop"] | None = None,
    classes: str | None = None,
    test: Dataset | None = None,
) -> Problem:
    """Soft-margin SVM."""
    data = dataset.labelled(label=label, drop=drop, missing=missing, classes=classes, test=test)
    train, held_out = data.split(seed, dataset.source.name)
    return Svm(data, train, held_out, c, precondition=precondition).problem()


register_problem(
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
