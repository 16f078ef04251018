"""Minimise ½‖seen ∘ (X − M)‖² + μ‖X‖_* over 1 ≤ X ≤ 5. A is the box and C the nuclear norm.

M holds noisy ratings, and `seen` is 1 for the observed entries and 0 for the others. ∘ multiplies entrywise.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy import sparse

import benchsplit as bs

Array = NDArray[np.float64]
LOWEST, HIGHEST = 1.0, 5.0


def completion(
    n: Annotated[int, Field(ge=1)] = 100,
    rank: Annotated[int, Field(ge=1)] = 5,
    observed: Annotated[float, Field(gt=0, le=1)] = 0.4,
    mu: Annotated[float, Field(gt=0)] = 2.0,
    seed: Annotated[int, Field(ge=0)] = 0,
) -> bs.Problem:
    """Completion of a matrix of bounded ratings.

    Args:
        n: The number of rows, and of columns.
        rank: The rank of the product that the true ratings are clipped from.
        observed: The chance that an entry is seen.
        mu: The weight of the nuclear norm.
        seed: For the ratings, their noise and the entries that are seen.
    """
    rng = np.random.default_rng(seed)
    left = rng.standard_normal((n, rank))
    right = rng.standard_normal((rank, n))
    truth = np.clip(3 + 1.5 * (left @ right) / np.sqrt(rank), LOWEST, HIGHEST)
    ratings = truth + 0.5 * rng.standard_normal((n, n))
    seen = rng.uniform(size=(n, n)) < observed
    mask = seen.astype(float)
    unseen = np.flatnonzero(~seen)

    def fit(x: Array) -> float:
        return float(np.sum((mask * (x - ratings)) ** 2)) / 2

    def rmse(x: Array) -> float:
        return float(np.sqrt(np.mean((x - truth).take(unseen) ** 2)))

    def bounds(y: Array, _: Array, c: Array) -> tuple[Array, float]:
        # Once c is scaled to ‖c‖₂ ≤ μ, μ‖X‖_* ≥ ⟨c, X⟩ for every X. So the least fit(X) + ⟨c, X⟩ over the box
        # is a lower bound. It separates into a parabola for each seen entry, and a line for each unseen one.
        c = c * (mu / max(bs.operators.spectral_norm(c), mu))
        best_if_seen = np.clip(ratings - c, LOWEST, HIGHEST)
        best_if_unseen = np.where(c > 0, LOWEST, HIGHEST)
        x = np.where(seen, best_if_seen, best_if_unseen)
        return y, fit(x) + float(np.vdot(c, x))

    inclusion = bs.Inclusion(
        resolvent_a=bs.operators.box(LOWEST, HIGHEST),
        forward=lambda x: mask * (x - ratings),
        resolvent_c=bs.operators.nuclear_penalty(mu),
        beta=1.0,
        start=np.zeros((n, n)),
        smooth_value=fit,
        convex=True,
    )
    order = np.ix_(left[:, 0].argsort(), right[0].argsort())  # unsorted, a picture looks like noise
    return bs.Problem(
        inclusion,
        objective=lambda x: fit(x) + mu * float(np.linalg.norm(x, "nuc")),
        violation=lambda x: max(LOWEST - x.min(), x.max() - HIGHEST, 0.0) / (HIGHEST - LOWEST),
        metrics={"rmse": rmse} if unseen.size else {},
        bounds=bounds,
        picture=lambda x: x[order],
        beside={"truth": truth[order]},
        models={"conic": lambda: _program(mask, ratings, mu)},
    )


def _program(mask: Array, ratings: Array, mu: float) -> bs.models.ConicProgram:
    """For outside solvers: ‖X‖_* is the least ½·trace Z over the semidefinite Z = [[U, X], [Xᵀ, V]].

    The variable is Z as the semidefinite cone holds it: its upper triangle, with √2 off the diagonal.
    """
    n = len(mask)
    size = n * (2 * n + 1)
    column_starts = np.arange(2 * n).cumsum()  # Zᵢⱼ is entry column_starts[j] + i of the variable
    # Multiplying the variable by z, x and trace gives Z, the flattened X and Z's trace.
    z = sparse.eye_array(size, format="csr")
    places_of_x = np.add.outer(np.arange(n), column_starts[n:]).ravel()
    x = z[places_of_x] / np.sqrt(2)
    places_of_diagonal = column_starts + np.arange(2 * n)
    trace = z[places_of_diagonal].sum(axis=0)
    return bs.models.ConicProgram(
        quadratic=x.T @ sparse.diags_array(mask.ravel()) @ x,
        linear=mu / 2 * trace - (mask * ratings).ravel() @ x,
        matrix=sparse.vstack([-x, x, -z]),  # X − LOWEST ≥ 0, HIGHEST − X ≥ 0, and Z is semidefinite
        offset=np.repeat([-LOWEST, HIGHEST, 0.0], [n * n, n * n, size]),
        cones=[("nonnegative", 2 * n * n), ("semidefinite", size)],
        answer=lambda variable: (x @ variable).reshape(n, n).clip(LOWEST, HIGHEST),
    )


bs.register_problem("completion", completion, protocol="fair", gap=1e-4, self_contained=True)
