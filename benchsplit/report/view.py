"""An experiment as the report sees it, with the labels, styles and costs that its tables and charts share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from benchsplit.core.counting import COUNTS
from benchsplit.records.model import Experiment, Instance, Run
from benchsplit.records.row import Row
from benchsplit.report.charts.styles import Looks
from benchsplit.report.comparison import Comparison, comparisons_of
from benchsplit.report.labels import legend, run_labels
from benchsplit.report.measures import Measure, solved, work_of
from benchsplit.report.spec import Style, Table
from benchsplit.report.wording import LARGE_GAP, amount, gap, percent, quantity, scientific, setting

# The tables decide for themselves when to show these counts. Any other count gets a column if a run has it.
_USUAL_COUNTS = "forward_calls", "value_calls", "passes", "resolvent_calls"
AUTOMATIC_STEP_RULES = "max", "auto", "tune", "certified"  # these give each method a step size of its own


@dataclass(frozen=True)
class Annotation:
    """What the records do not hold: descriptions of the methods and metrics, and any published results.

    Attributes:
        table: The name for the files of the experiment's table.
        figure: The name for the files of its convergence figure.
        number: The number of that table and that figure in the publication.
        published: Gives the published values for a run, by column.
        quantities: Labels for the axes, by column.
        objectives: The metrics that tend to the optimal value.
        tables: Gives further tables, in the publication's own shape.
        methods: What each method, suffix or outside solver is, by name. Each phrase completes "NAME is …".
        metrics: A sentence that defines each metric, by column.
        remarks: Gives sentences that follow the experiment's finding.
    """

    table: str | None = None
    figure: str | None = None
    number: int | None = None
    published: Callable[[Row], Mapping[str, float]] = lambda _: {}
    quantities: dict[str, str] = field(default_factory=dict)
    objectives: tuple[str, ...] = ()
    tables: Callable[["View"], list[Table]] = lambda _: []
    methods: Mapping[str, str] = field(default_factory=dict)
    metrics: Mapping[str, str] = field(default_factory=dict)
    remarks: Callable[["View"], list[str]] = lambda _: []

    def numbered(self, kind: str, title: str) -> str:
        """A title with the publication's number before it, if there is one."""
        return title if self.number is None else f"{kind} {self.number}. {title}"


@dataclass(frozen=True)
class View:
    """One experiment of a result folder.

    Attributes:
        experiment: Its records.
        machine: The machine on which the folder was last written.
        looks: The colour, dash and marker of every method in the folder.
        annotation: What is known about it from outside the records.
        command: The command that made the folder. The advice on what to try next starts from it.
    """

    experiment: Experiment
    machine: str
    looks: Looks
    annotation: Annotation
    command: str = ""

    @cached_property
    def rows(self) -> list[Row]:
        return [run.row for run in self.experiment.runs]

    @cached_property
    def method_rows(self) -> list[Row]:
        """The rows without those of outside solvers."""
        return [row for row in self.rows if not row.solver]

    @cached_property
    def runs(self) -> dict[str, Run]:
        """The runs, by name."""
        return {run.row.run: run for run in self.experiment.runs}

    @cached_property
    def labels(self) -> dict[str, str]:
        """Each run's label, by the run's name."""
        return run_labels(self.experiment)

    @cached_property
    def rows_by_label(self) -> dict[str, list[Row]]:
        rows: dict[str, list[Row]] = {}
        for row in self.rows:
            rows.setdefault(self.labels[row.run], []).append(row)
        return rows

    def legend(self, label: str) -> str:
        """What a figure calls a method: its label, with every setting in which the methods differ."""
        return self._legends[label]

    @cached_property
    def _legends(self) -> dict[str, str]:
        return {label: legend(label, rows, self.rows) for label, rows in self.rows_by_label.items()}

    @cached_property
    def styles(self) -> dict[str, Style]:
        """How each method is drawn, by label."""
        return self.looks.of(self.experiment)

    @cached_property
    def comparisons(self) -> list[Comparison]:
        return comparisons_of(self.experiment, self.machine)

    @cached_property
    def work(self) -> Measure:
        """The count by which the methods are compared: oracle calls, passes or iterations."""
        return work_of(self.experiment)

    @cached_property
    def further_counts(self) -> dict[str, str]:
        """The headings of any other counts that some run has, such as products with K, by column."""
        return {
            name: kind.heading
            for name, kind in COUNTS.items()
            if name not in _USUAL_COUNTS and any(getattr(row, name) for row in self.rows)
        }

    @cached_property
    def seeded(self) -> bool:
        """Whether any setting was run on several seeds."""
        return any(len(comparison.instances) > 1 for comparison in self.comparisons)

    @cached_property
    def random(self) -> bool:
        """Whether any method was run on several draws of its random numbers."""
        return any((row.draws or 1) > 1 for row in self.rows)

    @property
    def all_solved(self) -> bool:
        return all(solved(row) for row in self.rows)

    @property
    def estimated(self) -> bool:
        """Whether any optimum is only an estimate."""
        return any(is_estimate(instance) for instance in self.experiment.instances)

    @property
    def timed_elsewhere(self) -> bool:
        """Whether any run was timed on another machine, or with other versions of the software."""
        return any(was_timed_elsewhere(row, self.machine) for row in self.rows)

    @property
    def disproofs(self) -> list[str]:
        """A warning for each instance whose optimum a run showed to be wrong."""
        return [instance.disproof for instance in self.experiment.instances if instance.disproof]

    @property
    def title(self) -> str:
        experiment = self.experiment
        if experiment.first_crossings:  # these runs stopped as soon as their gap first fell to the target
            return f"{experiment.title}, fair protocol (first crossings)"
        if experiment.fair:
            return f"{experiment.title}, fair protocol"
        if self._has_equal_steps:
            return f"{experiment.title}, equal steps"
        return experiment.title

    @property
    def _has_equal_steps(self) -> bool:
        methods = {row.method for row in self.method_rows}
        rules = {row.step_rule for row in self.method_rows}
        return len(methods) > 1 and len(rules) == 1 and rules.isdisjoint(AUTOMATIC_STEP_RULES)

    @property
    def target(self) -> str:
        """What a run must reach, in words."""
        config = self.experiment.config
        if not self.experiment.fair:
            return f"a relative residual of {setting(config['tol'])}"
        target = f"a gap of {setting(config['gap'])}"
        return f"{target} to an estimated optimum" if self.estimated else target

    def heading(self, name: str) -> str:
        """What a table calls one of the problem's metrics."""
        return self.experiment.symbols.get(name) or quantity(name)

    def axis(self, name: str) -> str:
        """What a figure calls a column of the traces."""
        if name == "gap":
            return "Gap to the estimate" if self.estimated else "Gap to the optimum"
        if name == self.work.trace_column:
            return self.work.axis
        return self.annotation.quantities.get(name) or self.heading(name)

    def metric(self, name: str, value: float | None) -> str:
        """A value of one of the problem's metrics, as text."""
        return percent(value) if name in self.experiment.percentages else amount(value)

    def gap_cell(self, value: float | None) -> str:
        """A gap in a table. A column has one notation: "180%" if all its gaps are large, or else "4.3e-2"."""
        return gap(value) if self._all_gaps_are_large else scientific(value)

    @cached_property
    def _all_gaps_are_large(self) -> bool:
        return not any(row.gap is not None and row.gap < LARGE_GAP for row in self.rows)


def was_timed_elsewhere(row: Row, machine: str) -> bool:
    return row.time_s is not None and row.machine not in (None, machine)


def is_estimate(instance: Instance) -> bool:
    return instance.reference is not None and instance.reference.estimated


def optimum_name(instance: Instance) -> str:
    if instance.disproof:
        return "disproved optimum"
    return "estimated optimum" if is_estimate(instance) else "optimum"
