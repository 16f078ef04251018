"""The game min over p, max over q, of pᵀMq, in which no strategy gets more weight than cap/n.

A point stacks p on q. A is the two simplices and C the cap. B(p, q) = (Mq, −Mᵀp) is monotone and Lipschitz,
and not cocoercive. The objective is the duality gap over its value at the start, so the optimum is 0.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import benchsplit as bs

Array = NDArray[np.float64]


def game(
    n: Annotated[int, Field(ge=2)] = 200, cap: float = 3.0, seed: Annotated[int, Field(ge=0)] = 0
) -> bs.Problem:
    """Matrix game with capped strategies."""
    if not cap > 1:
        raise ValueError(
            f"cap must be above 1, not {cap:g}. At 1 only the uniform strategy is allowed, and below 1 none is."
        )
    payoff = np.random.default_rng(seed).standard_normal((n, n)) / np.sqrt(n)
    most = min(cap / n, 1.0)
    reply = np.clip(1 - most * np.arange(n), 0, most)  # a best reply's weights, from the best entry down
    simplex = bs.operators.simplex()
    start = np.full((2, n), 1 / n)

    def scores(answers: Array) -> tuple[Array, Array]:
        """The duality gap and pᵀMq, for a batch of answers."""
        p, q = answers[:, 0], answers[:, 1]
        costs, gains = q @ payoff.T, p @ payoff
        return -(np.sort(-gains) + np.sort(costs)) @ reply, np.sum(p * costs, axis=1)

    def measure(answers: Array) -> dict[str, Array]:
        gap, value = scores(answers)
        excess = answers.max(axis=(1, 2)) / most - 1
        return {"objective": gap / first_gap, "violation": np.maximum(excess, 0), "value": value}

    first_gap = scores(start[np.newaxis])[0][0]
    inclusion = bs.Inclusion(
        resolvent_a=lambda v, step: np.array((simplex(v[0], step), simplex(v[1], step))),
        forward=lambda v: np.array((payoff @ v[1], -(v[0] @ payoff))),
        resolvent_c=bs.operators.box(upper=most),
        lipschitz=bs.operators.spectral_norm(payoff),
        start=start,
    )
    return bs.Problem(
        inclusion,
        measure=measure,
        optimum=0.0,
        solution=lambda answer: {"p": answer[0].tolist(), "q": answer[1].tolist()},
    )


bs.register_problem("game", game, protocol="fair", gap=1e-4, self_contained=True)
