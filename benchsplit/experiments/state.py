"""What is known of one instance while an experiment runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from benchsplit.experiments.config.experiment import Config
from benchsplit.experiments.inspection import Inspection
from benchsplit.experiments.measure import Measured
from benchsplit.experiments.plan import PlannedInstance, PlannedRun
from benchsplit.methods import DEFAULT_METHODS, find_method
from benchsplit.records.model import Absence, Reference, Run
from benchsplit.records.row import Row


@dataclass
class Description:
    """What a problem says of itself as soon as it is built."""

    facts: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    states_optimum: bool = False


@dataclass(eq=False)
class InstanceState:
    """One instance with its planned runs. Each stage of the experiment fills in more of it."""

    config: Config
    instance: PlannedInstance
    planned: list[PlannedRun]
    among_problems: bool = False  # whether the same command runs other problems too

    # With a tuning seed, methods are tuned on one extra instance, and scored on the others.
    only_tunes: bool = False  # whether this is that extra instance
    tuned_on: "InstanceState | None" = None  # the extra instance that serves this one

    description: Description = field(default_factory=Description)
    inspection: Inspection | None = None
    absences: list[Absence] = field(default_factory=list)  # the methods that do not apply
    reference: Reference | None = None  # the optimum
    done: dict[PlannedRun, Measured] = field(default_factory=dict)
    store_keys: dict[PlannedRun, str] = field(default_factory=dict)
    skipped_because: str | None = None  # set if it turns out to have no optimum to measure a gap from
    broken: bool = False  # whether its set-up failed, so that all of its runs have failed

    @property
    def title(self) -> str:
        """Its name in progress messages. A label such as "seed=0" does not tell one problem from another."""
        problem, label = self.instance.problem, self.instance.label
        if self.among_problems and label != problem:
            return f"{problem}, {label}"
        return label

    @property
    def methods_were_named(self) -> bool:
        """Whether the user chose the methods, and did not leave them to the defaults."""
        return self.config.options.methods is not None

    def pending(self) -> list[PlannedRun]:
        return [planned for planned in self.planned if planned not in self.done]

    def wanted(self) -> list[PlannedRun]:
        """The planned runs, without the default methods that this instance has no use for.

        Some methods run by default only if the problem has a linear operator K. Others run by default only
        if its B is Lipschitz and not cocoercive.
        """
        if self.methods_were_named:
            return self.planned
        parts_by_form = self.inspection.parts if self.inspection else []
        has_linear_operator = any("linear" in parts for parts in parts_by_form)
        b_is_only_lipschitz = not all("cocoercive" in parts for parts in parts_by_form)

        def is_wanted(planned: PlannedRun) -> bool:
            if planned.method in DEFAULT_METHODS:
                return True
            return has_linear_operator if find_method(planned.method).linear else b_is_only_lipschitz

        return list(filter(is_wanted, self.planned))

    def tuning_of(self, planned: PlannedRun) -> Measured | None:
        """The result of tuning this run on the extra instance, if it was tuned there."""
        return None if self.tuned_on is None else self.tuned_on.done.get(planned)

    @property
    def needs_optimum(self) -> bool:
        """Whether any run or tuning stops at a gap, which is measured from the optimum."""
        return any(planned.tol is None or planned.needs_tuning for planned in self.planned)

    def finish(self, planned: PlannedRun, measured: Measured) -> None:
        """Keep a run's result. Its solution may be large, so that is kept only if it is to be saved."""
        if not self.config.options.save_solutions:
            measured.run.solution = {}
        self.done[planned] = measured

    def fail(self, runs: Sequence[PlannedRun], message: str) -> None:
        for planned in runs:
            self.done[planned] = Measured(Run(Row(status="failed", message=message)))

    def give_up(self, message: str) -> None:
        self.broken = True
        self.fail(self.planned, message)

    def tell(self, say: Callable[[str], None], remarks: list[str]) -> None:
        """Pass on remarks about this instance, each under the name of its data file or under its title."""
        source = self.instance.sources.get("dataset")
        subject = source.name if source else self.title
        for remark in remarks:
            say(f"{subject}: {remark}")

    @property
    def better_optimum(self) -> Reference | None:
        """Of the feasible points with which runs have beaten the optimum, the one that beat it by most."""
        if self.reference is None or self.reference.optimum is None:
            return None
        old_value = self.reference.optimum

        def improvement(better: Reference) -> float:
            assert better.optimum is not None
            return abs(better.optimum - old_value)

        found = [done.better_optimum for done in self.done.values() if done.better_optimum is not None]
        return max(found, key=improvement, default=None)

    @property
    def disproof(self) -> str | None:
        """A message on how the optimum was shown to be wrong, if a run has beaten it."""
        better = self.better_optimum
        if better is None or self.reference is None:
            return None
        if self.reference.estimated:
            kind = "estimated"
            advice = (
                "Runs also beat each improved estimate. Check that the problem has a solution, and if you "
                "know its optimal value, give that as `optimum`."
            )
        else:
            kind = "stated"
            advice = "Correct the problem's `optimum`."
        return (
            f"The {kind} optimum of {self.instance.label}, {self.reference.optimum:.10g}, is wrong: a "
            f"feasible point has the objective {better.optimum:.10g}. No method is ranked on it. {advice}"
        )
