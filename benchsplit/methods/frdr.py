"""Forward–reflected–Douglas–Rachford splitting (Ryu and Vũ 2020), with A's step τ = β.

The proven range γ < τ/(1 + 2τ/β) is then γ < β/3.
"""

import math

from benchsplit.core.inclusion import Inclusion
from benchsplit.core.method import Iteration, Method, State


def start(problem: Inclusion) -> State:
    return problem.start, 0.0 * problem.start, problem.forward(problem.start)


def advance(problem: Inclusion, state: State, step: float, relax: float) -> Iteration:
    x_last, u, b_before = state
    tau = problem.beta if math.isfinite(problem.beta) else 3 * step  # with B = 0, any τ > γ serves
    b = problem.forward(x_last)
    x = problem.resolvent_c(x_last - step * (u + 2 * b - b_before), step)
    y = problem.resolvent_a(2 * x - x_last + tau * u, tau)
    return x, y, (x, u + (2 * x - x_last - y) / tau, b)


METHOD = Method("frdr", start, advance, bound=lambda relax: 1 / 3, summary="Ryu and Vũ 2020")
