"""copt's splitting methods, on the problem's own oracles.

It has proximal gradient descent for one resolvent, three-operator splitting for two, and a primal–dual method
where there is a K. A step of None means copt's line search, which is its default in all three.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

import benchsplit as bs

Array: TypeAlias = NDArray[np.float64]
Resolvent: TypeAlias = Callable[[Array, float], Array]
Watch: TypeAlias = Callable[..., None]

# An inclusion with no operators, which thus holds the default for each oracle. `_has` compares with it.
_EMPTY = bs.Inclusion(start=np.zeros(1))


def variants(form: bs.Form) -> list[dict[str, Any]]:
    inclusion = form.inclusion
    if inclusion.lipschitz_d:
        raise NotImplementedError("it only minimises, so it cannot take a second forward operator D")
    if inclusion.smooth_value is None or not inclusion.cocoercive:
        raise NotImplementedError("it only minimises, so it needs a cocoercive B with a `smooth_value`")
    if np.iscomplexobj(inclusion.start) or np.iscomplexobj(inclusion.dual_start):
        raise NotImplementedError("it takes only real arrays")

    if _has(inclusion, "linear"):
        primal_steps = [*_fixed_steps(form, 1, 1 / 4), None]  # a shorter one allows a longer dual step
        return [{"algorithm": "primal_dual", "step": step} for step in primal_steps]

    long_steps = _fixed_steps(form, 1.998)  # 0.999 times 2β, the bound of both methods below
    if _has(inclusion, "resolvent_a") and _has(inclusion, "resolvent_c"):
        steps: list[dict[str, Any]] = [{"step": step} for step in long_steps]
        steps += [{"step": None, "growing": True}, {"step": None}]
        orders = [{"first": "C"}, {"first": "A"}]  # which resolvent is applied first
        return [{"algorithm": "three_split", **step, **order} for step in steps for order in orders]

    plain = [{"algorithm": "proximal_gradient", "step": step} for step in [None, *long_steps]]
    fista_steps = [None] if math.isnan(inclusion.beta) else [_beta(inclusion), None]
    fista = [{"algorithm": "proximal_gradient", "step": step, "accelerated": True} for step in fista_steps]
    return [*plain, *fista]


def _fixed_steps(form: bs.Form, *multiples_of_beta: float) -> list[float]:
    """The form's own step if copt converges with it, and these multiples of β. Empty if β is unknown."""
    if math.isnan(form.inclusion.beta):
        return []
    steps = [multiple * _beta(form.inclusion) for multiple in multiples_of_beta]
    if form.step is not None and form.step < 2 * form.inclusion.beta:
        steps.insert(0, form.step)
    return list(dict.fromkeys(steps))


def _beta(inclusion: bs.Inclusion) -> float:
    """β, or 1 for a constant B, which allows any step."""
    return 1.0 if math.isinf(inclusion.beta) else inclusion.beta


def _has(inclusion: bs.Inclusion, oracle: str) -> bool:
    return getattr(inclusion, oracle) is not getattr(_EMPTY, oracle)


def solve(form: bs.Form, algorithm: str, watch: Watch, max_iter: int, **variant: Any) -> None:
    algorithms: dict[str, Callable[..., None]] = {
        "proximal_gradient": _proximal_gradient,
        "three_split": _three_split,
        "primal_dual": _primal_dual,
    }
    algorithms[algorithm](form.inclusion, watch, max_iter, **variant)


def _proximal_gradient(
    inclusion: bs.Inclusion, watch: Watch, max_iter: int, step: float | None, accelerated: bool = False
) -> None:
    import copt

    def report(state: dict[str, Any]) -> None:
        if state["n_iterations"] > 0:  # copt also reports its starting point, which is no iteration
            watch(state["x"])

    resolvent = inclusion.resolvent_c if _has(inclusion, "resolvent_c") else inclusion.resolvent_a
    copt.minimize_proximal_gradient(
        _smooth_term(inclusion, needs_value=step is None),
        inclusion.start.flatten(),
        _on_flat_vectors(resolvent, inclusion.start.shape),
        jac=True,
        step="backtracking" if step is None else lambda state: step,
        accelerated=accelerated,
        tol=0,
        max_iter=max_iter,
        callback=report,
    )


def _three_split(
    inclusion: bs.Inclusion,
    watch: Watch,
    max_iter: int,
    step: float | None,
    first: str = "C",
    growing: bool = False,
) -> None:
    """Davis and Yin's method, as copt writes it.

    Args:
        first: The operator whose resolvent is applied first in each iteration.
        growing: Whether the line search may also lengthen the step, by 2% an iteration. That often halves the
            iterations. It is not proved to converge in general, but the gap shows whether it did.
    """
    import copt

    resolvent_a = _on_flat_vectors(inclusion.resolvent_a, inclusion.start.shape)
    resolvent_c = _on_flat_vectors(inclusion.resolvent_c, inclusion.start.shape)
    # copt applies prox_2 first and calls its output z. It calls the output of prox_1 x.
    if first == "C":
        prox_1, prox_2, output_of_c, output_of_a = resolvent_a, resolvent_c, "z", "x"
    else:
        prox_1, prox_2, output_of_c, output_of_a = resolvent_c, resolvent_a, "x", "z"
    copt.minimize_three_split(
        _smooth_term(inclusion, needs_value=step is None),
        inclusion.start.flatten(),
        prox_1,
        prox_2,
        step_size=step,
        line_search=step is None,
        h_Lipschitz=0 if growing else None,  # copt lets the step grow only if it is given this constant
        tol=0,
        max_iter=max_iter,
        callback=lambda state: watch(state[output_of_c], state[output_of_a]),
    )


def _primal_dual(inclusion: bs.Inclusion, watch: Watch, max_iter: int, step: float | None) -> None:
    import copt

    fixed_steps = {}
    if step is not None:
        # Condat and Vũ's condition on the primal step τ and the dual step σ is 1/τ − σ‖K‖² > 1/(2β).
        largest_dual_step = (1 / step - 1 / (2 * inclusion.beta)) / inclusion.linear_norm**2
        fixed_steps = {"step_size": step, "step_size2": 0.999 * largest_dual_step}
    copt.minimize_primal_dual(
        _smooth_term(inclusion, needs_value=step is None),
        inclusion.start.flatten(),
        _on_flat_vectors(inclusion.resolvent_a, inclusion.start.shape),
        _on_flat_vectors(inclusion.resolvent_c, inclusion.dual_start.shape),
        _k_on_flat_vectors(inclusion),
        line_search=step is None,
        tol=0,
        max_iter=max_iter,
        callback=lambda state: watch(state["x"]),
        **fixed_steps,
    )


def _smooth_term(inclusion: bs.Inclusion, *, needs_value: bool) -> Callable[..., Any]:
    """h and its gradient. copt always asks for both, but h is computed only if a line search needs it."""
    smooth_value = inclusion.smooth_value if needs_value else None

    def value_and_gradient(flat: Array, return_gradient: bool = True) -> Any:
        point = flat.reshape(inclusion.start.shape)
        # The gradient comes first, since a problem may reuse its work for the value.
        gradient = inclusion.forward(point).ravel() if return_gradient else None
        value = 0.0 if smooth_value is None else smooth_value(point)
        return (value, gradient) if return_gradient else value

    return value_and_gradient


def _on_flat_vectors(resolvent: Resolvent, shape: tuple[int, ...]) -> Resolvent:
    if len(shape) == 1:
        return resolvent
    return lambda flat, step: resolvent(flat.reshape(shape), step).ravel()


def _k_on_flat_vectors(inclusion: bs.Inclusion) -> Any:
    from scipy.sparse.linalg import LinearOperator

    primal, dual = inclusion.start, inclusion.dual_start
    return LinearOperator(
        (dual.size, primal.size),
        matvec=lambda flat: inclusion.linear(flat.reshape(primal.shape)).ravel(),
        rmatvec=lambda flat: inclusion.adjoint(flat.reshape(dual.shape)).ravel(),
        dtype=float,
    )


bs.register_solver("copt", solve, model=("form", "linear-form"), variants=variants, package="copt")
