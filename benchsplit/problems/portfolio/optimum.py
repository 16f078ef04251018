"""The portfolio's optimum by methods that do not split it, with a dual bound that shows its accuracy."""

import numpy as np

from benchsplit.core.memory import require_memory
from benchsplit.core.space import Array
from benchsplit.operators import simplex
from benchsplit.operators.symmetric import SymmetricMatrix
from benchsplit.problems.models import QuadraticProgram, piqp_arguments
from benchsplit.problems.problem import Optimum

_INTERIOR_POINT_UP_TO = 2000  # assets
_TOLERANCE = 1e-9  # on the relative distance to the dual bound
_ZERO = 1e-13  # relative to ‖Q‖
_MAX_ITERATIONS = 5000
_COPIES = 5  # of Q: the program's, and an interior-point solver's with its factors


def reference(q: SymmetricMatrix, mean: Array, target: float) -> Optimum:
    source, start = "accelerated projected gradient", np.full(len(mean), 1 / len(mean))
    if q.norm <= 0:
        return Optimum(0.0, "no asset has any variance", bound=0.0)
    if len(mean) <= _INTERIOR_POINT_UP_TO:
        source, start = f"PIQP, then {source}", _interior_point(quadratic_program(q, mean, target))
    value, bound = _descend(q, _excess(mean, target), start)
    if value <= _ZERO * q.norm:
        value = bound = 0.0
    return Optimum(value, source, bound=bound)


def quadratic_program(q: SymmetricMatrix, mean: Array, target: float) -> QuadraticProgram:
    """The portfolio, scaled so that a solver's absolute tolerances suit it."""
    size = len(mean)
    require_memory(_COPIES * 8 * size**2, f"A quadratic program of {size:,} assets", "Use fewer assets.")
    return QuadraticProgram(
        quadratic=q.full() * (size / (q.norm or 1.0)),
        linear=np.zeros(size),
        equal=(np.ones((1, size)), np.ones(1)),
        at_least=(_excess(mean, target)[np.newaxis], np.zeros(1)),
        lower=np.zeros(size),
    )


def _excess(mean: Array, target: float) -> Array:
    """Since Σx = 1, the constraint mᵀx ≥ r is excessᵀx ≥ 0."""
    return (mean - target) / (float(np.abs(mean - target).max()) or 1.0)


def _interior_point(program: QuadraticProgram) -> Array:
    import piqp

    solver = piqp.DenseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-13
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-13
    solver.setup(**piqp_arguments(program))
    solver.solve()  # its status is not needed: the point is only a start
    return np.array(np.nan_to_num(solver.result.x))


def _descend(q: SymmetricMatrix, excess: Array, start: Array) -> tuple[float, float]:
    """Nesterov's method with restarts. It returns a feasible point's objective, and a lower bound."""
    x = ahead = _project(start, excess)
    gradient = gradient_ahead = q @ x
    bound, age = 0.0, 0
    for iteration in range(_MAX_ITERATIONS):
        if iteration % 10 == 0:
            value = float(x @ gradient) / 2
            # Convexity gives h(z) ≥ gradientᵀz − h(x) for every z.
            bound = max(bound, _lowest(gradient, excess) - value)
            if value - bound <= _TOLERANCE * value or value <= _ZERO * q.norm:
                break
        new = _project(ahead - gradient_ahead / q.norm, excess)
        new_gradient = q @ new
        age = 0 if (ahead - new) @ (new - x) > 0 else age + 1
        momentum = age / (age + 3)
        ahead, gradient_ahead = (
            new + momentum * (new - x),
            new_gradient + momentum * (new_gradient - gradient),
        )
        x, gradient = new, new_gradient
    return value, min(bound, value)


def _project(v: Array, excess: Array) -> Array:
    """The nearest feasible point: the simplex's projection of v + ν·excess, for the right ν ≥ 0."""
    from scipy.optimize import brentq

    onto_simplex = simplex()
    if excess.max() <= 0:  # the target is the best return, so only the best assets may be held
        return np.asarray(onto_simplex(np.where(excess == 0, v, -np.inf), 1.0))

    def surplus(nu: float) -> float:
        return float(excess @ onto_simplex(v + nu * excess, 1.0))

    nu = 0.0
    if surplus(0.0) < 0:
        high = 1 / len(v)
        while surplus(high) < 0:
            high *= 4
        nu = brentq(surplus, 0.0, high, xtol=1e-300, maxiter=200, disp=False)
    return np.asarray(onto_simplex(v + nu * excess, 1.0))


def _lowest(cost: Array, excess: Array) -> float:
    """A lower bound on costᵀz over the feasible set. Any ν ≥ 0 gives one, and bisection finds the best."""
    if excess.max() <= 0:
        return float(cost[excess == 0].min())
    low, high = 0.0, float(np.ptp(cost) / excess.max())
    for _ in range(100):
        nu = (low + high) / 2
        low, high = (nu, high) if excess[np.argmin(cost - nu * excess)] < 0 else (low, nu)
    return float((cost - low * excess).min())
