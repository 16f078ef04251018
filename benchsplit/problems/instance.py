"""What the experiment runner needs from a problem."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from benchsplit.core.inclusion import Inclusion
from benchsplit.core.space import Array, Point


@dataclass(frozen=True)
class Reference:
    """An optimum from a solver that is not under test, and a dual bound that shows its accuracy."""

    optimum: float | None
    source: str  # the solver, or why there is no optimum
    lower_bound: float | None = None
    metrics: dict[str, float] = field(default_factory=dict)  # such as the accuracy at the optimum


@dataclass(frozen=True)
class Formulation:
    """The inclusion that the methods run on, and how to read an answer off its iterates."""

    inclusion: Inclusion
    preparation_s: float = 0.0  # work done for the methods' sake, which counts towards their time
    suggested_step: float | None = None  # where the best step is not expected near the bound


class Instance(ABC):
    """One problem, ready to solve. Creating it checks the input. Heavy work waits until it is needed."""

    facts: dict[str, Any]  # extra columns of the summary
    notes: Sequence[str] = ()  # what was understood from the input
    warnings: Sequence[str] = ()
    parts: Sequence[str] = ("smooth_value",)  # what the inclusion offers to a method's `needs`
    multithreaded = False  # whether SciPy's BLAS should get more than one thread

    @property
    @abstractmethod
    def formulation(self) -> Formulation: ...

    @abstractmethod
    def observe(self, x: Point, y: Point) -> Array:
        """The part of a pair that `measure` and `solution` need."""

    @abstractmethod
    def measure(self, observations: Array) -> dict[str, Array]:
        """The objective, the violation and any other metric, for each of a stack of observations."""

    @abstractmethod
    def solution(self, observation: Array) -> dict[str, list[Any]]:
        """The answer, as named columns."""

    @abstractmethod
    def reference(self) -> Reference: ...
