"""Forward–reflected–Douglas–Rachford splitting. The parameter `tau` is A's step τ, in units of β.

Iteration:  x⁺ = J_C(x − γu − γ(2Bx − Bx₋₁));  y = J_τA(2x⁺ − x + τu);  u ← u + (2x⁺ − x − y)/τ.
Range:      γ < τ/(1 + 2τ/β), for any monotone and L-Lipschitz B with β = 1/L.
Source:     Ryu and Vũ 2020.
"""

from math import inf

import benchsplit as bs


def start(problem: bs.Inclusion) -> bs.State:
    return problem.start, 0 * problem.start, problem.forward(problem.start)


def advance(problem: bs.Inclusion, state: bs.State, step: float, relax: float, tau: float) -> bs.Iteration:
    x_last, u, b_before = state
    # With B = 0, β is infinite and any τ > γ serves. We take τ/γ = 1 + 2·tau, which is the ratio that the two
    # step sizes have at the end of the range when β is finite.
    step_a = (1 + 2 * tau) * step if problem.beta == inf else tau * problem.beta
    b = problem.forward(x_last)
    x = problem.resolvent_c(x_last - step * (u + 2 * b - b_before), step)
    y = problem.resolvent_a(2 * x - x_last + step_a * u, step_a)
    return x, y, (x, u + (2 * x - x_last - y) / step_a, b)


def bound(relax: float, tau: float) -> float:
    if tau <= 0:
        raise bs.InputError(f"tau must be a positive number, not {tau}.")
    return tau / (1 + 2 * tau)


bs.register_method(
    bs.Method(
        "frdr",
        start,
        advance,
        bound=bound,
        parameters={"tau": 1.0},
        ranges={"tau": (0.1, 10.0)},
        forward="lipschitz",
        summary="Ryu and Vũ 2020",
    )
)
