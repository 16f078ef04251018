"""Who wins on one problem: the runs on all of its seeds, put to the rule in `winning`."""

import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import median

from benchsplit.records.model import Experiment, Instance
from benchsplit.records.row import Row
from benchsplit.report.labels import run_labels
from benchsplit.report.measures import Measure, solved, timing_doubt
from benchsplit.report.winning import Contest, Score
from benchsplit.report.wording import STATUSES


@dataclass(frozen=True)
class Comparison:
    """The runs on instances that differ only in their seed.

    The runs are narrowed down twice. `scored` leaves out those whose costs mean nothing. `eligible` also
    leaves out those whose costs are shown but may not win.

    Attributes:
        title: What the instances have in common, such as the name of their data set.
        instances: One instance for each seed.
        rows: For each of those instances, its runs by label.
        machine: The machine of any run that does not name its own.
        experiment: The experiment that the runs belong to.
    """

    title: str
    instances: list[Instance]
    rows: list[dict[str, Row]]
    machine: str
    experiment: Experiment

    @cached_property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(label for rows in self.rows for label in rows))

    def of(self, label: str) -> list[Row]:
        """One method's runs, on all the seeds."""
        return [rows[label] for rows in self.rows if label in rows]

    def by_seed(self) -> list["Comparison"]:
        """A comparison of its own for each seed."""
        return [
            replace(self, title=instance.instance, instances=[instance], rows=[rows])
            for instance, rows in zip(self.instances, self.rows, strict=True)
        ]

    @property
    def has_missing_seeds(self) -> bool:
        """Whether some method lacks a seed, as it may after `--add`."""
        return any(len(rows) < len(self.labels) for rows in self.rows)

    @cached_property
    def scored(self) -> list[dict[str, Row]]:
        """For each seed, the runs whose costs mean something, by label."""
        seeds = []
        for instance, rows in zip(self.instances, self.rows, strict=True):
            if instance.disproof:  # the runs aimed at a wrong optimum
                continue
            # An outside solver has no residual, so only the fair protocol stops it as it stops a method.
            seeds.append(
                {label: row for label, row in rows.items() if self.experiment.fair or not row.solver}
            )
        return seeds

    @cached_property
    def eligible(self) -> list[dict[str, Row]]:
        """The scored runs that may win. A method that gives different iterates when run twice may not."""
        repeatable = {label for label in self.labels if all(row.repeatable for row in self.of(label))}
        return [{label: row for label, row in rows.items() if label in repeatable} for rows in self.scored]

    @cached_property
    def timing_doubt(self) -> str | None:
        """Why the times cannot be compared, or None if they can."""
        compared = [row for rows in self.eligible for row in rows.values() if solved(row)]
        return timing_doubt(compared, self.machine, self.experiment.config.get("repeats") or 1)

    def outcome(self, label: str) -> str:
        """The commonest status of the method's unsolved runs, such as "capped"."""
        endings = Counter(row.status for row in self.of(label) if not solved(row))
        if not endings:
            return STATUSES["converged"]
        commonest, _ = endings.most_common(1)[0]
        return STATUSES[commonest]

    def costs(self, label: str, measure: Measure) -> list[float]:
        """The method's cost on each seed. It is infinite where the method did not solve the problem."""
        runs = [rows[label] for rows in self.scored if label in rows]
        return [measure.cost(row) for row in runs if measure.applies_to(row)]

    def median(self, label: str, measure: Measure) -> float:
        """The median cost, which is infinite unless the method solved most seeds."""
        return median(self.costs(label, measure) or [math.inf])

    def medians(self, measure: Measure) -> dict[str, float]:
        """The median cost of each method that may win and that solved most seeds, with the cheapest first."""
        medians = {label: self.median(label, measure) for label in self._contenders(measure)}
        return {label: cost for label, cost in medians.items() if cost < math.inf}

    def contest(self, measure: Measure) -> Contest:
        """The score of each method that may win, on each seed."""
        scores: dict[str, dict[Hashable, Score]] = {label: {} for label in self._contenders(measure)}
        for seed, rows in enumerate(self.eligible):
            for label, row in measure.measurable(rows).items():
                scores[label][seed] = measure.score(row, rows.values())
        return Contest(scores)

    def beats(self, one: str, other: str, measure: Measure) -> bool:
        """Whether one method beats another. Times that are in doubt decide nothing."""
        if measure.timed and self.timing_doubt:
            return False
        contest = self.contest(measure)
        return one in contest.scores and other in contest.scores and contest.beats(one, other)

    def leaders(self, measure: Measure) -> list[str]:
        """The methods that share first place, with the cheapest first."""
        if measure.timed and self.timing_doubt:
            return []
        return self.contest(measure).leaders()

    def bold(self, measure: Measure) -> set[str]:
        """The methods whose cost is set in bold: the leaders, if they had a rival and have a cost to show."""
        if len(self._contenders(measure)) < 2:
            return set()
        return set(self.leaders(measure)) & set(self.medians(measure))

    def _contenders(self, measure: Measure) -> list[str]:
        """The methods that may win by this measure, in the order of their median costs."""
        labels = dict.fromkeys(label for rows in self.eligible for label in measure.measurable(rows))
        return sorted(labels, key=lambda label: self.median(label, measure))


def comparisons_of(experiment: Experiment, machine: str) -> list[Comparison]:
    """One comparison for each combination of the problem's settings, apart from the seed."""
    labels = run_labels(experiment)
    runs = experiment.by_instance()
    groups = _grouped_over_seeds([instance for instance in experiment.instances if instance.instance in runs])
    common_titles = [_without_seed(group[0]) or experiment.config["problem"] for group in groups]

    comparisons = []
    for common_title, group in zip(common_titles, groups, strict=True):
        can_omit_seed = len(group) > 1 and common_titles.count(common_title) == 1
        title = common_title if can_omit_seed else group[0].instance
        rows = [{labels[run.row.run]: run.row for run in runs[instance.instance]} for instance in group]
        comparisons.append(Comparison(title, group, rows, machine, experiment))
    return comparisons


def _grouped_over_seeds(instances: list[Instance]) -> list[list[Instance]]:
    groups: dict[str, list[Instance]] = {}
    for instance in instances:
        other_settings = sorted((key, value) for key, value in instance.settings.items() if key != "seed")
        groups.setdefault(repr([other_settings, _without_seed(instance)]), []).append(instance)
    return list(groups.values())


def _without_seed(instance: Instance) -> str:
    """The instance's label without its seed: "n=100, seed=3" becomes "n=100"."""
    parts = instance.instance.split(", ")
    return ", ".join(part for part in parts if not part.startswith("seed="))
