"""When one run is ahead of another on the same instance. Every winner and every bold cell comes from here."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from benchsplit.records.row import Row

TIE = 0.02  # counts this close, or one apart, are level
REPEATS = 3  # the fewest timings that show their spread
MARGIN = 0.1  # by which one run's slowest timing must beat another's fastest


def arrived(row: Row) -> bool:
    return row.status == "converged"


@dataclass(frozen=True)
class Measure:
    column: Literal["calls", "iterations", "time_s"]
    noun: str

    @property
    def timed(self) -> bool:
        return self.column == "time_s"

    def spent(self, row: Row) -> float | None:
        value: float | None = getattr(row, self.column)
        return value

    def cost(self, row: Row) -> float:
        """Infinite for a run that did not arrive."""
        spent = self.spent(row)
        return spent if arrived(row) and spent is not None else math.inf

    def field(self, rows: Mapping[str, Row]) -> dict[str, Row]:
        """The runs that this measure ranks. An outside solver has only a time."""
        return {label: row for label, row in rows.items() if self.timed or not row.solver}

    def ahead(self, one: Row, other: Row, rows: Collection[Row]) -> bool:
        """Of two of an instance's `rows`. Times must first have passed `doubt`."""
        mine, theirs = self.cost(one), self.cost(other)
        if math.inf in (mine, theirs):
            return mine < theirs
        if self.timed:
            return separated(one, other, rows)
        return theirs > mine + max(1, TIE * mine)


CALLS, ITERATIONS = Measure("calls", "oracle call"), Measure("iterations", "iteration")
TIME = Measure("time_s", "second")


def work_of(rows: Iterable[Row]) -> Measure:
    """Calls, unless B is absent or some method has it for nothing: they would then crown whoever shuns B."""
    telling = (
        row.step_over_beta and (row.calls or 0) >= max(1, (row.iterations or 0) - 1)
        for row in rows
        if arrived(row) and not row.solver
    )
    return CALLS if all(telling) else ITERATIONS


def timings(row: Row, rows: Collection[Row]) -> tuple[float, float]:
    """The least and the most time. Runs that did the very same arithmetic pool theirs, and so always tie."""
    twins = [row, *(other for other in rows if not row.solver and _deeds(other) == _deeds(row))]
    seconds = [t for twin in twins for t in (twin.time_min_s, twin.time_s, twin.time_max_s) if t is not None]
    return min(seconds), max(seconds)


def separated(one: Row, other: Row, rows: Collection[Row]) -> bool:
    """Whether every timing of one is well below every timing of the other."""
    return (1 + MARGIN) * timings(one, rows)[1] < timings(other, rows)[0]


def in_parallel(rows: Collection[Row]) -> bool:
    """Whether times that would be compared were taken in parallel. Only an arrival's is, if there is one."""
    return any(row.parallel for row in [*filter(arrived, rows)] or rows)


def doubt(rows: Collection[Row], machine: str) -> str | None:
    """Why the times of these runs can name no winner. `machine` is that of a row that names none."""
    if any(row.parallel for row in rows):
        return "the runs were made in parallel"
    if len({row.machine or machine for row in rows}) > 1:
        return "they were taken on different machines or versions"
    if any((row.repeats or 1) < REPEATS for row in rows):
        return f"use --repeats {REPEATS} or more"
    return None


def _deeds(row: Row) -> tuple[object, ...]:
    ends = (None if value is None else f"{value:.5e}" for value in (row.objective, row.residual))
    return row.status, row.iterations, row.calls, row.resolvent_calls, row.linear_calls, *ends
