"""B as the mean of terms B₁, …, B_N, for stochastic methods."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from benchsplit.core.errors import InputError, attempt, require_positive
from benchsplit.core.space import Point, Space, random_like, wrong_shape_message

Forward: TypeAlias = Callable[[Point], Point]

_SLACK = 1e-5  # relative; terms may work in single precision


def checked_terms(terms: Any, term_beta: float | None) -> tuple[tuple[Forward, ...] | None, float | None]:
    """The arguments `terms` and `term_beta` of an inclusion, which must be given together."""
    if terms is None:
        if term_beta is not None:
            raise InputError("`term_beta` is the constant of `terms`, which are missing.")
        return None, None
    listed = attempt(tuple, terms)
    if not listed or not all(map(callable, listed)):
        raise InputError("`terms` must be a list of one or more functions v ↦ Bᵢv.")
    if term_beta is None:
        raise InputError("`terms` need `term_beta`, a cocoercivity constant that holds for each of them.")
    return listed, require_positive("term_beta", term_beta)


def mean_of(terms: Sequence[Forward]) -> Forward:
    """B, from its terms."""

    def mean(v: Point) -> Point:
        total = 0.0 * v
        for term in terms:
            total = total + term(v)
        return total / len(terms)

    return mean


def require_mean(terms: Sequence[Forward], forward: Forward | None, start: Point, space: Space) -> None:
    """Refuse terms whose mean is not B, with which a stochastic method would solve another problem."""
    with np.errstate(all="ignore"):
        fault = _fault_at(start, terms, forward, space)
        # Everything may vanish at the start, so try a random point too. A term may be undefined there.
        if fault is None and isinstance(start, np.ndarray):
            spread = np.abs(start).max() or 1.0
            other = start + spread * random_like(start, np.random.default_rng(0))
            fault = attempt(_fault_at, other, terms, forward, space)
    if fault is not None:
        raise InputError(fault)


def _fault_at(point: Point, terms: Sequence[Forward], forward: Forward | None, space: Space) -> str | None:
    def length(v: Point) -> float:
        return math.sqrt(abs(space.inner(v, v)))

    total, total_length = 0.0 * point, 0.0
    for index, term in enumerate(terms):
        value = term(1.0 * point)  # a copy, since nothing has yet shown that a term leaves its input alone
        if not space.contains(value):
            return wrong_shape_message(f"terms[{index}]", value, space)
        total = total + value
        total_length += length(value)
    if forward is None:
        return None

    whole = forward(1.0 * point)
    if not space.contains(whole):
        return wrong_shape_message("forward", whole, space)
    miss = length(total / len(terms) - whole)
    is_clearly_wrong = miss > _SLACK * total_length / len(terms)  # False for NaN, which proves nothing
    if not is_clearly_wrong:
        return None
    if length(total - whole) <= _SLACK * total_length:
        advice = f"They add up to B, so multiply each by {len(terms)}."
    else:
        advice = "Each term counts equally, so weight any blocks of unequal size."
    return (
        f"The mean of `terms` is not B: where `forward` has length {length(whole):.4g}, the two are "
        f"{miss:.4g} apart. {advice}"
    )
