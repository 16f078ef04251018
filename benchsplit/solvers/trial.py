"""A trial is one solve by an outside solver, with its time and its gap."""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from benchsplit.core.space import Array
from benchsplit.solvers.binding import Setting

MOST_ITERATIONS = 1_000_000  # the largest iteration limit that a solver is given


class TrialEnd(Enum):
    """How a trial ended."""

    REACHED = auto()  # within the time limit, with a gap within the target
    MISSED = auto()  # within the time limit, with a larger gap
    TIMED_OUT = auto()


@dataclass(frozen=True)
class Trial:
    """One solve."""

    setting: Setting
    end: TrialEnd
    seconds: float
    answer: Array | None = None  # a solve that timed out may have none
    gap: float = math.inf
    iterations: int | None = None  # how many the solver made to get the answer, if that is known
    first_arrival: int | None = None  # the first iteration within the target, if every iterate was seen
    is_clean_timing: bool = False  # `seconds` includes neither a first call's imports nor any measuring

    @property
    def reached(self) -> bool:
        return self.end is TrialEnd.REACHED

    @property
    def missed(self) -> bool:
        return self.end is TrialEnd.MISSED

    @property
    def timed_out(self) -> bool:
        return self.end is TrialEnd.TIMED_OUT

    def has_same_answer(self, other: "Trial", tolerance: float = 0.0) -> bool:
        """Whether both have answers that agree, to this fraction of the largest entry."""
        if self.answer is None or other.answer is None:
            return False
        allowed = tolerance * np.abs(np.nan_to_num(self.answer)).max()
        return np.allclose(self.answer, other.answer, rtol=0, atol=allowed, equal_nan=True)
