"""Three of the suite's problems against copt and pyproximal, on the peers' own penalties and on ours.

A peer always gets our gradient and our linear operators, which are faster than those that it ships.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from inspect import signature
from itertools import product
from typing import Any

import numpy as np
import pylops
import pyproximal
from copt import penalty
from pyproximal.optimization.primal import GeneralizedProximalGradient, ProximalGradient
from pyproximal.optimization.primaldual import PrimalDual

import benchsplit as bs
from benchmarks.timing import PROGRESS, duration, figure, gap_meter, in_turns, method_run, solver_run, table
from benchsplit.core.applicability import suited_form
from benchsplit.core.inclusion import altered, operators_of
from benchsplit.core.space import Array
from benchsplit.methods import find_method
from benchsplit.operators import differences, differences_adjoint, moving_mean
from benchsplit.problems.deblur import WIDTH
from benchsplit.problems.gap import meter_of
from benchsplit.problems.registry import PROBLEMS

Watch = Callable[[Array], None]

GAP = 1e-4
_QUICK_GAP = 0.1
METHODS = "dys", "dys+anderson", "pd3o", "pd3o+anderson", "fista-restart"
_REPEATS = 7
_LIMIT_S = 5


@dataclass(frozen=True)
class Saddle:
    """Minimise f(x) + g(Kx), which is how `PrimalDual` takes a problem. The smooth term is part of g."""

    f: pyproximal.ProxOperator
    g: pyproximal.ProxOperator
    k: pylops.LinearOperator
    squared_norm: float  # at least ‖K‖²
    beta: float


class _Oracle(pyproximal.ProxOperator):
    """One of our oracles on flat vectors. No iteration reads the function's value."""

    def __init__(self, oracle: Callable[..., Array], shape: tuple[int, ...]) -> None:
        super().__init__(None, True)
        self.prox = self.grad = lambda flat, *step: oracle(flat.reshape(shape), *step).ravel()

    def __call__(self, x: Array) -> float:
        return 0.0


def _forward_backward(form: bs.Form, step: float, momentum: str | None, watch: Watch, max_iter: int) -> None:
    """pyproximal's proximal gradient method, or its generalisation if there are two resolvents."""
    inclusion, shape = form.inclusion, form.inclusion.start.shape
    smooth = _Oracle(inclusion.forward, shape)
    resolvents = [_Oracle(inclusion.resolvent_a, shape), _Oracle(inclusion.resolvent_c, shape)]
    start = inclusion.start.flatten()
    tau = step * inclusion.beta
    options = {"niter": max_iter, "acceleration": momentum, "callback": watch}
    if "C" in operators_of(inclusion):
        GeneralizedProximalGradient([smooth], resolvents, start, tau, **options)
    else:
        ProximalGradient(smooth, resolvents[0], start, tau=tau, **options)


def _primal_dual(saddle: Saddle, step: float, watch: Watch, max_iter: int) -> None:
    """pyproximal's Chambolle–Pock method, whose two steps must satisfy τμ‖K‖² < 1."""
    start = np.zeros(saddle.k.shape[1])
    tau = step * saddle.beta
    mu = 0.99 / (tau * saddle.squared_norm)
    PrimalDual(saddle.f, saddle.g, saddle.k, start, tau, mu, niter=max_iter, callback=watch)


def _solve(model: bs.Form | Saddle, watch: Watch, max_iter: int, **variant: Any) -> None:
    solve = _primal_dual if isinstance(model, Saddle) else _forward_backward
    solve(model, watch=watch, max_iter=max_iter, **variant)


def _variants(model: bs.Form | Saddle) -> list[dict[str, Any]]:
    """Steps are in units of β."""
    if isinstance(model, Saddle):
        return [{"step": step} for step in (1, 2, 4, 0.5)]
    return [{"step": step, "momentum": kind} for step, kind in product((1.99, 1), (None, "fista"))]


bs.register_solver("pyproximal", _solve, model=("saddle", "form"), variants=_variants, package="pyproximal")


def group_lasso(problem: bs.Problem, mu: float) -> dict[str, bs.Problem]:
    """The problem with each peer's own penalties. The even groups are disjoint, and so are the odd ones."""
    size = problem.forms[0].inclusion.start.size
    # Row g holds the indices of group g. A group has 10 members, and shares 2 with the next.
    members = np.arange(0, size - 2, 8)[:, np.newaxis] + np.arange(10)

    def stacked(groups: Array) -> pyproximal.ProxOperator:
        """The group penalty on these groups, and nothing (an unbounded box) on the other entries."""
        parts = groups.T.ravel(), np.setdiff1d(np.arange(size), groups)
        operators = [pyproximal.L21(10, mu), pyproximal.Box()]
        return pyproximal.VStack(operators, restr=[pylops.Restriction(size, part) for part in parts])

    halves = members[::2], members[1::2]
    return {
        "copt": _with_penalties(problem, *(penalty.GroupL1(mu, list(half)) for half in halves)),
        "pyproximal": _with_penalties(problem, *map(stacked, halves)),
    }


def fused_lasso(problem: bs.Problem, mu: float, fusion: float) -> dict[str, bs.Problem]:
    """½‖ax − b‖² + mu·‖x‖₁ + fusion·‖Dx‖₁ with each peer's own penalties, where D takes differences."""
    forms = {form.name: form for form in problem.forms}
    inclusion = forms["with K"].inclusion  # K is D
    size = inclusion.start.size
    equalities, b = problem.models["quadratic"]().equal  # these are ax − r = b, so `a` is their first block
    a = equalities.tocsc()[:, :size].toarray(order="C")

    # For pyproximal, K stacks a on D, and g holds both the fit and the fusion.
    d = pylops.FunctionOperator(inclusion.linear, inclusion.adjoint, size - 1, size)
    g = pyproximal.VStack([pyproximal.L2(b=b), pyproximal.L1(fusion)], nn=[len(b), size - 1])
    k = pylops.VStack([pylops.MatrixMult(a), d])
    squared_norm = 1 / inclusion.beta + 4  # ‖a‖² + ‖D‖²
    saddle = Saddle(pyproximal.L1(mu), g, k, squared_norm, inclusion.beta)

    # copt gets its two penalties apart, and also composed, which is the exact proximal map of their sum.
    l1, total_variation = penalty.L1Norm(mu), penalty.FusedLasso(fusion)
    total_variation.prox(inclusion.start, 1.0)  # Numba compiles it here, outside every clock
    apart = _with_penalties(problem, l1, total_variation).forms[0]
    composed = altered(
        forms["one resolvent"].inclusion,
        resolvent_a=lambda v, step: l1.prox(total_variation.prox(v, step), step),
    )
    return {
        "copt": replace(problem, inclusion=[apart, bs.Form(composed)]),
        "pyproximal": _as_saddle(problem, saddle),
    }


def deblur(problem: bs.Problem, mu: float) -> dict[str, bs.Problem]:
    """For pyproximal only, since copt has no isotropic total variation. K stacks the blur on the gradient."""
    b = problem.beside["blurred"]

    def apply(flat: Array) -> Array:
        image = flat.reshape(b.shape)
        return np.concatenate((moving_mean(image, WIDTH), differences(image)), axis=None)

    def adjoint(flat: Array) -> Array:
        stack = flat.reshape(3, *b.shape)
        return (moving_mean(stack[0], WIDTH) + differences_adjoint(stack[1:])).ravel()

    g = pyproximal.VStack([pyproximal.L2(b=b.ravel()), pyproximal.L21(2, mu)], nn=[b.size, 2 * b.size])
    k = pylops.FunctionOperator(apply, adjoint, 3 * b.size, b.size)
    # The differences have a squared norm of up to 8, at the high frequencies where the blur is nearly 0.
    saddle = Saddle(pyproximal.Box(0, 1), g, k, squared_norm=8.01, beta=1.0)
    return {"pyproximal": _as_saddle(problem, saddle)}


def _with_penalties(problem: bs.Problem, a: Any, c: Any) -> bs.Problem:
    inclusion = altered(problem.forms[0].inclusion, resolvent_a=a.prox, resolvent_c=c.prox)
    return replace(problem, inclusion=inclusion)


def _as_saddle(problem: bs.Problem, saddle: Saddle) -> bs.Problem:
    """With only the form that has K, so that pyproximal's other solver stays out."""
    return replace(problem, inclusion=problem.forms[1:2], models={"saddle": lambda: saddle})


# For each problem: the function that restates it with the peers' penalties, and its size in a quick run.
COMPARED = {
    "group-lasso": (group_lasso, {"samples": 20, "groups": 4}),
    "fused-lasso": (fused_lasso, {"samples": 20, "n": 20}),
    "deblur": (deblur, {"n": 8}),
}


def against_peers(quick: bool) -> str:
    heads = "Problem", "Our fastest", "Peer", "Proximal maps", "Ours", "Theirs", "Times faster"
    return table(heads, [row for name in COMPARED for row in _compare(name, quick)], names=4)


def _compare(name: str, quick: bool) -> list[list[str]]:
    """The rows of one problem: our fastest method against each peer, with each choice of penalties."""
    PROGRESS.note(name)
    _, quick_size = COMPARED[name]
    settings = quick_size if quick else {}
    problem = PROBLEMS.find(name).build(**settings)
    gap = _QUICK_GAP if quick else GAP
    meter = gap_meter(problem, gap)

    methods = [method for method in METHODS if suited_form(find_method(method), problem.forms)]
    timers = {method: method_run(meter, gap, method).timer(problem) for method in methods}
    problem_by_peer = _as_the_peers_get_it(name, problem)
    for (peer, penalties), peers_problem in problem_by_peer.items():
        run = solver_run(meter_of(peers_problem, meter.optimum), gap, peer, _LIMIT_S)
        if run.best.status == "converged":
            timers[peer, penalties] = run.timer(peers_problem)
    times = in_turns(timers, 1 if quick else _REPEATS)

    fastest = min(methods, key=lambda method: times[method])
    rows = []
    for peer, penalties in problem_by_peer:
        their_s = times.get((peer, penalties))
        if their_s is None:
            figures = [f"not reached in {_LIMIT_S} s", ""]
        else:
            figures = [duration(their_s), figure(their_s / times[fastest])]
        rows.append([f"`{name}`", f"`{fastest}`", peer, penalties, duration(times[fastest]), *figures])
    return rows


def _as_the_peers_get_it(name: str, problem: bs.Problem) -> dict[tuple[str, str], bs.Problem]:
    """The problem for each peer, with "its own" penalties and with "ours"."""
    restate, _ = COMPARED[name]
    # After the problem, `restate` takes the penalties' weights, which are the problem's default settings.
    defaults = signature(PROBLEMS.find(name).build).parameters
    weights = {key: defaults[key].default for key in signature(restate).parameters if key != "problem"}
    with_its_own = {
        (peer, "its own"): peers_problem for peer, peers_problem in restate(problem, **weights).items()
    }
    return with_its_own | {(peer, "ours"): problem for peer in ("copt", "pyproximal")}
