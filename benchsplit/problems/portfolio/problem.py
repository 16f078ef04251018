"""The portfolio's settings, and the checks that come before any solving."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

from benchsplit.core.errors import InputError, UnreachableSettingError
from benchsplit.core.memory import require_memory
from benchsplit.core.space import Array
from benchsplit.operators.symmetric import SymmetricMatrix
from benchsplit.problems.dataset import Dataset
from benchsplit.problems.portfolio import generate
from benchsplit.problems.portfolio.instance import Portfolio
from benchsplit.problems.problem import Problem
from benchsplit.problems.registry import register_problem
from benchsplit.problems.settings import Count, Number, Seed

_ROUNDING = 1e-12  # a target this near the best return, relative to the largest, is the best return


def portfolio(
    *,
    dataset: Dataset | None = None,
    values: Literal["prices", "returns", "percent"] | None = None,
    n: Count | None = 10_000,
    seed: Seed = 0,
    delta_r: Number | None = 1.0,
    target_return: Number | None = None,
    drop: tuple[str, ...] = (),
    missing: Literal["drop"] | None = None,
) -> Problem:
    """Markowitz portfolio."""
    if dataset is not None:
        market = dataset.market(values=values, drop=drop, missing=missing)
        target = _target(market.names, market.mean, delta_r, target_return)
        held = Portfolio(market.names, market.mean, partial(SymmetricMatrix, market.covariance), target)
        return held.problem(market.notes, market.warnings)
    for name, value in (("values", values), ("drop", drop), ("missing", missing)):
        if value:
            raise InputError(f"{name} describes a CSV table, so it needs a dataset.")
    if n is None:
        raise InputError("A portfolio needs a dataset, or n for a generated market.")
    require_memory(generate.bytes_needed(n), f"A portfolio with n = {n:,}", "Lower --n.")
    names, mean = range(1, n + 1), generate.expected_returns(n, seed)
    target = _target(names, mean, delta_r, target_return)
    return Portfolio(names, mean, partial(generate.covariance, n, seed), target).problem()


def _target(names: Sequence[object], mean: Array, delta_r: float | None, given: float | None) -> float:
    average, best = float(mean.mean()), float(mean.max())
    target = (delta_r or 0.0) * average if given is None else given
    slack = _ROUNDING * (float(abs(mean).max()) or 1.0)
    if target <= best + slack:
        return best if target > best - slack else target
    if given is not None:
        setting, advice = "target_return", "Lower --target-return."
    else:
        change = "Lower --delta-r to at most" if average > 0 else "Raise --delta-r to at least"
        setting, advice = "delta_r", f"{change} {best / average:.13g}, or give --target-return."
    raise UnreachableSettingError(
        f"No portfolio returns {target:.10g}: the feasible range is {mean.min():.13g} to {best:.13g}, "
        f"the return of asset {names[int(mean.argmax())]}. {advice}",
        setting,
    )


register_problem(
    "portfolio",
    portfolio,
    self_contained=True,
    curves=("residual", "merit"),
    headline=("dataset", "n", "delta_r", "target_return"),
    symbols={"delta_r": "δr", "target_return": "r"},
    collection="orlib",
    rivals=(("delta_r", "target_return"), ("dataset", "n")),
)
