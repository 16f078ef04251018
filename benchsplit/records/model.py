"""The records that pass from the experiments to the report."""

import re
from dataclasses import dataclass, field
from typing import Any, TypeAlias

Row: TypeAlias = dict[str, Any]
Columns: TypeAlias = dict[str, list[Any]]


@dataclass
class Run:
    row: Row  # its line of summary.csv
    trace: Columns = field(default_factory=dict)
    trials: list[Row] = field(default_factory=list)  # of the step tuning
    solution: Columns = field(default_factory=dict)


@dataclass
class Experiment:
    name: str
    title: str
    config: dict[str, Any]  # with every default filled in
    metrics: list[str]  # the problem's own columns
    curves: list[str]
    instances: list[Row]
    runs: list[Run]
    skipped: list[str]

    @property
    def fair(self) -> bool:
        return bool(self.config["protocol"] == "fair")

    def by_instance(self) -> dict[str, list[Run]]:
        groups: dict[str, list[Run]] = {}
        for run in self.runs:
            groups.setdefault(run.row["instance"], []).append(run)
        return groups


@dataclass
class Results:
    command: str
    environment: Row
    experiments: list[Experiment] = field(default_factory=list)
    step_ranges: list[Row] = field(default_factory=list)
    rates: list[Row] = field(default_factory=list)
    theory: Row = field(default_factory=dict)  # the checks of the paper's lemma and rates
    left_out: list[str] = field(default_factory=list)  # what makes a reproduction partial
    evidence: dict[str, Row] = field(default_factory=dict)  # certificates and counterexamples, by file

    @property
    def runs(self) -> list[Run]:
        return [run for experiment in self.experiments for run in experiment.runs]

    def summary(self) -> list[Row]:
        return [run.row for run in self.runs] or [*self.step_ranges, *self.rates]


def slug(name: str) -> str:
    """A user's name as part of a file name that is safe everywhere."""
    return re.sub(r"[^A-Za-z0-9_+]+", "-", name).strip("-+")[:60] or "unnamed"
