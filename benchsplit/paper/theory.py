"""Measure two of the paper's theoretical results: the descent inequality (3.5) and the ergodic rates."""

from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from benchsplit.core.inclusion import Inclusion
from benchsplit.core.space import Array
from benchsplit.methods import wxc
from benchsplit.methods.solve import iterate
from benchsplit.operators import l1_penalty, monotone_matrix
from benchsplit.problems.portfolio.problem import portfolio
from benchsplit.problems.problem import Optimum

_PROBLEMS, _ITERATIONS, _SIZE = 200, 50, 8
_ERGODIC_ASSETS, _ERGODIC_ITERATIONS = 200, 30_000


class _Solved(NamedTuple):
    problem: Inclusion
    solution: Array
    c_value: Array  # the element of Cx* that balances Ax* + Bx*


def descent_check() -> dict[str, Any]:
    """The worst excess of (3.5)'s left side over its right, relative to φ₁, over random λ, γ and problems."""
    excesses = []
    for seed in range(_PROBLEMS):
        rng = np.random.default_rng(seed)
        relax = rng.uniform(0.05, 1.95)
        excesses.append(descent_excess(seed, relax, rng.uniform(0.05, 0.999) * wxc.bound(relax)))
    return {"problems": _PROBLEMS, "iterations": _ITERATIONS, "worst_excess": max(excesses)}


def descent_excess(seed: int, relax: float, step_over_beta: float) -> float:
    problem, solution, c_value = _solved_problem(np.random.default_rng(seed))
    beta, b_value = problem.beta, problem.forward(solution)
    step = step_over_beta * beta
    fixed_point = solution + step * (c_value + b_value)
    kappa, weight = (8 - 3 * relax) / (2 * beta * relax), beta * relax * (8 - 4 * relax) / (8 - 3 * relax)
    room = 2 - relax - kappa * step

    state, history = wxc.start(problem), []
    for _ in range(_ITERATIONS):
        b_error = _square(problem.forward(state[1]) - b_value)
        x, y, state = wxc.advance(problem, state, step, relax)
        phi = (
            _square(state[0] - fixed_point)
            + relax * (2 - relax) * _square(y - x)
            + 2 * step * (weight - step) * b_error
        )
        history.append((phi, relax * room * _square(y - x) + 2 * step * (weight - 2 * step) * b_error, x))
    excess = max(
        next_phi - (phi - decrease - step * kappa * room * _square(next_x - x))
        for (phi, decrease, x), (next_phi, _, next_x) in pairwise(history)
    )
    return float(excess / history[0][0])


def ergodic_rates() -> dict[str, Any]:
    """The errors of the running averages of `wxc` on a portfolio whose return constraint binds."""
    problem = portfolio(n=_ERGODIC_ASSETS, delta_r=1.5)
    inclusion = problem.forms[0].inclusion
    assert callable(problem.optimum)
    optimum = problem.optimum()
    assert isinstance(optimum, Optimum)
    kept = set(np.geomspace(1, _ERGODIC_ITERATIONS, 80).round().astype(int).tolist())
    total = np.zeros((2, _ERGODIC_ASSETS))
    curves: dict[str, list[float]] = {"iteration": [], "distance": [], "objective_error": []}
    for count, point in enumerate(islice(iterate(inclusion, "wxc"), _ERGODIC_ITERATIONS), 1):
        total += point.x, point.y
        if count in kept:
            x, y = total / count
            # Averages stay in their convex sets, so f(x) + g(y) is 0 and only h(x) remains.
            errors = float(np.linalg.norm(x - y)), abs(float(x @ inclusion.forward(x)) / 2 - optimum.value)
            for curve, value in zip(curves.values(), (count, *errors), strict=True):
                curve.append(value)
    return {"assets": _ERGODIC_ASSETS, **curves}


def _solved_problem(rng: np.random.Generator) -> _Solved:
    """A is linear and not symmetric, C is ∂‖·‖₁, and B is affine, with an offset that fixes the solution."""
    skew, root = rng.standard_normal((2, _SIZE, _SIZE))
    a = skew - skew.T + np.outer(root[0], root[0])
    b = root[1:].T @ root[1:]
    solution = rng.standard_normal(_SIZE) * rng.integers(0, 2, _SIZE)
    c_value = np.where(solution == 0, rng.uniform(-1, 1, _SIZE), np.sign(solution))
    offset = -(a + b) @ solution - c_value
    problem = Inclusion(
        resolvent_a=monotone_matrix(a),
        forward=lambda v: b @ v + offset,
        resolvent_c=l1_penalty(),
        beta=1 / float(np.linalg.norm(b, 2)),
        start=3 * rng.standard_normal(_SIZE),
    )
    return _Solved(problem, solution, c_value)


def _square(v: Array) -> float:
    return float(v @ v)
