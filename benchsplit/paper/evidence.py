"""What the checks of the paper's claims share: their result, and our runs beside the published values."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from benchsplit.paper.published import published
from benchsplit.records.model import Results
from benchsplit.records.row import Row, Status
from benchsplit.report.findings import no_winner_in_time
from benchsplit.report.measures import timing_doubt
from benchsplit.report.wording import number, span

# We cannot draw the paper's random numbers, so a value agrees if it is within 25% of the published one.
RELATIVE_TOLERANCE = 0.25


class Evidence(NamedTuple):
    """What was found about one claim.

    Attributes:
        measurement: What we measured, in words.
        agreements: Whether the claim held, in each case that was tested. A case may be one portfolio, or
            one method. If there are none, the claim gets no verdict.
    """

    measurement: str
    agreements: Sequence[bool]


@dataclass(frozen=True)
class PairedRun:
    """One of our runs, with the paper's values for the same run, by column."""

    row: Row
    paper: Mapping[str, float]

    def __getitem__(self, column: str) -> float:
        """Our value. One that was not measured is NaN, and so agrees with nothing."""
        value = self.row.flat().get(column)
        return math.nan if value is None else float(value)


InstanceRuns: TypeAlias = list[PairedRun]  # the runs of all the methods on one instance


def finished_instances(
    results: Results, experiment_name: str, statuses: Sequence[Status]
) -> list[InstanceRuns]:
    """The experiment's instances on which every run ended with one of these statuses."""
    instances = []
    for experiment in results.experiments:
        if experiment.name == experiment_name:
            for runs in experiment.by_instance().values():
                if all(run.row.status in statuses for run in runs):
                    instances.append([PairedRun(run.row, published(experiment, run.row)) for run in runs])
    return instances


def with_published_values(instances: list[InstanceRuns]) -> list[InstanceRuns]:
    return [runs for runs in instances if all(run.paper for run in runs)]


def runs_of(instances: list[InstanceRuns], method: str | None = None) -> list[PairedRun]:
    """The runs of one method, or all of them."""
    return [run for runs in instances for run in runs if method in (None, run.row.method)]


def evidence_from(instances: list[InstanceRuns], check: Callable[[list[InstanceRuns]], Evidence]) -> Evidence:
    """The check's evidence, if there are any instances for it to read."""
    if not instances:
        return Evidence("The runs that it needs were left out, or did not finish.", [])
    return check(instances)


def timing_evidence_from(
    instances: list[InstanceRuns], check: Callable[[list[InstanceRuns]], Evidence], machine: str
) -> Evidence:
    """The evidence of a check that compares times, if there are instances and their times can be trusted."""
    doubt = timing_doubt([run.row for run in runs_of(instances)], machine)
    if doubt:
        return Evidence(no_winner_in_time(doubt), [])
    return evidence_from(instances, check)


def is_close(ours: float, papers: float) -> bool:
    return abs(ours / papers - 1) <= RELATIVE_TOLERANCE


def value_range(values: Iterable[float], write: Callable[[float], str] = number) -> str:
    """Such as "0.5 to 1.5"."""
    return span(write(value) for value in sorted(values))


def ratio_range(ratios: Iterable[float]) -> str:
    return value_range(ratios, lambda ratio: number(ratio, 2))
