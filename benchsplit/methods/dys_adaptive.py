"""Davis–Yin splitting with a backtracking line search, for B = ∇h.

Iteration:  x = J_C(y + γu);  u ← u + (y − x)/γ;  y = J_A(x − γu − γBx), with γ ← 0.7γ until
            h(y) ≤ h(x) + ⟨Bx, y − x⟩ + ‖y − x‖²/(2γ).
Range:      Any first step, so β need not be known. Quoted, and not proved here.
Source:     Pedregosa and Gidel 2018.

An iteration begins with J_C, as in `dys`, so that y is compared with the x that produced it. Comparing
it with the next x would report a zero residual at once whenever C = 0.
"""

import math

import benchsplit as bs

_SHRINK = 0.7
_ROUNDING = 1e-13  # near a solution both sides of the test agree to rounding, which must not shrink γ


def start(problem: bs.Inclusion) -> bs.State:
    return problem.start, 0.0 * problem.start, 1.0


def advance(problem: bs.Inclusion, state: bs.State, step: float, relax: float) -> bs.Iteration:
    y, u, share = state  # the current γ is `share` times the first step
    h = problem.smooth_value
    assert h is not None
    x = problem.resolvent_c(y + share * step * u, share * step)
    u = u + (y - x) / (share * step)
    b, h_x = problem.forward(x), h(x)
    while True:
        gamma = share * step
        y = problem.resolvent_a(x - gamma * (u + b), gamma)
        move = y - x
        model = h_x + problem.inner(b, move) + problem.inner(move, move) / (2 * gamma)
        # At γ ≤ β the descent lemma guarantees the test, so h(y) need not be paid for.
        is_surely_safe = gamma <= problem.beta
        fails_test = not is_surely_safe and h(y) > model + _ROUNDING * abs(h_x)
        if not fails_test:
            return x, y, (y, u, share)
        share *= _SHRINK


bs.register_method(
    bs.Method(
        "dys-adaptive",
        start,
        advance,
        bound=lambda relax: math.inf,
        fixed_step=False,
        needs=("smooth_value",),
        summary="Pedregosa and Gidel 2018",
    )
)
