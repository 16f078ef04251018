"""A problem of your own: a zero-sum game, which is a monotone inclusion and not a minimisation."""

import numpy as np

import benchsplit as bs


def game(n: int = 20, mu: float = 0.1, seed: int = 0) -> bs.Problem:
    """Matrix game, min over p and max over q of pᵀMq + μ(‖p‖² − ‖q‖²)/2."""
    m = np.random.default_rng(seed).standard_normal((n, n))
    skew = np.block([[np.zeros((n, n)), m], [-m.T, np.zeros((n, n))]])
    simplex = bs.operators.simplex()

    def strategies(v, step):  # a point has two rows, p and q
        return np.array([simplex(row, step) for row in v])

    def duality_gap(v):  # what the players gain by their best replies, which is 0 only at the equilibrium
        cost = (skew @ v.ravel()).reshape(v.shape)
        reply = strategies(-cost / mu, 1.0)
        return np.vdot(cost, v - reply) + mu * (np.vdot(v, v) - np.vdot(reply, reply)) / 2

    inclusion = bs.Inclusion(
        resolvent_a=strategies,
        forward=lambda v: mu * v,
        resolvent_c=bs.operators.monotone_matrix(skew),
        beta=1 / mu,
        start=np.full((2, n), 1 / n),
    )
    return bs.Problem(inclusion, objective=duality_gap, optimum=0.0)


bs.register_problem("matrix-game", game)
