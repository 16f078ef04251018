"""Which methods are ranked together, and on which instances.

Not every method applies to every problem. A mean over each method's own problems would favour a method that
applies only to easy ones. So the methods are ranked in groups, and each group is scored only on instances
on which all of its members ran. `standings` then puts the members of a group in order.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from benchsplit.records.model import Instance
from benchsplit.records.row import Row
from benchsplit.report.comparison import Comparison
from benchsplit.report.measures import solved, timing_doubt
from benchsplit.report.view import View
from benchsplit.report.wording import distinct


@dataclass(frozen=True, eq=False)
class RankingEntry:
    """One instance in a ranking.

    Attributes:
        view: The experiment that it belongs to.
        problem: The name of its problem.
        seed: Its seed as text, or None if its problem has only this one instance.
        rows: Its runs, by label.
    """

    view: View
    problem: str
    seed: str | None
    rows: dict[str, Row]


@dataclass(frozen=True)
class Group:
    """Some methods, and instances on which every one of those methods ran."""

    labels: list[str]
    entries: list[RankingEntry]

    def of(self, label: str) -> list[Row]:
        """One method's runs."""
        return [entry.rows[label] for entry in self.entries]

    @property
    def rows(self) -> list[Row]:
        return [row for label in self.labels for row in self.of(label)]

    @property
    def problems(self) -> list[str]:
        return distinct(entry.problem for entry in self.entries)

    @property
    def seeds(self) -> int:
        """How many seeds the group covers."""
        seeds = {entry.seed for entry in self.entries if entry.seed is not None}
        return max(1, len(seeds))

    def is_solver(self, label: str) -> bool:
        return self.entries[0].rows[label].solver

    @property
    def has_solvers(self) -> bool:
        return any(self.is_solver(label) for label in self.labels)

    @property
    def contenders(self) -> list[str]:
        """The members that may be ranked. One that gives different iterates when run twice may not."""
        return [label for label in self.labels if all(row.repeatable for row in self.of(label))]

    @property
    def timing_doubt(self) -> str | None:
        """Why the times cannot be ranked, or None if they can."""
        compared = [row for label in self.contenders for row in self.of(label) if solved(row)]
        repeats_asked = min(entry.view.experiment.config.get("repeats") or 1 for entry in self.entries)
        return timing_doubt(compared, self.entries[0].view.machine, repeats_asked)


def problem_name(views: Sequence[View], view: View, comparison: Comparison) -> str:
    """Each setting of an experiment, such as each data file, counts as a problem."""
    if len(view.comparisons) == 1:
        return view.experiment.name
    if len(views) == 1:
        return comparison.title
    return f"{view.experiment.name} {comparison.title}"


def has_optimum(instance: Instance) -> bool:
    """Whether the instance has a trusted optimum. Without one, no run on it can be scored."""
    is_known = instance.reference is not None and instance.reference.optimum is not None
    return is_known and not instance.disproof


def entries_of(views: Sequence[View]) -> list[RankingEntry]:
    """Every instance that can be ranked."""
    entries = []
    for view in views:
        for comparison in view.comparisons:
            problem = problem_name(views, view, comparison)
            has_seeds = len(comparison.instances) > 1
            for instance, rows in zip(comparison.instances, comparison.rows, strict=True):
                if has_optimum(instance):
                    seed = repr(instance.settings.get("seed")) if has_seeds else None
                    entries.append(RankingEntry(view, problem, seed, rows))
    return entries


def groups_of(entries: list[RankingEntry]) -> list[Group]:
    """A few large groups that between them hold every method and every instance that can be compared."""
    labels = distinct(label for entry in entries for label in entry.rows)
    maximal_groups = _maximal_groups(labels, entries)
    candidates = [group for group in maximal_groups if len(group.labels) > 1]
    if not candidates:
        return maximal_groups[:1]

    # The first group is the largest comparison of splitting methods.
    groups = [max(candidates, key=_size_without_solvers)]

    # Each next group brings in as many of the remaining methods and outside solvers as it can.
    while True:
        ranked = {label for group in groups for label in group.labels}
        best = max(candidates, key=lambda group: _gain_from_adding(group, ranked))
        if ranked.issuperset(best.labels):
            break
        groups.append(best)

    return groups + _groups_of_leftovers(groups, labels, entries)


def _groups_of_leftovers(groups: list[Group], labels: list[str], entries: list[RankingEntry]) -> list[Group]:
    """The instances that are in none of these groups, grouped by the methods that ran on them."""
    covered = {entry for group in groups for entry in group.entries}
    leftovers: dict[tuple[str, ...], list[RankingEntry]] = {}
    for entry in entries:
        if entry not in covered and len(entry.rows) > 1:
            members = tuple(label for label in labels if label in entry.rows)
            leftovers.setdefault(members, []).append(entry)
    return [Group(list(members), own_entries) for members, own_entries in leftovers.items()]


def _size_without_solvers(group: Group) -> tuple[bool, int, int]:
    """A key for choosing the largest group, in which outside solvers only break ties.

    A group with at least two splitting methods comes first, and then the one with the most runs of them.
    """
    methods = sum(not group.is_solver(label) for label in group.labels)
    return methods > 1, methods * len(group.entries), len(group.labels)


def _gain_from_adding(group: Group, ranked: set[str]) -> int:
    """A score for choosing the next group: its number of runs, times the square of its unranked members.

    The square favours one group that brings in many members over several groups that each bring in a few.
    """
    newcomers = len(set(group.labels) - ranked)
    return newcomers**2 * len(group.labels) * len(group.entries)


def _maximal_groups(labels: list[str], entries: list[RankingEntry]) -> list[Group]:
    """Every group to which no method and no instance can be added.

    The members of such a group are the methods that some instances have in common. So each instance's
    methods are intersected with all the sets of members that have been found so far.
    """
    memberships: dict[tuple[str, ...], None] = {}  # a set that keeps its order
    for entry in entries:
        for earlier in [labels, *memberships]:
            in_common = tuple(label for label in earlier if label in entry.rows)
            if in_common:
                memberships[in_common] = None

    groups = []
    for members in memberships:
        shared_entries = [entry for entry in entries if all(label in entry.rows for label in members)]
        groups.append(Group(list(members), shared_entries))
    return groups
