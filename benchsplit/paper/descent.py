"""A numerical check of the paper's descent inequality (3.5), on random problems with a known solution.

With (z*, x*) a fixed point of the iteration, and

    κ = (8 − 3λ)/(2βλ),    ω = βλ(8 − 4λ)/(8 − 3λ),    s = 2 − λ − κγ,

the paper's Lyapunov function is

    φₖ = ‖zᵏ − z*‖² + λ(2 − λ)‖yᵏ − xᵏ‖² + 2γ(ω − γ)‖Byᵏ⁻¹ − Bx*‖²,

and the inequality is

    φₖ₊₁ ≤ φₖ − λs‖yᵏ − xᵏ‖² − 2γ(ω − 2γ)‖Byᵏ⁻¹ − Bx*‖² − γκs‖xᵏ⁺¹ − xᵏ‖².
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from benchsplit.core.inclusion import Inclusion
from benchsplit.core.space import Array
from benchsplit.methods import wxc
from benchsplit.operators import l1_penalty, monotone_matrix
from benchsplit.paper.evidence import Evidence
from benchsplit.report.wording import number

_ITERATIONS = 50
_VARIABLES = 8
_ROUNDING = 1e-12  # a violation this small, relative to φ₁, is only rounding error


class _ProblemWithSolution(NamedTuple):
    problem: Inclusion
    solution: Array
    c_value: Array  # the element c* of Cx* with 0 = Ax* + Bx* + c*


class _DescentTerms(NamedTuple):
    """What the inequality needs of iteration k."""

    x: Array
    phi: float
    decrease: float  # λs‖yᵏ − xᵏ‖² + 2γ(ω − 2γ)‖Byᵏ⁻¹ − Bx*‖²


def measure_descent(problems: int) -> dict[str, Any]:
    """The worst `descent_excess` on this many random problems, with random λ and γ in the paper's range."""
    excesses = []
    for seed in range(problems):
        rng = np.random.default_rng(seed)
        relax = rng.uniform(0.05, 1.95)
        step_over_beta = rng.uniform(0.05, 0.999) * wxc.bound(relax)
        excesses.append(descent_excess(seed, relax, step_over_beta))
    return {"problems": problems, "iterations": _ITERATIONS, "worst_excess": max(excesses)}


def descent_evidence(measured: dict[str, Any]) -> Evidence:
    """Whether the inequality held, given what `measure_descent` returned."""
    held = measured["worst_excess"] <= _ROUNDING
    tested = f"{measured['problems']} random problems, for {measured['iterations']} iterations each"
    if held:
        outcome = f"It was tested on {tested}, and always held."
    else:
        excess = number(measured["worst_excess"], 2)
        outcome = f"It was tested on {tested}, and failed by up to {excess} times the first value of φ."
    return Evidence(f"{outcome} Our proof for larger steps uses another Lyapunov function.", [held])


def descent_excess(seed: int, relax: float, step_over_beta: float) -> float:
    """The most by which the left side exceeds the right, relative to φ₁. It is negative if (3.5) holds."""
    problem, solution, c_value = _random_problem(np.random.default_rng(seed))
    beta = problem.beta
    step = step_over_beta * beta
    b_star = problem.forward(solution)
    z_star = solution + step * (c_value + b_star)  # so that x* = J_C(z* − γBx*)

    kappa = (8 - 3 * relax) / (2 * beta * relax)
    omega = beta * relax * (8 - 4 * relax) / (8 - 3 * relax)
    slack = 2 - relax - kappa * step

    state, history = wxc.start(problem), []
    for _ in range(_ITERATIONS):
        _, y_before = state
        x, y, state = wxc.advance(problem, state, step, relax)
        z, _ = state
        xy_error = _squared_norm(y - x)
        b_error = _squared_norm(problem.forward(y_before) - b_star)
        phi = _squared_norm(z - z_star) + relax * (2 - relax) * xy_error + 2 * step * (omega - step) * b_error
        decrease = relax * slack * xy_error + 2 * step * (omega - 2 * step) * b_error
        history.append(_DescentTerms(x, phi, decrease))

    excesses = []
    for now, following in pairwise(history):
        right_side = now.phi - now.decrease - step * kappa * slack * _squared_norm(following.x - now.x)
        excesses.append(following.phi - right_side)
    return float(max(excesses) / history[0].phi)


def _random_problem(rng: np.random.Generator) -> _ProblemWithSolution:
    """A is linear and not symmetric, B is affine, and C is the subdifferential of ‖·‖₁."""
    square = rng.standard_normal((_VARIABLES, _VARIABLES))
    vectors = rng.standard_normal((_VARIABLES, _VARIABLES))
    # A skew matrix plus a positive semidefinite one is monotone.
    a = square - square.T + np.outer(vectors[0], vectors[0])
    # B's matrix is positive semidefinite, so B is cocoercive. It is singular, so B is not strongly monotone.
    b = vectors[1:].T @ vectors[1:]
    # Choose the solution first, with about half of its entries 0, and a subgradient of ‖·‖₁ there.
    solution = rng.standard_normal(_VARIABLES) * rng.integers(0, 2, _VARIABLES)
    c_value = np.where(solution == 0, rng.uniform(-1, 1, _VARIABLES), np.sign(solution))
    offset = -(a + b) @ solution - c_value  # makes Ax* + Bx* + c* = 0

    problem = Inclusion(
        resolvent_a=monotone_matrix(a),
        forward=lambda v: b @ v + offset,
        resolvent_c=l1_penalty(),
        beta=1 / float(np.linalg.norm(b, 2)),
        start=3 * rng.standard_normal(_VARIABLES),
    )
    return _ProblemWithSolution(problem, solution, c_value)


def _squared_norm(v: Array) -> float:
    return float(v @ v)
