"""What a run cost, and whether a set of times can be compared.

A cost is a time, or a count of *work*: oracle calls, iterations or passes. A *pass* is one evaluation of all
of B. If B is a sum of N terms, evaluating one term is 1/N of a pass.

A random method is run several times, and each of those runs is a *draw*.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from benchsplit.core.counting import COUNTS
from benchsplit.records.model import Experiment
from benchsplit.records.row import Row
from benchsplit.report.winning import Score, clearly_less
from benchsplit.report.wording import amount, count, number, plural

REPEATS = 3  # the fewest timings that give a median and a value on each side of it

# A run that takes longer than this varies little, so it may have fewer timings than were asked for. The suite
# relies on that: it stops repeating a run once the timings have taken 0.5 s in all.
_LONG_RUN_S = 0.1


def solved(row: Row) -> bool:
    """Whether the run met its stopping criterion."""
    return row.status == "converged"


@dataclass(frozen=True)
class Measure:
    """A kind of cost by which runs are compared.

    Attributes:
        attribute: The attribute of a `Row` that holds the cost.
        noun: What a sentence calls one unit of it.
        heading: Its name in a table.
        axis: Its name in a figure.
    """

    attribute: Literal["calls", "iterations", "time_s"]
    noun: str
    heading: str
    axis: str

    @property
    def timed(self) -> bool:
        return self.attribute == "time_s"

    @property
    def nouns(self) -> str:
        return plural(self.noun)

    @property
    def trace_column(self) -> str:
        return "iteration" if self.attribute == "iterations" else self.attribute

    def write(self, value: float | None) -> str:
        """A cost as text. Passes can be fractions, and the other counts cannot."""
        if self.timed:
            return number(value)
        return amount(value) if self is PASSES else count(value)

    def applies_to(self, row: Row) -> bool:
        """An outside solver has a time, but no calls or iterations that compare with a method's."""
        return self.timed or not row.solver

    def measurable(self, rows: Mapping[str, Row]) -> dict[str, Row]:
        """The runs that have this cost, by label."""
        return {label: row for label, row in rows.items() if self.applies_to(row)}

    def spent(self, row: Row) -> float | None:
        """What the run spent, whether or not it solved the problem."""
        value: float | None = getattr(row, self.attribute)
        return value

    def cost(self, row: Row) -> float:
        """What it cost to solve the problem. This is infinite for a run that did not solve it."""
        spent = self.spent(row)
        return spent if solved(row) and spent is not None else math.inf

    def spent_range(self, row: Row, rows: Collection[Row]) -> tuple[float, float]:
        """The least and the most that the run spent, over its timings and its draws.

        `rows` are all the runs on the same instance.
        """
        spent = self.spent(row)
        if spent is None:
            return math.inf, math.inf
        least, most = timings(row, rows) if self.timed else (spent, spent)
        # A random method's row describes its median draw, and has only the passes of its best and worst
        # draws. So their other costs are taken to be in proportion to those passes.
        if row.passes and row.passes_min and row.passes_max:
            return least * row.passes_min / row.passes, most * row.passes_max / row.passes
        return least, most

    def score(self, row: Row, rows: Collection[Row]) -> Score:
        """The run's score under the rule for who wins. `rows` are all the runs on the same instance."""
        if self.cost(row) == math.inf:
            return Score(0, math.inf, math.inf)
        some_draw_failed = (row.draws_converged or 0) < (row.draws or 0)
        if some_draw_failed:
            # A draw that diverged at once spent little, so its cost must not count as a good one. The worst
            # draw never solved the problem, and the median draw is the best that is known to have done so.
            return Score(1, self.cost(row), math.inf)
        return Score(1, *self.spent_range(row, rows))


CALLS = Measure("calls", "oracle call", "Calls", "Oracle calls")
PASSES = Measure("calls", "pass", "Passes", COUNTS["passes"].label)
ITERATIONS = Measure("iterations", "iteration", "Iter.", "Iteration")
TIME = Measure("time_s", "second", "Time (s)", "Time (s)")


def is_cheaper(one: Row, other: Row, measure: Measure, rows: Collection[Row]) -> bool:
    """Whether one of an instance's `rows` spent clearly less than another, even if neither converged."""
    _, most = measure.spent_range(one, rows)
    others_least, _ = measure.spent_range(other, rows)
    return clearly_less(most, others_least)


def work_of(experiment: Experiment) -> Measure:
    """The count by which an experiment's methods are compared, besides their time."""
    rows = [run.row for run in experiment.runs if not run.row.solver]

    # A method that solves the problem without evaluating B would win by calls or passes at no cost. One that
    # evaluates B only in some iterations has really saved those calls.
    possible_winners = [row for row in rows if solved(row) and row.repeatable]
    if not all(_evaluates_b(row) for row in possible_winners):
        return ITERATIONS
    if any(_evaluates_single_terms(row) for row in rows):
        return PASSES
    return CALLS if experiment.fair else ITERATIONS


def _evaluates_single_terms(row: Row) -> bool:
    """An evaluation of all of B is one pass. So passes and evaluations of B differ only through terms."""
    return row.passes is not None and row.passes != row.forward_calls


def _evaluates_b(row: Row) -> bool:
    """Whether the problem has a B or a D, and the method went on evaluating it after the start."""
    if _evaluates_single_terms(row):
        return True
    # Without a B there is no β. A line search may have no β either, but it evaluates h.
    has_forward_operator = bool(row.step_over_beta or row.value_calls or row.forward_d_calls)
    # One call may be made by `start` alone, so a second is required, unless the run ended almost at once.
    calls_required = 2 if (row.iterations or 0) > 2 else 1
    return has_forward_operator and (row.calls or 0) >= calls_required


def timings(row: Row, rows: Collection[Row]) -> tuple[float, float]:
    """The shortest and the longest timing of one of an instance's `rows`.

    Two methods may reduce to the same computation on some problem. Any difference in their times is then
    noise, so such runs share their timings, and neither can be ahead of the other.
    """
    same_runs = [row, *(other for other in rows if other is not row and _is_same_computation(row, other))]
    seconds = [
        time for run in same_runs for time in (run.time_min_s, run.time_s, run.time_max_s) if time is not None
    ]
    return min(seconds), max(seconds)


def _is_same_computation(one: Row, other: Row) -> bool:
    if one.solver or one.iterations != other.iterations:
        return False
    return _fingerprint(one) == _fingerprint(other)


def _fingerprint(row: Row) -> list[object]:
    """The run's status and counts, and its last values to six digits, which allows for rounding errors."""
    counts = [getattr(row, name, None) for name in COUNTS]
    last_values = [None if value is None else f"{value:.5e}" for value in (row.objective, row.residual)]
    return [row.status, *counts, *last_values]


def in_parallel(rows: Collection[Row]) -> bool:
    """Whether any time that would be compared was taken while other runs were using the machine."""
    solved_rows = [row for row in rows if solved(row)]
    compared = solved_rows if solved_rows else rows
    return any(row.parallel for row in compared)


def timing_doubt(rows: Collection[Row], machine: str, repeats_asked: int = 1) -> str | None:
    """Why the times of these runs cannot be compared, or None if they can.

    Args:
        rows: The runs whose times would be compared.
        machine: The machine of any row that does not name its own.
        repeats_asked: How many timings of each run the command asked for.
    """
    if any(row.parallel for row in rows):
        return "the runs were made in parallel"
    if len({row.machine or machine for row in rows}) > 1:
        return "they were taken on different machines or versions"
    if not all(_has_enough_timings(row, repeats_asked) for row in rows):
        return f"the runs were timed too few times. Use --repeats {REPEATS} or more"
    return None


def _has_enough_timings(row: Row, repeats_asked: int) -> bool:
    is_long = (row.time_s or 0) > _LONG_RUN_S
    return (row.repeats or 1) >= REPEATS or (is_long and repeats_asked >= REPEATS)


def share_solved(rows: Iterable[Row]) -> str:
    """Such as "4/5"."""
    outcomes = [solved(row) for row in rows]
    return f"{sum(outcomes)}/{len(outcomes)}"
