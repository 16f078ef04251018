"""What a study shows in Python: a figure of any two columns, and its tables in a notebook or as text."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from benchsplit.core.counting import COUNTS
from benchsplit.core.errors import InputError
from benchsplit.records.model import Results
from benchsplit.report.charts.curves import column, curve, wants_log
from benchsplit.report.charts.scales import with_shared_ranges
from benchsplit.report.comparison import Comparison
from benchsplit.report.outline import Outline, views_of
from benchsplit.report.render.backend import load_matplotlib
from benchsplit.report.spec import Chart, Panel, Series, Table
from benchsplit.report.view import Annotation, View
from benchsplit.report.wording import joined

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figure_of(
    results: Results, methods: Sequence[str], x: str, y: str, instance: str | None = None
) -> "Figure":
    """The traces' column `y` against their column `x`, with a panel for each instance, or for one.

    `methods` names the bundled methods, which have the same style in every figure. It does not select runs.
    """
    load_matplotlib()
    from benchsplit.report.render.figures import styled

    _require_columns(results, x, y)
    log_x = not _is_cumulative(x) and wants_log(results.runs, x)
    log_y = wants_log(results.runs, y)
    panels = []
    for view in views_of(results, methods, lambda _: Annotation()):
        for comparison in _runs_by_panel(view, x, instance):
            series = _curves(view, comparison, x, y, log_y)
            panel = Panel(comparison.title, view.axis(x), view.axis(y), series, log_x, log_y)
            if len(results.experiments) > 1:
                panel = replace(panel, title=f"{view.experiment.name}: {panel.title}")
            if series:
                panels.append(panel)
    if not panels:
        known = joined(list(dict.fromkeys(repr(run.row.instance) for run in results.runs)), 8)
        which = "No run" if instance is None else f"No run on an instance {instance!r}"
        raise InputError(f"{which} has both {x} and {y}. The instances are {known}.")
    return styled(Chart("", "", "", with_shared_ranges(panels)))


def _require_columns(results: Results, *names: str) -> None:
    columns = list(dict.fromkeys(name for run in results.runs for name in run.trace))
    if not columns:
        raise InputError("These results have no traces to draw.")
    for name in names:
        if name not in (*columns, "calls", "passes"):
            raise InputError(f"The traces have no column {name!r}. They have {joined(columns)}.")


def _is_cumulative(name: str) -> bool:
    return name in ("iteration", "time_s", "calls", *COUNTS)


def _runs_by_panel(view: View, x: str, instance: str | None) -> list[Comparison]:
    """Seeds share a panel, as a median curve, if x is cumulative. Otherwise each seed has its own panel."""
    chosen = []
    for all_seeds in view.comparisons:
        if _is_cumulative(x) and instance in (None, all_seeds.title):
            chosen.append(all_seeds)
        else:
            chosen += [one_seed for one_seed in all_seeds.by_seed() if instance in (None, one_seed.title)]
    return chosen


def _curves(view: View, comparison: Comparison, x: str, y: str, log_y: bool) -> list[Series]:
    series = []
    for label in comparison.labels:
        runs = [view.runs[row.run] for row in comparison.of(label)]
        traced = [run for run in runs if column(run.trace, x)]
        series += curve(view.legend(label), view.styles[label], traced, x, y, log_y=log_y)
    return series


def notebook_html(outline: Outline) -> str:
    """The findings and the main tables, as a fragment of HTML."""
    from benchsplit.report.render.page import templates

    return templates().get_template("notebook.html").render(outline=outline)


def plain_text(outline: Outline) -> str:
    """The main tables and the findings, with no character that could control a terminal."""
    tables = [_as_list(table) if table.prose_columns > 1 else _aligned(table) for table in outline.on_screen]
    text = "\n\n".join([*tables, outline.lead])
    return "".join(char if char.isprintable() or char == "\n" else "�" for char in text)


def _as_list(table: Table) -> str:
    """For a table of sentences, which do not fit side by side."""
    items = [f"{first} [{last}]\n  {' '.join(middle)}" for first, *middle, last in table.rows]
    return "\n".join([table.title, *items, *table.notes])


def _aligned(table: Table) -> str:
    headings = [one.heading for one in table.columns]
    widths = [max(width, len(heading)) for heading, width in zip(headings, table.widths, strict=True)]

    def line(cells: Sequence[str]) -> str:
        padded = [
            text.rjust(width) if one.kind == "number" else text.ljust(width)
            for text, one, width in zip(cells, table.columns, widths, strict=True)
        ]
        return "  ".join(padded).rstrip()

    lines = [table.title, line(headings)]
    for subheading, rows in table.groups.items():
        if subheading:
            lines.append(subheading)
        lines += [line(row) for row in rows]
    return "\n".join([*lines, *table.unbolded().notes])
