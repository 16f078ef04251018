"""A run's history: thinned so that it stays small, and measured in batches so that it stays cheap."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchsplit.core.space import Array, Point

_KEEP_ALL_UNTIL = 1000  # after which kept iterations are 1% apart: 2,400 rows for a billion iterations
_BATCH = 16
_LOOP_COLUMNS = ("iteration", "time_s", "residual", "forward_calls", "resolvent_calls", "value_calls")


@dataclass(frozen=True)
class Meter:
    """How to judge iterates beyond their residual.

    `observe` reduces a pair (x, y) to the small array that matters, and `measure` turns a stack of those
    into named columns. With a `target`, the run ends at the first iteration whose "gap" is below it.
    """

    observe: Callable[[Point, Point], Array]
    measure: Callable[[Array], dict[str, Array]]
    target: float | None = None


class Trace:
    """Collects one row for each iteration that is due, and always the last."""

    def __init__(
        self, meter: Meter | None = None, on_progress: Callable[[int, float], None] | None = None
    ) -> None:
        self.due = 1  # the next iteration that the loop must report
        self.reached = False  # whether the last row met the meter's target
        self.observation: Array | None = None  # of the last row
        self._meter, self._on_progress = meter, on_progress
        self._names: tuple[str, ...] = _LOOP_COLUMNS
        self._rows: list[tuple[float, ...]] = []
        self._waiting: list[tuple[float, ...]] = []
        self._observations: list[Array] = []
        self._keep_next = 1

    def add(self, row: tuple[float, ...], x: Point, y: Point, *, last: bool) -> None:
        iteration = int(row[0])
        self._waiting.append(row)
        if self._meter is not None:
            self._observations.append(self._meter.observe(x, y))
        watching = self._meter is not None and self._meter.target is not None
        self.due = iteration + 1 if watching else _next_kept(iteration)
        if last or len(self._waiting) == _BATCH:
            self._flush(last)

    def columns(self) -> dict[str, Array]:
        table = np.array(self._rows).T
        return {
            name: column.astype(np.int64) if name == "iteration" or name.endswith("_calls") else column
            for name, column in zip(self._names, table, strict=True)
        }

    def _flush(self, last: bool) -> None:
        rows, self._waiting = self._waiting, []
        measured: dict[str, Array] = {}
        if self._meter is not None:
            measured = self._meter.measure(np.array(self._observations))
            self._names = (*_LOOP_COLUMNS, *measured)
            if self._meter.target is not None:
                (hits,) = np.nonzero(measured["gap"] <= self._meter.target)
                if hits.size:  # the loop ran on while the batch filled: forget what came after
                    rows, self.reached = rows[: hits[0] + 1], True
            self.observation, self._observations = self._observations[len(rows) - 1], []
        for index, row in enumerate(rows):
            if row[0] >= self._keep_next or ((last or self.reached) and row is rows[-1]):
                self._rows.append((*row, *[column[index] for column in measured.values()]))
                self._keep_next = _next_kept(int(row[0]))
        if self._on_progress is not None:
            self._on_progress(int(rows[-1][0]), rows[-1][2])


def _next_kept(iteration: int) -> int:
    return iteration + (1 if iteration < _KEEP_ALL_UNTIL else iteration // 100)
