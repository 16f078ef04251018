"""Tables 1 and 2: narrow, with the published values beside ours, and wide, in the paper's own shape."""

from collections.abc import Callable
from typing import NamedTuple

from benchsplit.paper.published import TABLE_NUMBERS
from benchsplit.paper.terms import DELTA_R, METRICS, PAPER_METHOD_NAMES
from benchsplit.records.row import Row
from benchsplit.report.comparison import Comparison
from benchsplit.report.measures import TIME
from benchsplit.report.spec import Column, Table, with_aside
from benchsplit.report.tables.definitions import column_definition, method_definitions, status_definitions
from benchsplit.report.tables.notes import essential_notes, short_notes, step_marks
from benchsplit.report.tables.summaries import cost_cells
from benchsplit.report.view import View
from benchsplit.report.wording import ABSENT, count, joined, number, percent, setting, step_size

_STEP_AND_RELAXATION = (
    "γ/β is the step size, which is just below each method's published bound, and λ is the relaxation."
)


def _two_decimals(value: float | None) -> str:
    return f"{value:.2f}" if value is not None and 1 <= value < 1e6 else number(value)


class _PaperColumn(NamedTuple):
    heading: str
    name: str  # in summary.csv
    write: Callable[[float | None], str]  # with as many digits as the paper has


_TIME = _PaperColumn("Time (s)", "time_s", _two_decimals)
_ITERATIONS = _PaperColumn("Iterations", "iterations", count)
_COLUMNS = {
    "portfolio": (_TIME, _ITERATIONS, _PaperColumn("Merit", "merit", number)),
    "svm": (
        _TIME,
        _PaperColumn("Accuracy", "accuracy", percent),
        _PaperColumn("Margin", "margin", _two_decimals),
    ),
}


def paper_tables(view: View) -> list[Table]:
    """Table 1 or Table 2, in both of its layouts. An experiment over several seeds gets neither."""
    if view.seeded:
        return []
    has_published_values = any(view.annotation.published(row) for row in view.rows)
    compared = [_compared_table(view)] if has_published_values else []
    return [*compared, _table_in_the_papers_shape(view)]


def _problem(view: View) -> str:
    return str(view.experiment.config["problem"])


def _compared_table(view: View) -> Table:
    """A row for each run, which keeps it narrow enough for any page."""
    problem = _problem(view)
    columns = [Column("Method", "word"), Column("γ/β", spare=1)]
    columns += [Column(column.heading) for column in _COLUMNS[problem]]
    columns.append(Column("Gap", spare=2))

    groups = {}
    for comparison, name in zip(view.comparisons, _instance_names(view), strict=True):
        rows = [_compared_row(view, comparison, label) for label in comparison.labels]
        groups[name] = rows + _optimum_row(view, comparison)

    opening = "The paper's values are in brackets. Its times were measured on another machine."
    first_notes = [" ".join([opening, *_about_iteration_limits(view)]), _definitions(view)]
    return Table(
        f"table{TABLE_NUMBERS[problem]}-compared",
        f"{view.title}, beside the published values",
        columns,
        groups,
        [*first_notes, *essential_notes(view)],
        on_screen=False,
        folded="Beside the published values",
        group_column="Portfolio" if problem == "portfolio" else "Data set",
        short_notes=first_notes + _caveats(view),
    )


def _caveats(view: View) -> list[str]:
    """The short notes of any table of these runs, without the definitions that this one has already."""
    defined = method_definitions([view], view.rows) + status_definitions(view.rows)
    return [note for note in short_notes(view, []) if note not in defined]


def _compared_row(view: View, comparison: Comparison, label: str) -> list[str]:
    row = comparison.rows[0][label]
    published = view.annotation.published(row)
    cells = [view.legend(label), step_size(row.step_over_beta) + step_marks([row])]
    for column in _COLUMNS[_problem(view)]:
        ours, theirs = _measured(view, comparison, label, column), published.get(column.name)
        cells.append(ours if theirs is None else with_aside(ours, column.write(theirs)))
    return [*cells, view.gap_cell(row.gap)]


def _optimum_row(view: View, comparison: Comparison) -> list[list[str]]:
    """The metrics of the exact solution, if they are known. They show how far the runs are from it."""
    instance = comparison.instances[0]
    if instance.reference is None or not instance.reference.metrics or instance.disproof:
        return []
    metrics = instance.reference.metrics
    cells = [one.write(metrics[one.name]) if one.name in metrics else "" for one in _COLUMNS[_problem(view)]]
    return [["optimum", "", *cells, ""]]


def _table_in_the_papers_shape(view: View) -> Table:
    problem = _problem(view)
    columns, rows = _shape_of_table_1(view) if problem == "portfolio" else _shape_of_table_2(view)
    notes = [_methods_and_metrics(view), *_about_steps(view), *_about_iteration_limits(view)]
    notes += essential_notes(view)
    name = f"table{TABLE_NUMBERS[problem]}-paper"
    return Table(name, view.title, columns, {"": rows}, notes, on_screen=False, folded="In the paper's shape")


def _shape_of_table_1(view: View) -> tuple[list[Column], list[list[str]]]:
    """A row for each δr, and a group of columns for each method."""
    columns = [Column("Portfolio", "word")]
    for label in view.styles:
        columns += [
            Column(column.heading, group=_method_heading(view, label)) for column in _COLUMNS["portfolio"]
        ]
    rows = []
    for comparison, name in zip(view.comparisons, _instance_names(view), strict=True):
        rows.append([name, *(cell for label in view.styles for cell in _cells(view, comparison, label))])
    return columns, rows


def _shape_of_table_2(view: View) -> tuple[list[Column], list[list[str]]]:
    """A row for each method, and a group of columns for each data set."""
    columns = [Column("Method", "word")]
    for comparison in view.comparisons:
        training_rows = comparison.of(comparison.labels[0])[0].settings.get("train_size")
        group = (
            f"{comparison.title} ({count(training_rows)} training rows)"
            if training_rows
            else comparison.title
        )
        columns += [Column(column.heading, group=group) for column in _COLUMNS["svm"]]
    rows = []
    for label in view.styles:
        cells = [cell for comparison in view.comparisons for cell in _cells(view, comparison, label)]
        rows.append([_method_heading(view, label), *cells])
    return columns, rows


def _instance_names(view: View) -> list[str]:
    """Such as "δr=1.5" if that alone tells the instances apart, and otherwise their full titles."""
    deltas = [comparison.instances[0].settings.get("delta_r") for comparison in view.comparisons]
    if None not in deltas and len(set(deltas)) == len(deltas):
        return [f"δr={setting(delta)}" for delta in deltas]
    return [comparison.title for comparison in view.comparisons]


def _method_heading(view: View, label: str) -> str:
    """The method's name, with a mark if its step has no guarantee of convergence."""
    return view.legend(label) + step_marks([row for row in view.rows if view.labels[row.run] == label])


def _cells(view: View, comparison: Comparison, label: str) -> list[str]:
    return [_measured(view, comparison, label, column) for column in _COLUMNS[_problem(view)]]


def _measured(view: View, comparison: Comparison, label: str, column: _PaperColumn) -> str:
    row: Row | None = comparison.rows[0].get(label)
    if row is None:
        return ABSENT
    if column is _TIME:
        return cost_cells(comparison, TIME)[label]
    if column is _ITERATIONS:
        return cost_cells(comparison, view.work)[label]
    return column.write(row.metrics.get(column.name))


def _definitions(view: View) -> str:
    return f"{_methods_and_metrics(view)} {_STEP_AND_RELAXATION} {column_definition(view, 'Gap')}"


def _methods_and_metrics(view: View) -> str:
    ran = {row.method for row in view.rows}
    sentences = [f"{method} is {phrase}." for method, phrase in PAPER_METHOD_NAMES.items() if method in ran]
    if _problem(view) == "portfolio":
        sentences.append(DELTA_R)
    return " ".join([*sentences, *METRICS[_problem(view)].values()])


def _about_steps(view: View) -> list[str]:
    steps = dict.fromkeys(f"{step_size(row.step_over_beta)}β" for row in view.rows if row.step_over_beta)
    if not steps:  # every run failed
        return []
    return [
        f"λ is the relaxation. The step sizes are just below the published bounds: {joined(list(steps))}."
    ]


def _about_iteration_limits(view: View) -> list[str]:
    stopped = [row for row in view.rows if row.status == "max_iter"]
    if not stopped:
        return []
    limits = dict.fromkeys(f"{count(row.iterations)} on {row.instance}" for row in stopped)
    who = "No run converged" if len(stopped) == len(view.rows) else "Some runs did not converge"
    return [f"{who} within the iteration limit, which is {joined(list(limits), 4)}."]
