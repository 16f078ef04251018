"""What a study shows in Python: a figure of any two columns, and its tables in a notebook or as text."""

import html
from collections.abc import Sequence
from typing import TYPE_CHECKING

from benchsplit.core.errors import InputError
from benchsplit.records.model import Results
from benchsplit.report.markdown import to_markdown
from benchsplit.report.outline import Outline
from benchsplit.report.spec import Chart, Panel, Series
from benchsplit.report.styles import Looks
from benchsplit.report.wording import QUANTITIES, joined, run_labels

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figure_of(
    results: Results, methods: Sequence[str], x: str, y: str, instance: str | None = None
) -> "Figure":
    from benchsplit.report.figures import styled

    columns = list(dict.fromkeys(name for run in results.runs for name in run.trace))
    for name in (x, y):
        if name not in columns:
            raise InputError(f"The traces have no column {name!r}. They have {joined(columns) or 'none'}.")
    looks, panels = Looks(results, methods), []
    for experiment in results.experiments:
        labels, styles = run_labels(experiment), looks.of(experiment)
        for name, runs in experiment.by_instance().items():
            series = [
                Series(labels[run.row.run], styles[run.row.run], run.trace[x], run.trace[y])
                for run in runs
                if x in run.trace and y in run.trace
            ]
            if series and instance in (None, name):
                panels.append(Panel(name, x, QUANTITIES.get(y, y), series, log_y=y in QUANTITIES))
    if not panels:
        raise InputError(f"No instance named {instance!r} has both columns.")
    return styled(Chart("", "", "", panels))


def notebook_html(outline: Outline) -> str:
    return f"<pre>{html.escape(plain_text(outline))}</pre>"


def plain_text(outline: Outline) -> str:
    return "\n".join([*map(to_markdown, outline.on_screen), outline.lead])
