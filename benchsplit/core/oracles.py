"""Count a run's oracle calls, and check the first answer of each oracle."""

import copy
from collections.abc import Callable

import numpy as np

from benchsplit.core.errors import InputError
from benchsplit.core.inclusion import Inclusion, space_of
from benchsplit.core.space import Point

ORACLES = ("forward", "resolvent_a", "resolvent_c", "smooth_value")


def counted(problem: Inclusion) -> tuple[Inclusion, list[int]]:
    """A copy of the problem, and its running count of calls in the order of ORACLES."""
    calls = [0] * len(ORACLES)
    space = space_of(problem)

    def count(index: int, oracle: Callable[..., Point]) -> Callable[..., Point]:
        def call(*arguments: Point) -> Point:
            value = oracle(*arguments)
            # Broadcasting would turn a wrong shape into a wrong answer without a word.
            if not calls[index] and ORACLES[index] != "smooth_value" and not space.contains(value):
                got = "None" if value is None else f"shape {np.shape(value)}"
                raise InputError(f"`{ORACLES[index]}` returned {got}, but `start` has shape {space.shape}.")
            calls[index] += 1
            return value

        return call

    twin = copy.copy(problem)
    for index, name in enumerate(ORACLES):
        if (oracle := getattr(problem, name)) is not None:
            setattr(twin, name, count(index, oracle))
    return twin, calls
