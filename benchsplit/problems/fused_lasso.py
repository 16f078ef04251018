"""Minimise ½‖ax − b‖² + μ‖x‖₁ + fusion·‖Dx‖₁, with (Dx)ᵢ = xᵢ₊₁ − xᵢ.

The matrix a takes the measurements, and b holds their noisy values. There are four formulations:

- "split": A holds the ℓ1 term and the fusion of the pairs (0, 1), (2, 3), …, and C that of (1, 2), (3, 4), …
- "with K": A is the ℓ1 term, and C is the fusion, which acts on Kx = Dx.
- "one resolvent": A holds both penalties whole.
- "three resolvents": the ℓ1 term, the fusion of the even pairs and that of the odd pairs each have their own.
"""

from functools import partial
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy import sparse

import benchsplit as bs

Array = NDArray[np.float64]


def fused_lasso(
    samples: Annotated[int, Field(ge=1)] = 200,
    n: Annotated[int, Field(ge=2)] = 2000,
    mu: Annotated[float, Field(gt=0)] = 0.1,
    fusion: Annotated[float, Field(ge=0)] = 1.0,
    seed: Annotated[int, Field(ge=0)] = 0,
    block: Annotated[int, Field(ge=1)] = 250,
) -> bs.Problem:
    """Fused lasso: a sparse, piecewise constant signal.

    Args:
        samples: The number of measurements.
        n: The length of the signal.
        mu: The weight of the ℓ1 term.
        fusion: The weight of the total variation.
        seed: For the measurements, the truth and the noise.
        block: About how many measurements make one term of B, for the stochastic methods.
    """
    rng = np.random.default_rng(seed)
    a = rng.standard_normal((samples, n)) / np.sqrt(samples)
    # The true signal has 20 constant pieces, of which every fourth is not 0.
    levels = rng.standard_normal(20) * (np.arange(20) % 4 == 1)
    piece_of_entry = 20 * np.arange(n) // n
    truth = levels[piece_of_entry]
    b = a @ truth + 0.01 * rng.standard_normal(samples)

    shrink = bs.operators.l1_penalty(mu)
    fuse_even_pairs = bs.operators.pair_penalty(fusion)
    fuse_odd_pairs = bs.operators.pair_penalty(fusion, first=1)
    fuse_all = bs.operators.total_variation_penalty(fusion)

    def adjoint(u: Array) -> Array:
        """Dᵀu."""
        x = np.zeros(n)
        x[1:] = u
        x[:-1] -= u
        return x

    def measure(answers: Array) -> dict[str, Array]:
        """A batch of answers shares one pass over `a`."""
        fit = np.sum((answers @ a.T - b) ** 2, axis=1) / 2
        penalty = mu * np.abs(answers).sum(axis=1) + fusion * np.abs(np.diff(answers)).sum(axis=1)
        return {"objective": fit + penalty, "rmse": np.sqrt(np.mean((answers - truth) ** 2, axis=1))}

    def bounds(y: Array, _: Array, c: Array) -> tuple[Array, float]:
        # For any s, ½‖ax − b‖² ≥ ⟨s, ax − b⟩ − ½‖s‖². If −aᵀs is a subgradient of the penalties at 0, they
        # are at least −⟨s, ax⟩. The sum of the two inequalities is the lower bound −⟨s, s/2 + b⟩.
        #
        # Start from s = ay − b, and write −aᵀs as a sum of subgradients at 0 of the three penalties:
        # 1. For the odd pairs' fusion, take c.
        # 2. For the even pairs' fusion, take the subgradient at 0 that is nearest to −aᵀs − c. By Moreau's
        #    identity, applying that fusion's proximal map subtracts exactly this.
        # 3. The remainder is a subgradient of the ℓ1 term at 0 if no entry exceeds μ in size. If one does,
        #    scale s down, which scales all three parts. The first two are still subgradients at 0.
        error = a @ y - b
        remainder = fuse_even_pairs(-(error @ a) - c, 1.0)
        s = error * (mu / max(np.abs(remainder).max(), mu))
        return y, float(-s @ (s / 2 + b))

    # For the stochastic methods, B is the mean of one term for each block of measurements.
    term_count = max(1, round(samples / block))
    blocks = list(zip(np.array_split(a, term_count), np.array_split(b, term_count), strict=True))
    largest_block_norm = max(bs.operators.spectral_norm(rows) for rows, _ in blocks)
    shared: dict[str, Any] = {
        "forward": partial(_gradient, a, b, 1),
        "smooth_value": lambda x: np.sum((a @ x - b) ** 2) / 2,
        "beta": 1 / bs.operators.spectral_norm(a) ** 2,
        "terms": [partial(_gradient, rows, values, term_count) for rows, values in blocks],
        "term_beta": 1 / (term_count * largest_block_norm**2),
        "start": np.zeros(n),
        "convex": True,
    }
    # Fusing and then soft-thresholding, in this order, is the exact proximal map of the two together.
    in_pairs = bs.Inclusion(
        resolvent_a=lambda v, step: shrink(fuse_even_pairs(v, step), step),
        resolvent_c=fuse_odd_pairs,
        **shared,
    )
    with_k = bs.Inclusion(
        resolvent_a=shrink,
        resolvent_c=bs.operators.l1_penalty(fusion),
        linear=(lambda x: x[1:] - x[:-1], adjoint),
        linear_norm=2.0,  # ‖Dx‖ ≤ ‖x[1:]‖ + ‖x[:-1]‖ ≤ 2‖x‖
        **shared,
    )
    in_three = bs.Inclusion(resolvent_a=[shrink, fuse_even_pairs], resolvent_c=fuse_odd_pairs, **shared)
    whole = bs.Inclusion(resolvent_a=lambda v, step: shrink(fuse_all(v, step), step), **shared)
    return bs.Problem(
        [
            bs.Form(in_pairs, name="split"),
            bs.Form(with_k, name="with K"),
            bs.Form(whole, name="one resolvent"),
            bs.Form(in_three, name="three resolvents"),
        ],
        measure=measure,
        bounds=bounds,
        picture=lambda x: x,
        beside={"truth": truth},
        models={"quadratic": lambda: _program(a, b, mu, fusion)},
    )


def _gradient(a: Array, b: Array, factor: float, x: Array) -> Array:
    """The gradient of factor·½‖ax − b‖²."""
    return np.asarray((factor * (a.dot(x) - b)).dot(a))


def _program(a: Array, b: Array, mu: float, fusion: float) -> bs.models.QuadraticProgram:
    """For outside solvers: minimise ½‖r‖² plus t's weighted sum, with r = ax − b and t ≥ |(x, Dx)|."""
    samples, n = a.shape
    penalised_count = 2 * n - 1
    differences = sparse.eye_array(n - 1, n, k=1) - sparse.eye_array(n - 1, n)
    penalised = sparse.vstack([sparse.eye_array(n), differences])
    # The variable is (x, r, t), and each matrix below has a block of columns for each.
    identity = sparse.eye_array(penalised_count)
    zeros = sparse.coo_array((penalised_count, samples))
    residual_equation = sparse.hstack([sparse.coo_array(a), -sparse.eye_array(samples), zeros.T])
    both_signs = sparse.block_array([[penalised, zeros, identity], [-penalised, zeros, identity]])
    return bs.models.QuadraticProgram(
        quadratic=sparse.diags_array(np.repeat([0.0, 1.0, 0.0], [n, samples, penalised_count])),
        linear=np.repeat([0.0, mu, fusion], [n + samples, n, n - 1]),
        equal=(residual_equation, b),
        at_least=(both_signs, np.zeros(2 * penalised_count)),
        answer=lambda variable: variable[:n],
    )


bs.register_problem(
    "fused-lasso", fused_lasso, protocol="fair", gap=1e-4, self_contained=True, same_optimum=("block",)
)
