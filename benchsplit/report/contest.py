"""The runs on instances that differ only in their seed, and who wins among them."""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from statistics import median

from benchsplit.records.model import Experiment, Instance
from benchsplit.records.row import Row
from benchsplit.report.labels import run_labels
from benchsplit.report.verdicts import ITERATIONS, Measure, arrived, doubt, work_of
from benchsplit.report.wording import STATUSES

CHANCE = 0.1  # of so uneven a count of seeds between equal methods, below which the seeds separate two
ENOUGH = 5  # the fewest seeds that can be so uneven
FACTOR = 1.5  # by which to be ahead on every seed, where they are too few for that


@dataclass(frozen=True)
class Contest:
    title: str
    instances: list[Instance]  # one for each seed
    rows: list[dict[str, Row]]  # of each instance, by label
    machine: str
    fair: bool

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(label for rows in self.rows for label in rows))

    @property
    def judged(self) -> list[dict[str, Row]]:
        """Nobody wins where the optimum is disproved. Only a gap judges an outside solver like a method."""
        return [
            {label: row for label, row in rows.items() if self.fair or not row.solver}
            for instance, rows in zip(self.instances, self.rows, strict=True)
            if not instance.disproof
        ]

    @property
    def doubt(self) -> str | None:
        """Why its times can name no winner."""
        return doubt([row for rows in self.judged for row in rows.values() if arrived(row)], self.machine)

    @property
    def uneven(self) -> bool:
        """Whether some method lacks a seed, as after `--add`."""
        return any(len(rows) < len(self.labels) for rows in self.rows)

    def apart(self) -> list["Contest"]:
        """One for each seed."""
        return [
            replace(self, title=instance.instance, instances=[instance], rows=[rows])
            for instance, rows in zip(self.instances, self.rows, strict=True)
        ]

    def of(self, label: str) -> list[Row]:
        return [rows[label] for rows in self.rows if label in rows]

    def outcome(self, label: str) -> str:
        """In a word, how its runs that did not arrive ended most often."""
        missed = Counter(row.status for row in self.of(label) if not arrived(row))
        return STATUSES[missed.most_common(1)[0][0] if missed else "converged"]

    def costs(self, label: str, measure: Measure) -> list[float]:
        return [measure.cost(rows[label]) for rows in self.judged if label in measure.field(rows)]

    def medians(self, measure: Measure) -> dict[str, float]:
        """Least first, of those that arrived on most seeds. A miss counts as slower than any arrival."""
        found = {label: median(self.costs(label, measure) or [math.inf]) for label in self.labels}
        return {
            label: found[label] for label in sorted(found, key=found.__getitem__) if found[label] < math.inf
        }

    def wins(self, one: str, other: str, measure: Measure) -> int:
        """On how many seeds one is ahead of the other."""
        return sum(measure.ahead(rows[one], rows[other], rows.values()) for rows in self.shared(one, other))

    def shared(self, one: str, other: str) -> list[dict[str, Row]]:
        return [rows for rows in self.judged if one in rows and other in rows]

    def beats(self, one: str, other: str, measure: Measure) -> bool:
        won, lost, seeds = (
            self.wins(one, other, measure),
            self.wins(other, one, measure),
            self.shared(one, other),
        )
        if len(self.judged) == 1 or not won:
            return bool(won)
        if won == len(seeds) and all(FACTOR * measure.cost(r[one]) <= measure.cost(r[other]) for r in seeds):
            return True
        # The two-sided sign test.
        return 2 * sum(math.comb(won + lost, k) for k in range(lost + 1)) < CHANCE * (1 << won + lost)

    def leaders(self, measure: Measure) -> list[str]:
        """Those that nobody beats, least first. More than one is a tie."""
        if measure.timed and self.doubt:
            return []
        field = list(self.medians(measure))
        return [label for label in field if not any(self.beats(other, label, measure) for other in field)]

    def bold(self, measure: Measure) -> set[str]:
        """The leaders that arrived on every seed, if there was anyone to lead."""
        if sum(bool(self.costs(label, measure)) for label in self.labels) < 2:
            return set()
        return {label for label in self.leaders(measure) if max(self.costs(label, measure)) < math.inf}


def contests_of(experiment: Experiment, machine: str) -> list[Contest]:
    labels, runs = run_labels(experiment), experiment.by_instance()
    groups: dict[str, list[Instance]] = {}
    for instance in experiment.instances:
        if instance.instance in runs:
            rest = sorted((key, value) for key, value in instance.settings.items() if key != "seed")
            groups.setdefault(repr([rest, _seedless(instance)]), []).append(instance)
    titles = [_seedless(group[0]) or experiment.config["problem"] for group in groups.values()]
    return [
        Contest(
            title if len(group) > 1 and titles.count(title) == 1 else group[0].instance,
            group,
            [{labels[run.row.run]: run.row for run in runs[instance.instance]} for instance in group],
            machine,
            experiment.fair,
        )
        for title, group in zip(titles, groups.values(), strict=True)
    ]


def measure_of(experiment: Experiment) -> Measure:
    """What ranks its methods, beside time."""
    return work_of(run.row for run in experiment.runs) if experiment.fair else ITERATIONS


def _seedless(instance: Instance) -> str:
    return re.sub(r"^seed=[^,]*(, )?|, seed=[^,]*", "", instance.instance)
