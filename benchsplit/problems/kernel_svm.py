"""Minimise ½αᵀQα − Σα over 0 ≤ α ≤ c (A) and yᵀα = 0 (C), with Qᵢⱼ = yᵢyⱼ exp(−‖xᵢ − xⱼ‖²/d).

Row i has the label yᵢ and the d features xᵢ. A row's score is Σⱼαⱼyⱼ times its kernel with row j, and its
predicted label is the sign of that score plus an intercept.

In the formulation "one resolvent", A holds both constraints.
"""

from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy import sparse
from scipy.linalg.blas import dsymv

import benchsplit as bs

Array = NDArray[np.float64]


def kernel_svm(
    dataset: bs.Dataset = bs.Dataset("wdbc"),
    c: Annotated[float, Field(gt=0)] = 1.0,
    seed: Annotated[int, Field(ge=0)] = 0,
    label: str | None = None,
    drop: tuple[str, ...] = (),
    missing: Literal["drop"] | None = None,
    classes: str | None = None,
    test: bs.Dataset | None = None,
) -> bs.Problem:
    """Dual SVM with a Gaussian kernel.

    Args:
        dataset: Two-class data, by name or as a file.
        c: The weight of the hinge loss, which bounds each αᵢ.
        seed: For the split into training rows and test rows.
        label: The column of a table that holds the classes.
        drop: Columns to leave out.
        missing: "drop" leaves out the rows that lack a value.
        classes: The two classes to keep, as in "A,B".
        test: Test rows, in place of a split.
    """
    from sklearn.preprocessing import StandardScaler

    data = dataset.labelled(label=label, drop=drop, missing=missing, classes=classes, test=test)
    train, held_out = data.split(seed, dataset.source.name)
    scaler = StandardScaler(with_mean=not sparse.issparse(data.features))  # a shift changes no distance
    features = scaler.fit(data.features[train]).transform(data.features)
    held_out = held_out[np.argsort(data.labels[held_out], kind="stable")]  # by class, for the picture
    labels = data.labels[train]
    feature_count = len(data.names)  # which is also the kernel's width
    kernel = bs.operators.gaussian_kernel(features[train], features[train], feature_count)
    test_kernel = bs.operators.gaussian_kernel(features[held_out], features[train], feature_count)
    positives = int(np.sum(labels > 0))  # the number of training rows with the label +1

    def times_q(alpha: Array) -> Array:
        return np.asarray(labels * dsymv(1.0, kernel.T, labels * alpha))  # reads half of the matrix

    def intercept(scores: Array) -> Array:
        """The intercept b with the least hinge loss, for the training rows' scores.

        Row i's hinge has its kink at b = yᵢ − scoreᵢ. The total's slope starts at −positives, and rises by 1
        at each kink. So it is 0 between kink number `positives` and the next.
        """
        kinks = labels - scores
        flat_piece = [positives - 1, positives]
        ends = np.partition(kinks, flat_piece)[..., flat_piece]
        return np.asarray(ends.mean(axis=-1, keepdims=True))

    def decisions(weights: Array, scores: Array) -> Array:
        """On the test rows, where a positive value predicts the label +1."""
        return weights @ test_kernel.T + intercept(scores)

    def measure(alphas: Array) -> dict[str, Array]:
        weights = alphas * labels
        totals = np.abs(alphas).sum(axis=1)
        off_hyperplane = np.abs(weights.sum(axis=1))
        outside_box = np.abs(alphas - alphas.clip(0, c)).sum(axis=1)
        scores = weights @ kernel
        agreement = np.sign(decisions(weights, scores)) * data.labels[held_out]
        return {
            "objective": np.sum(weights * scores / 2 - alphas, axis=1),
            "violation": (off_hyperplane + outside_box) / np.where(totals > 0, totals, 1.0),
            "accuracy": (1 + agreement.mean(axis=1)) / 2,  # a tie is half right, as for the linear SVM
        }

    def bounds(alpha: Array, *_: Array) -> tuple[Array, float]:
        # Scaling down the class with the larger total of α gives yᵀα = 0, and keeps α in the box.
        totals = np.array([alpha[labels < 0].sum(), alpha[labels > 0].sum()])
        for_negatives, for_positives = totals.min() / np.where(totals > 0, totals, 1.0)
        feasible = alpha * np.where(labels < 0, for_negatives, for_positives)
        # By duality, the optimum is at least minus the primal objective ½‖w‖² + cΣ hinges of any classifier.
        scores = labels * times_q(alpha)
        hinges = np.maximum(1 - labels * (scores + intercept(scores)), 0)
        primal_objective = (alpha * labels) @ scores / 2 + c * hinges.sum()
        return feasible, -float(primal_objective)

    def program() -> bs.models.QuadraticProgram:
        ones = np.ones(len(train))
        return bs.models.QuadraticProgram(
            quadratic=kernel * np.outer(labels, labels),
            linear=-ones,
            equal=(labels[np.newaxis], np.zeros(1)),
            lower=0 * ones,
            upper=c * ones,
        )

    shared: dict[str, Any] = {
        "forward": lambda alpha: times_q(alpha) - 1,
        "smooth_value": lambda alpha: alpha @ (times_q(alpha) / 2 - 1),
        "beta": 1 / bs.operators.spectral_norm(kernel),
        "start": np.zeros(len(train)),
        "convex": True,
    }
    split = bs.Inclusion(
        resolvent_a=bs.operators.box(0, c), resolvent_c=bs.operators.hyperplane(labels, 0), **shared
    )
    whole = bs.Inclusion(resolvent_a=bs.operators.box_in_hyperplane(0, c, labels, 0), **shared)
    return bs.Problem(
        [bs.Form(split, name="split"), bs.Form(whole, name="one resolvent")],
        measure=measure,
        bounds=bounds,
        picture=lambda alpha: decisions(alpha * labels, labels * times_q(alpha)),
        beside={"test labels": data.labels[held_out]},
        solution=lambda alpha: {"row": train.tolist(), "label": labels.tolist(), "alpha": alpha.tolist()},
        models={
            "quadratic": program,
            "svm": lambda: bs.models.SupportVectorMachine(labels=labels, c=c, kernel=kernel),
        },
        facts={"train_size": len(train), "test_size": len(held_out), "features": feature_count},
        notes=data.notes,
        warnings=data.warnings,
    )


bs.register_problem(
    "kernel-svm",
    kernel_svm,
    protocol="fair",
    gap=1e-4,
    self_contained=True,
    collection="libsvm",
    headline=("dataset",),
)
