"""Wang, Xia and Cai's step, taken from an extrapolated point."""

import benchsplit as bs


def start(problem):
    return problem.start, problem.start, problem.start


def advance(problem, state, step, relax, inertia):
    z, z_before, y = state
    w = z + inertia * (z - z_before)
    x = problem.resolvent_c(w - step * problem.forward(y), step)
    y = problem.resolvent_a(2 * x - w, step)
    return x, y, (w + (y - x), z, y)


bs.register_method(
    bs.Method("inertial-wxc", start, advance, bound=lambda relax: 0.64, parameters={"inertia": 0.2})
)
