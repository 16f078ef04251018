"""FISTA: forward–backward splitting with Nesterov's momentum, for a convex problem with one resolvent.

Iteration:  w = y + (k − 1)/(k + 3)·(y − y₋₁);  y ← J_A(w − γBw), for k = 1, 2, 3, …
Range:      γ ≤ β. Quoted, and not proved here.
Source:     Beck and Teboulle 2009, with the weights of Chambolle and Dossal 2015.
"""

import math

import benchsplit as bs


def start(problem: bs.Inclusion) -> bs.State:
    return problem.start, problem.start


def advance(
    problem: bs.Inclusion, state: bs.State, step: float, relax: float, iteration: int
) -> bs.Iteration:
    y_last, y_before = state
    w = y_last + (iteration - 1) / (iteration + 3) * (y_last - y_before)
    y = problem.resolvent_a(w - step * problem.forward(w), step)
    return w, y, (y, y_last)


bs.register_method(
    bs.Method(
        "fista",
        start,
        advance,
        bound=lambda relax: math.nextafter(1, 2),  # just above 1, so that γ < bound·β allows γ = β
        needs=("one_resolvent", "convex"),
        assume="convex",
        summary="Beck and Teboulle 2009",
    )
)
