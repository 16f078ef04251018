"""The order of a group's methods over several problems.

Methods are ordered by the number of instances that they solve, and then by the shifted geometric mean of
their costs. The rule in `winning` then says which of those ranks are too close to call.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple, TypeAlias

from benchsplit.core.trace import lasts_until
from benchsplit.records.row import Row
from benchsplit.report.charts.curves import column
from benchsplit.report.measures import TIME, Measure, solved
from benchsplit.report.ranking import Group, RankingEntry
from benchsplit.report.view import View
from benchsplit.report.winning import Contest, Score
from benchsplit.report.wording import number

# An unsolved run is charged this many times the cost of the slowest solved run on its instance. Other
# benchmarks charge their time limit, but our methods have no common limit.
PENALTY = 10

# The mean adds a shift to every cost, so that the ratio of two tiny costs hardly counts. Each shift is about
# what a run spends in starting up.
SHIFT_CALLS = 10
SHIFT_S = 0.001


@dataclass(frozen=True)
class Standing:
    """Where a method stands in a group.

    Attributes:
        solved: How many instances it solved.
        ratio: Its mean cost over the lowest mean cost in the group.
        rank: Its rank by those two numbers, as they are printed.
        beats: The methods that it beats.
        best_rank: The best rank that it could have, since it must follow the methods that beat it.
        worst_rank: The worst rank that it could have, since it must precede the methods that it beats.
        leads: Whether it has or shares first place.
    """

    solved: int
    ratio: float
    rank: int
    beats: frozenset[str]
    best_rank: int
    worst_rank: int
    leads: bool


Standings: TypeAlias = dict[str, Standing]  # by label, best first, without those that solved nothing


class _Charge(NamedTuple):
    """The cost that enters a method's mean for one instance: its own, or a penalty if it is unsolved."""

    cost: float
    score: Score  # has the range of that cost, over the timings and the draws


_Charges: TypeAlias = dict[RankingEntry, _Charge]  # of one method


def by_time(group: Group) -> Standings:
    """The order of the methods and the outside solvers, by their time."""
    charges = {entry: _charges(entry, group.contenders, TIME) for entry in group.entries}
    return _standings(charges, SHIFT_S)


def by_calls(group: Group, gap: float | None = None) -> Standings:
    """The order of the methods by their calls: to reach the target, or to reach this larger gap."""
    methods = [label for label in group.contenders if not group.is_solver(label)]
    charges = {entry: _charges(entry, methods, entry.view.work, gap) for entry in group.entries}
    return _standings(charges, SHIFT_CALLS)


def leaders(standings: Standings) -> list[str]:
    return [label for label, standing in standings.items() if standing.leads]


def shifted_geometric_mean(
    costs: Sequence[float], shift: float, weights: Sequence[int] | None = None
) -> float:
    """exp(mean(log(cost + shift))) − shift."""
    if len(costs) == 1:
        return costs[0]  # without rounding, so that a ranking of one problem agrees with that problem's table
    return math.exp(fmean([math.log(cost + shift) for cost in costs], weights)) - shift


def _charges(
    entry: RankingEntry, labels: list[str], measure: Measure, gap: float | None = None
) -> dict[str, _Charge]:
    """What each method is charged on one instance. If none solved it, there is nothing to charge."""
    target = entry.view.experiment.config["gap"]
    charges = {}
    for label in labels:
        row = entry.rows[label]
        if gap is not None and gap > target:  # the run passed this gap on its way to the target
            cost = _work_to_reach(gap, entry.view, row)
            score = Score(1, cost, cost)
        else:
            cost = measure.cost(row)
            score = measure.score(row, entry.rows.values())
        if cost < math.inf:
            charges[label] = _Charge(cost, score)
    if not charges:
        return {}

    slowest = max(charge.cost for charge in charges.values())
    for label in labels:
        if label not in charges:
            penalty = max(PENALTY * slowest, measure.spent(entry.rows[label]) or 0)
            charges[label] = _Charge(penalty, Score(0, penalty, penalty))
    return {label: charges[label] for label in labels}


def _work_to_reach(gap: float, view: View, row: Row) -> float:
    """The count from which the run stayed within this gap, or infinity if its trace does not show that."""
    trace = view.runs[row.run].trace
    gaps = trace.get("gap", [])
    outside = [index for index, value in enumerate(gaps) if not value <= gap]  # NaN is outside too
    arrival = outside[-1] + 1 if outside else 0
    if arrival == len(gaps):
        return math.inf

    iterations = trace["iteration"]
    stayed_long_enough = solved(row) or iterations[-1] >= lasts_until(iterations[arrival])
    if not stayed_long_enough:
        return math.inf
    return column(trace, view.work.trace_column)[arrival]


def _standings(charges_by_entry: dict[RankingEntry, dict[str, _Charge]], shift: float) -> Standings:
    charges = _by_method(charges_by_entry)
    if not charges:
        return {}

    # The order, from the number solved and the mean cost over all instances.
    solved_counts = {label: _count_solved(own) for label, own in charges.items()}
    means = {
        label: shifted_geometric_mean([charge.cost for charge in own.values()], shift)
        for label, own in charges.items()
    }
    lowest_mean = max(min(means.values()), 1e-9 * shift)  # never 0, since it is a divisor
    ratios = {label: mean / lowest_mean for label, mean in means.items()}
    # Two ratios that are printed alike share a rank.
    sort_keys = {label: (-solved_counts[label], _as_printed(ratios[label])) for label in charges}

    # Which of those ranks the seeds confirm.
    contest = Contest({label: _scores_by_seed(own, shift) for label, own in charges.items()})
    beaten = {one: frozenset(other for other in charges if contest.beats(one, other)) for one in charges}
    first = contest.leaders()

    standings = {}
    for label in sorted(charges, key=lambda label: (sort_keys[label], means[label])):
        rank = 1 + sum(key < sort_keys[label] for key in sort_keys.values())
        beaten_by_count = sum(label in losers for losers in beaten.values())
        standings[label] = Standing(
            solved=solved_counts[label],
            ratio=ratios[label],
            rank=rank,
            beats=beaten[label],
            best_rank=min(rank, 1 + beaten_by_count),
            worst_rank=max(rank, len(charges) - len(beaten[label])),
            leads=label in first,
        )
    return standings


def _by_method(charges_by_entry: dict[RankingEntry, dict[str, _Charge]]) -> dict[str, _Charges]:
    """The same charges by label, without the methods that solved nothing."""
    charges: dict[str, _Charges] = {}
    for entry, on_entry in charges_by_entry.items():
        for label, charge in on_entry.items():
            charges.setdefault(label, {})[entry] = charge
    return {label: own for label, own in charges.items() if _count_solved(own)}


def _count_solved(charges: _Charges) -> int:
    return sum(charge.score.solved for charge in charges.values())


def _scores_by_seed(charges: _Charges, shift: float) -> dict[Hashable, Score]:
    """One method's score on each seed, over all the problems.

    A problem with a single instance has no seed. So it counts on each of the N seeds, with weight 1/N. Its
    weights then add up to 1, like those of any other instance.
    """
    seeds = {entry.seed for entry in charges if entry.seed is not None}
    scores: dict[Hashable, Score] = {}
    for seed in seeds or [None]:
        entries = [entry for entry in charges if entry.seed in (seed, None)]
        # The weights 1/N and 1 are multiplied by N, so that they are whole numbers.
        weights = [1 if entry.seed is None else len(seeds) for entry in entries]
        parts = [charges[entry].score for entry in entries]
        scores[seed] = Score(
            solved=sum(weight * part.solved for weight, part in zip(weights, parts, strict=True)),
            least_cost=shifted_geometric_mean([part.least_cost for part in parts], shift, weights),
            most_cost=shifted_geometric_mean([part.most_cost for part in parts], shift, weights),
        )
    return scores


def _as_printed(ratio: float) -> float:
    return float(number(ratio).replace(",", ""))
