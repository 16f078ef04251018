"""The records that pass from the experiments to the report."""

import hashlib
import unicodedata
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from benchsplit.records.certificates import Proof, Rate, StepRange
from benchsplit.records.row import Row, Status

_SLUG_BYTES = 60  # a file's name joins several slugs, and may have 255 bytes

MADE_IN_PYTHON = "  # with objects that were made in Python"  # ends a command that no shell could repeat

Columns: TypeAlias = dict[str, list[Any]]
Picture: TypeAlias = list[Any]  # numbers to draw as a curve, or rows of them to draw as an image


@dataclass
class Trial:
    """One step size that tuning tried. Its status is max_iter if it was stopped for being too slow to win."""

    step: float
    status: Status
    iterations: int
    calls: int | float
    time_s: float
    gap: float | None
    parameters: dict[str, Any] = field(default_factory=dict)
    relax: float | None = None  # None in a folder from before λ could be tuned


@dataclass
class Draw:
    """One of the runs of a random method, which differ only in their random numbers."""

    status: Status
    iterations: int
    passes: float
    time_s: float
    gap: float | None
    trace: Columns = field(default_factory=dict)


@dataclass
class Run:
    """A method or an outside solver on one instance."""

    row: Row
    trace: Columns = field(default_factory=dict)  # empty for a failed run and for an outside solver
    trials: list[Trial] = field(default_factory=list)
    solution: Columns = field(default_factory=dict)
    picture: Picture = field(default_factory=list)
    draws: list[Draw] = field(default_factory=list)  # every draw of a random method. The row is their median
    code: str | None = None  # a hash of a plug-in's code. None for a bundled method, and before format 4


@dataclass
class Reference:
    """An instance's optimum, and a dual bound that shows its accuracy."""

    optimum: float | None
    source: str  # what found it, or why there is none
    lower_bound: float | None = None
    metrics: dict[str, float | None] = field(default_factory=dict)  # at the optimum
    estimated: bool = False
    scale: float | None = None  # what the gap divides by, if that is not |optimum|


@dataclass
class DataFile:
    """The data file of an instance, and who is credited with it."""

    name: str
    sha256: str
    credit: str


@dataclass
class Instance:
    """A problem with one value for each of its settings."""

    instance: str  # its label
    settings: dict[str, Any]
    data: DataFile | None = None
    reference: Reference | None = None  # None if it could not be built
    notes: list[str] = field(default_factory=list)
    disproof: str | None = None  # how a run showed its optimum to be wrong. No method is then ranked on it
    pictures: dict[str, Picture] = field(default_factory=dict)  # to draw beside the answers
    content: str | None = None  # a hash of its data and of its operators' values, which shows any change


@dataclass
class Absence:
    """A method that does not apply to an instance."""

    method: str
    instance: str
    reason: str


@dataclass
class Experiment:
    """The instances of one problem, and every run on them."""

    name: str
    title: str
    config: dict[str, Any]  # with every default filled in; it runs as a config file
    metrics: list[str]  # the problem's own columns
    curves: list[str]  # the columns of the traces that the report plots
    instances: list[Instance]
    runs: list[Run]
    skipped: list[str]  # sentences on whatever was left out
    absences: list[Absence] = field(default_factory=list)
    first_crossings: bool = False  # format 1 stopped a fair run when its gap first fell below the target
    saved_columns: list[str] | None = None  # the columns of the summary, if it is from an older format
    symbols: dict[str, str] = field(default_factory=dict)  # for settings and metrics, such as δr for delta_r
    percentages: list[str] = field(default_factory=list)  # the metrics to show as percentages

    @property
    def fair(self) -> bool:
        return bool(self.config["protocol"] == "fair")

    def by_instance(self) -> dict[str, list[Run]]:
        groups: dict[str, list[Run]] = {}
        for run in self.runs:
            groups.setdefault(run.row.instance, []).append(run)
        return groups

    def summary(self) -> list[dict[str, Any]]:
        rows = [run.row.flat() for run in self.runs]
        if self.saved_columns is None:
            return rows
        return [{key: row[key] for key in self.saved_columns if key in row} for row in rows]


@dataclass
class Environment:
    """The software and the machine that made the results."""

    date: str
    versions: dict[str, str]
    system: str
    cpu: str
    cores: int | None
    blas: list[str]
    threads: int | None  # None where the BLAS does not say

    @property
    def machine(self) -> str:
        """The machine and the versions in one line. Two runs' times compare only if this is the same."""
        software = ", ".join(f"{name} {self.versions.get(name)}" for name in ("benchsplit", "numpy", "scipy"))
        return f"{self.cpu}, {self.cores} cores, {self.system}, Python {self.versions['python']}, {software}"


@dataclass
class Results:
    """All that a result folder holds."""

    command: str
    environment: Environment
    experiments: list[Experiment] = field(default_factory=list)
    step_ranges: list[StepRange] = field(default_factory=list)
    rates: list[Rate] = field(default_factory=list)
    proofs: list[Proof] = field(default_factory=list)
    theory: dict[str, Any] = field(default_factory=dict)  # numerical checks of theorems
    left_out: list[str] = field(default_factory=list)  # the parts of the paper that this command did not run
    ranked: bool = False  # whether the experiments, or the data files of one, make one ranking
    evidence: dict[str, Any] = field(default_factory=dict)  # by file: its text, or data to save as JSON

    @property
    def runs(self) -> list[Run]:
        return [run for experiment in self.experiments for run in experiment.runs]

    def summary(self) -> list[dict[str, Any]]:
        """The rows of summary.csv: the runs, or if there are none, the answers of `certify` or `prove`."""
        rows = [row for experiment in self.experiments for row in experiment.summary()]
        if not rows:
            rows += [step_range.flat() for step_range in self.step_ranges]
            rows += [rate.flat() for rate in self.rates]
            rows += [proof.flat() for proof in self.proofs]
        return rows


def slug(name: str) -> str:
    """A user's name as part of a file name that is safe on every system: "S&P 500" becomes "S-P-500"."""
    kept = "".join(char if _is_safe(char) else " " for char in unicodedata.normalize("NFC", name))
    joined = "-".join(kept.split()).strip("-+")
    shortened = joined.encode()[:_SLUG_BYTES].decode(errors="ignore")
    return shortened or hashlib.sha256(name.encode(errors="replace")).hexdigest()[:8]


def _is_safe(char: str) -> bool:
    is_letter_accent_or_digit = unicodedata.category(char)[0] in "LMN"  # of any script
    return is_letter_accent_or_digit or char in "_+"
