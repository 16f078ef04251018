"""A method of your own, with a parameter to sweep: Davis–Yin splitting with inertia."""

import benchsplit as bs


def start(problem):
    return problem.start, problem.start


def advance(problem, state, step, relax, inertia):
    z, z_before = state
    w = z + inertia * (z - z_before)
    x = problem.resolvent_c(w, step)
    y = problem.resolvent_a(2 * x - w - step * problem.forward(x), step)
    return x, y, (w + (y - x), z)


def bound(relax, inertia):
    return 2 - 5 * inertia if 0 <= inertia <= 0.25 else 0


bs.register_method(
    bs.Method(
        "inertial-dys",
        start,
        advance,
        bound=bound,
        parameters={"inertia": 0.2},
        ranges={"inertia": (0, 0.25)},
    )
)
