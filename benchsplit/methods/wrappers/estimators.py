"""Unbiased estimates of B = mean(Bᵢ), which stand in for B inside an unchanged method.

Each call draws one of the N terms uniformly. The method's proof is for the exact B, so none is claimed.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

from numpy.random import Generator

from benchsplit.core.inclusion import Forward, Inclusion, altered
from benchsplit.core.method import Iteration, Method, State, first_state, stepper
from benchsplit.core.space import Point
from benchsplit.methods.wrappers import require_fixed_step

_TERM_SHARE = 1 / 3  # of `term_beta`: the usual step of SAGA


class Estimator(Protocol):
    """What an estimate remembers. The stopping criterion copies it, so it must not hold the problem."""

    def __call__(self, forward: Forward, terms: Sequence[Forward], rng: Generator, x: Point) -> Point:
        """An estimate of Bx."""


class Sgd:
    """Bᵢx. Its variance does not vanish at the solution, so a fixed step ends at a floor of noise."""

    def __call__(self, forward: Forward, terms: Sequence[Forward], rng: Generator, x: Point) -> Point:
        return terms[_index(rng, len(terms))](x)


class Svrg:
    """Bᵢx − Bᵢw + Bw. At first, and then with probability 1/N, w becomes x and the value is Bx."""

    def __init__(self) -> None:
        self._anchor: tuple[Point, Point] | None = None  # w and Bw

    def __call__(self, forward: Forward, terms: Sequence[Forward], rng: Generator, x: Point) -> Point:
        if self._anchor is None or _index(rng, len(terms)) == 0:
            value = forward(x)
            self._anchor = 1.0 * x, 1.0 * value  # copies, since a step may write to either
            return value
        w, at_w = self._anchor
        term = terms[_index(rng, len(terms))]
        correction = at_w - term(w)
        return term(x) + correction


class Saga:
    """Bᵢx − gᵢ + mean(g), and then gᵢ = Bᵢx. Every g starts at 0, and they take the memory of N points."""

    def __init__(self) -> None:
        self._latest: dict[int, Point] = {}  # gᵢ, for each term that has been drawn
        self._mean: Point = None  # mean(g)

    def __call__(self, forward: Forward, terms: Sequence[Forward], rng: Generator, x: Point) -> Point:
        index = _index(rng, len(terms))
        value = 1.0 * terms[index](x)  # a copy: a term may hand back x itself, or an array that it reuses
        change = value - self._latest[index] if index in self._latest else value
        mean = 0.0 * value if self._mean is None else self._mean
        self._latest[index] = value
        self._mean = mean + change / len(terms)
        return change + mean


def _index(rng: Generator, count: int) -> int:
    """A uniform whole number below `count`. This is faster than `rng.integers`."""
    return int(rng.random() * count)


def _with_estimate(problem: Inclusion, estimator: Estimator, rng: Generator) -> Inclusion:
    assert problem.terms is not None  # the method declares that it needs them
    return altered(problem, forward=partial(estimator, problem.forward, problem.terms, rng))


def estimated(suffix: str, build: Callable[[], Estimator], method: Method) -> Method:
    """The method with an estimate in place of each of its evaluations of B."""
    require_fixed_step(method, suffix)

    def advance(
        problem: Inclusion, state: State, step: float, relax: float, rng: Generator, **values: Any
    ) -> Iteration:
        if state:
            estimator, plain_step, plain_state = state
            sampled = _with_estimate(problem, estimator, rng)
        else:
            # The plain method starts in the first iteration. Its `start` may evaluate B, which needs `rng`.
            estimator = build()
            sampled = _with_estimate(problem, estimator, rng)
            plain = replace(method, parameters={**method.parameters, **values})
            # The plain method may be random too, so it gets a seed of its own.
            (child_rng,) = rng.spawn(1)
            plain_step = stepper(plain, draw=int(child_rng.integers(2**63)))
            plain_state = first_state(sampled, plain)
        x, y, plain_state = plain_step(sampled, plain_state, step, relax)
        return x, y, (estimator, plain_step, plain_state)

    return replace(
        method,
        name=method.name + suffix,
        start=lambda problem: (),
        advance=advance,
        needs=(*method.needs, "terms"),
        fixed_step=False,
        proven=False,
        term_share=_TERM_SHARE,
    )


_KINDS: dict[str, Callable[[], Estimator]] = {"+sgd": Sgd, "+svrg": Svrg, "+saga": Saga}
BY_SUFFIX: dict[str, Callable[[Method], Method]] = {
    suffix: partial(estimated, suffix, build) for suffix, build in _KINDS.items()
}
