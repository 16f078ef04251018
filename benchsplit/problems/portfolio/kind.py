"""The portfolio's settings, and the checks that come before any solving."""

from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, Literal

import numpy as np
from pydantic import model_validator

from benchsplit.core.memory import require_memory
from benchsplit.datasets.catalogue import ORLIB
from benchsplit.datasets.formats import read_market
from benchsplit.datasets.market import Market
from benchsplit.datasets.source import Source
from benchsplit.datasets.text import Text, open_text
from benchsplit.operators.symmetric import SymmetricMatrix
from benchsplit.problems.kind import Count, Name, Number, ProblemKind, Seed, Settings
from benchsplit.problems.portfolio import generate
from benchsplit.problems.portfolio.instance import Portfolio

_ROUNDING = 1e-10  # a negative eigenvalue up to this fraction of the largest is taken as 0


class PortfolioSettings(Settings):
    dataset: Name | None = None
    values: Literal["prices", "returns", "percent"] | None = None
    n: Count | None = None
    seed: Seed = 0
    delta_r: Number | None = None
    target_return: Number | None = None

    @model_validator(mode="before")
    @classmethod
    def _complete(cls, given: dict[str, Any]) -> dict[str, Any]:
        given = {key: value for key, value in given.items() if value is not None}
        if {"delta_r", "target_return"} <= given.keys():
            raise ValueError("Give delta_r or target_return, not both")
        if {"dataset", "n"} <= given.keys():
            raise ValueError("n sizes the generated market, so it does not apply to a dataset")
        if "values" in given and "dataset" not in given:
            raise ValueError("values describes a CSV table, so it needs a dataset")
        defaults = {} if "dataset" in given else {"n": 10_000}
        return defaults | ({} if "target_return" in given else {"delta_r": 1.0}) | given


def build(settings: PortfolioSettings, source: Source | None) -> Portfolio:
    if source is None:
        assert settings.n is not None
        require_memory(
            generate.bytes_needed(settings.n), f"A portfolio with n = {settings.n:,}", "Lower --n."
        )
        mean = generate.expected_returns(settings.n, settings.seed)
        covariance = partial(generate.covariance, settings.n, settings.seed)
        return Portfolio(range(1, settings.n + 1), mean, covariance, _target(settings, float(mean.mean())))
    market, text = _read(source, settings.values)
    target = _target(settings, float(market.mean.mean()))
    portfolio = Portfolio(market.names, market.mean, lambda: SymmetricMatrix(market.covariance), target)
    portfolio.notes, portfolio.warnings = text.notes, text.warnings
    return portfolio


def _target(settings: PortfolioSettings, average: float) -> float:
    return (settings.delta_r or 0.0) * average if settings.target_return is None else settings.target_return


@lru_cache(maxsize=1)
def _read(source: Source, values: str | None) -> tuple[Market, Text]:
    text = open_text(source)
    with np.errstate(over="ignore", invalid="ignore"):
        market = read_market(text, values)
    if not np.isfinite(market.covariance).all():
        raise text.error("the values are so large that their covariance overflows. Check their units.")
    eigenvalues = np.linalg.eigvalsh(market.covariance)
    if eigenvalues[0] < -_ROUNDING * eigenvalues[-1]:
        raise text.error(
            f"the covariance is indefinite, with the eigenvalue {eigenvalues[0]:.3g}, so the problem is not "
            "convex. Check the correlations, or save them with more digits."
        )
    return market, replace(text, lines=[])


KIND = ProblemKind(
    "portfolio",
    "Markowitz portfolio",
    PortfolioSettings,
    build,
    metrics=("merit",),
    curves=("residual", "merit"),
    headline=("dataset", "n", "delta_r", "target_return"),
    collection=ORLIB,
    rivals=(("delta_r", "target_return"), ("dataset", "n")),
)
