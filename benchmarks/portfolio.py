"""The full-size portfolio against copt, and one iteration against a bare product."""

import copy
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from statistics import geometric_mean
from typing import Any

import numpy as np
from benchsplit.problems.instance import Formulation
from copt import minimize_three_split
from scipy.linalg import eigvalsh_tridiagonal
from scipy.linalg.blas import dsymv

from benchmarks.timing import Finding, compared, interleaved, iterations_to, run
from benchsplit.core.space import Array
from benchsplit.experiments.measure import gap_meter
from benchsplit.experiments.worker import pinned_threads
from benchsplit.problems.portfolio.instance import Portfolio
from benchsplit.problems.portfolio.kind import PortfolioSettings, build

GAP, METHOD, REPEATS = 1e-6, "dys+anderson", 3
_LANCZOS_STEPS, _SAFETY = 10, 1.05
_COPT_CAP = 1000  # products with Q, after which a setting is out of the running

_Product = Callable[[Array], Array]
_Setting = tuple[float | None, bool]  # γ/β, or None for the line search; and whether the simplex comes first


def against_copt() -> Iterator[Finding]:
    times = []
    for delta_r in (0.5, 0.8, 1.0, 1.5):
        portfolio = build(PortfolioSettings(delta_r=delta_r), None)
        times.append(_race(portfolio))
        print(
            f"δr = {delta_r}:", {name: round(seconds, 2) for name, seconds in times[-1].items()}, flush=True
        )
    means = {name: geometric_mean(found[name] for found in times) for name in times[0]}
    for knowledge in ("estimated", "given"):
        work = f"Portfolio, gap 1e-6, β {knowledge}"
        yield compared(work, "copt", means[f"ours, {knowledge}"], means[f"copt, {knowledge}"])


def one_iteration(count: int = 30) -> Iterator[Finding]:
    portfolio = build(PortfolioSettings(delta_r=1.5), None)
    upper, full, v = (
        portfolio.covariance.upper,
        portfolio.covariance.full(),
        portfolio.formulation.inclusion.start,
    )
    contenders = {
        "ours": partial(_pinned, portfolio, lambda: portfolio.formulation, "wxc", count),
        "one BLAS `symv`": lambda: [dsymv(1.0, upper, v) for _ in range(count)],
        "one `Q @ x`": lambda: [full @ v for _ in range(count)],
    }
    times = interleaved(contenders, 15)
    ours = times.pop("ours")
    for name, seconds in times.items():
        yield compared("One portfolio iteration", name, ours / count, seconds / count)


def _race(portfolio: Portfolio) -> dict[str, float]:
    q, size = portfolio.covariance, len(portfolio.mean)
    full, optimum = q.full(), portfolio.reference().optimum
    assert optimum is not None
    contenders = {}
    for knowledge, norm in (("estimated", partial(_rough_norm, size=size)), ("given", lambda _: q.norm)):

        def formulate(norm: Callable[[_Product], float] = norm) -> Formulation:
            problem = copy.copy(portfolio.formulation.inclusion)
            problem.beta = 1 / norm(q.__matmul__)
            return Formulation(problem)

        with pinned_threads(portfolio):
            ours = iterations_to(GAP, optimum, portfolio, formulate(), METHOD)
            setting, theirs = _best_copt(portfolio, optimum, norm)
        print(f"β {knowledge}: {ours} iterations, and copt {theirs} at {setting}", flush=True)
        contenders[f"ours, {knowledge}"] = partial(_pinned, portfolio, formulate, METHOD, ours)
        contenders[f"copt, {knowledge}"] = partial(_copt, portfolio, full.__matmul__, norm, setting, theirs)
    return interleaved(contenders, REPEATS)


def _pinned(portfolio: Portfolio, formulate: Callable[[], Formulation], method: str, iterations: int) -> None:
    with pinned_threads(portfolio):
        run(formulate(), method, iterations)


def _rough_norm(times_q: _Product, size: int) -> float:
    """‖Q‖ from a few Lanczos steps, which approach it from below, and a margin."""
    v, before = np.random.default_rng(0).standard_normal(size), np.zeros(size)
    v /= np.linalg.norm(v)
    diagonal, beside = [], [0.0]
    for _ in range(_LANCZOS_STEPS):
        w = times_q(v)
        diagonal.append(float(w @ v))
        w = w - diagonal[-1] * v - beside[-1] * before
        beside.append(float(np.linalg.norm(w)))
        before, v = v, w / beside[-1]
    return _SAFETY * float(eigvalsh_tridiagonal(diagonal, beside[1:-1])[-1])


def _best_copt(
    portfolio: Portfolio, optimum: float, norm: Callable[[_Product], float]
) -> tuple[_Setting, int]:
    """The setting that reaches the gap with the fewest products, and its iterations."""
    measure = gap_meter(portfolio, optimum, None).measure
    arrivals: dict[_Setting, tuple[int, int]] = {}
    for setting in product((1.998, None), (True, False)):
        products = [0]

        def times_q(v: Array, products: list[int] = products) -> Array:
            products[0] += 1
            return portfolio.covariance @ v

        def watch(
            inside: dict[str, Any], setting: _Setting = setting, products: list[int] = products
        ) -> bool:
            on_simplex = inside["x" if setting[1] else "z"]
            if measure(np.array([[on_simplex, on_simplex]]))["gap"][0] <= GAP:
                arrivals[setting] = products[0], inside["it"] + 1
            return setting not in arrivals and products[0] < min(arrivals.values(), default=(_COPT_CAP,))[0]

        _copt(portfolio, times_q, norm, setting, _COPT_CAP, watch)
    best = min(arrivals, key=arrivals.__getitem__)
    return best, arrivals[best][1]


def _copt(
    portfolio: Portfolio,
    times_q: _Product,
    norm: Callable[[_Product], float],
    setting: _Setting,
    iterations: int,
    watch: Callable[[dict[str, Any]], bool] | None = None,
) -> None:
    def value_and_gradient(v: Array, return_gradient: bool = True) -> Any:
        gradient = times_q(v)
        return (v @ gradient / 2, gradient) if return_gradient else v @ gradient / 2

    problem, (step, simplex_first) = portfolio.formulation.inclusion, setting
    resolvents = [problem.resolvent_a, problem.resolvent_c][:: 1 if simplex_first else -1]
    minimize_three_split(
        value_and_gradient,
        problem.start.copy(),
        *resolvents,
        tol=0,
        max_iter=iterations,
        callback=watch,
        line_search=step is None,
        step_size=step and step / norm(times_q),
    )
