"""A method of your own: Davis–Yin splitting with a little inertia."""

import benchsplit as bs


def start(problem):
    return problem.start, problem.start


def advance(problem, state, step, relax):
    z, z_before = state
    w = z + 0.2 * (z - z_before)
    x = problem.resolvent_c(w, step)
    y = problem.resolvent_a(2 * x - w - step * problem.forward(x), step)
    return x, y, (w + (y - x), z)


bs.register_method(bs.Method("inertial-dys", start, advance, bound=lambda relax: 1.0))
