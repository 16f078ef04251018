"""Minimise mean log(1 + exp(−bᵢaᵢᵀx)) + μΣ‖x_G‖, where group i holds the indices 8i to 8i + 9.

Neighbours overlap, so the penalty has no simple proximal map. A holds the even groups and C the odd ones.
"""

from functools import partial
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy import sparse
from scipy.special import entr, expit

import benchsplit as bs

Array = NDArray[np.float64]


def group_lasso(
    samples: Annotated[int, Field(ge=1)] = 200,
    groups: Annotated[int, Field(ge=2)] = 125,
    mu: Annotated[float, Field(gt=0)] = 0.02,
    seed: Annotated[int, Field(ge=0)] = 0,
    block: Annotated[int, Field(ge=1)] = 250,
) -> bs.Problem:
    """Logistic regression with overlapping groups.

    Args:
        samples: The number of labelled rows.
        groups: The number of groups, each of ten features.
        mu: The weight of the penalty.
        seed: For the features, the truth and the labels.
        block: About how many rows make one term of B, for the stochastic methods.
    """
    rng = np.random.default_rng(seed)
    a = rng.standard_normal((samples, 8 * groups + 2))
    members = 8 * np.arange(groups)[:, np.newaxis] + np.arange(10)  # row i holds group i's indices
    even_groups, odd_groups = members[::2], members[1::2]
    truth = np.zeros(a.shape[1])
    truth[members[::12]] = rng.standard_normal(members[::12].shape)
    b = np.where(a @ truth + rng.standard_normal(samples) >= 0, 1.0, -1.0)
    rows = np.multiply(a, -b[:, np.newaxis], out=a)  # −bᵢaᵢ, written over a to save memory
    gradient = partial(_gradient, rows, samples)
    # For the stochastic methods, B is the mean of one term for each block. Dividing each block's loss by the
    # mean size of a block makes that exact, though the sizes differ.
    blocks = np.array_split(rows, max(1, round(samples / block)))
    mean_block_size = samples / len(blocks)

    def loss(x: Array) -> float:
        return float(_softplus(rows @ x).sum()) / samples

    def group_norms(x: Array, chosen: NDArray[np.int_]) -> Array:
        parts = x.take(chosen, axis=-1)
        return np.asarray(np.sqrt(np.einsum("...i,...i", parts, parts)))

    def measure(answers: Array) -> dict[str, Array]:
        fit = _softplus(answers @ rows.T).mean(axis=1)
        penalty = mu * group_norms(answers, members).sum(axis=1)
        # A fresh sample (a, noise) is standard normal. Its label is its side of the plane normal to (truth,
        # 1), and x predicts its side of the plane normal to (x, 0). Those differ with the chance angle/π.
        norms = np.linalg.norm(answers, axis=1) * np.sqrt(truth @ truth + 1)
        angle = np.arccos(answers @ truth / np.where(norms > 0, norms, 1.0))
        return {"objective": fit + penalty, "accuracy": 1 - angle / np.pi}

    def bounds(y: Array, _: Array, c: Array) -> tuple[Array, float]:
        # For any p in [0, 1], log(1 + eᵗ) ≥ pt + H(p), with the entropy H(p) = −p·log p − (1 − p)·log(1 − p).
        # So the loss is at least mean H(pᵢ) − ⟨d, x⟩, where d = −rowsᵀp/samples. Suppose that d is a sum of
        # one vector on each group's indices, called its share, and that no share is longer than μ. Then the
        # penalty is at least ⟨d, x⟩, and so mean H(pᵢ) is a lower bound.
        #
        # At a solution, p = expit(rows·y) and d = −∇loss. Elsewhere p is scaled down until the shares fit.
        descent = -gradient(y)
        # Divide d into shares. On the even groups' indices, the odd groups' share is C's value c, and the
        # rest is the even groups'. An index that is in no even group goes wholly to the odd groups.
        odd_share = descent.copy()
        odd_share[even_groups] = c[even_groups]
        even_share = descent - odd_share
        longest = max(group_norms(even_share, even_groups).max(), group_norms(odd_share, odd_groups).max())
        p = expit(rows @ y) * (mu / max(longest, mu))
        return y, float(np.mean(entr(p) + entr(1 - p)))  # entr(p) is −p·log p

    inclusion = bs.Inclusion(
        resolvent_a=bs.operators.group_penalty(even_groups, mu),
        forward=gradient,
        resolvent_c=bs.operators.group_penalty(odd_groups, mu),
        beta=4 * samples / bs.operators.spectral_norm(rows) ** 2,  # the loss's curvature is at most ¼
        start=np.zeros_like(truth),
        smooth_value=loss,
        convex=True,
        terms=[partial(_gradient, part, mean_block_size) for part in blocks],
        term_beta=4 * mean_block_size / max(map(bs.operators.spectral_norm, blocks)) ** 2,
    )
    return bs.Problem(
        inclusion,
        measure=measure,
        bounds=bounds,
        picture=lambda x: x,
        beside={"truth": truth},
        models={"conic": lambda: _program(rows, members, mu)},
    )


def _softplus(t: Array) -> Array:
    """log(1 + eᵗ), several times faster than np.logaddexp gives it."""
    return np.asarray(np.log1p(np.exp(-np.abs(t))) + np.maximum(t, 0.0))


def _gradient(rows: Array, divisor: float, x: Array) -> Array:
    """The gradient of these rows' total loss, divided by `divisor`."""
    return np.asarray(expit(rows.dot(x)).dot(rows) / divisor)


def _program(rows: Array, members: NDArray[np.int_], mu: float) -> bs.models.ConicProgram:
    """For outside solvers: minimise μΣs + mean(t) over (x, s, t, u), with s_G ≥ ‖x_G‖.

    For each row r, t ≥ log(1 + exp(rᵀx)) is written as exp(rᵀx − t) ≤ u and exp(−t) ≤ 1 − u.
    """
    samples, n = rows.shape
    group_count, group_size = members.shape
    # Multiplying the variable by x, t or u picks out that part of it.
    identity = sparse.eye_array(n + group_count + 2 * samples, format="csr")
    x, t, u = identity[:n], identity[n + group_count : -samples], identity[-samples:]
    # Each sample takes six consecutive rows, for the exponential cones (rᵀx − t, 1, u) and (−t, 1, 1 − u).
    by_component = sparse.vstack([sparse.csr_array(rows) @ x - t, 0 * t, u, -t, 0 * t, -u], format="csr")
    by_sample = by_component[np.arange(6 * samples).reshape(6, samples).T.ravel()]
    constants = np.tile([0.0, 1.0, 0.0, 0.0, 1.0, 1.0], samples)
    # Each group takes the rows (s_G, x_G), for a second-order cone.
    by_group = identity[np.c_[n + np.arange(group_count), members].ravel()]
    cones: list[tuple[bs.models.Cone, int]] = [("exponential", 3)] * (2 * samples)
    return bs.models.ConicProgram(
        linear=np.repeat([0.0, mu, 1 / samples, 0.0], [n, group_count, samples, samples]),
        matrix=-sparse.vstack([by_sample, by_group]),
        offset=np.r_[constants, np.zeros(by_group.shape[0])],
        cones=cones + [("second-order", 1 + group_size)] * group_count,
        answer=lambda variable: variable[:n],
    )


bs.register_problem(
    "group-lasso", group_lasso, protocol="fair", gap=1e-4, self_contained=True, same_optimum=("block",)
)
