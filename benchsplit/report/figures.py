"""A chart as PNG and PDF, sized for the text width of a paper."""

import math
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from benchsplit.report.spec import Chart, Layout, Panel, Series
from benchsplit.report.wording import setting

_SETTINGS: dict[Any, Any] = {
    "font.size": 8.5, "axes.titlesize": 9, "axes.spines.top": False, "axes.spines.right": False,
    "axes.grid": True, "axes.axisbelow": True, "grid.color": "#e4e4e4", "grid.linewidth": 0.6,
    "lines.linewidth": 1.2, "lines.markersize": 4.5, "legend.frameon": False, "legend.handlelength": 3.2,
    "pdf.fonttype": 42, "text.usetex": False,
}  # fmt: skip
_DASHES: dict[str, Any] = {
    "solid": "-", "dash": (0, (4, 1.5)), "dot": (0, (1, 1.5)), "dashdot": (0, (4, 1.5, 1, 1.5)),
    "longdash": (0, (8, 2)), "longdashdot": (0, (8, 2, 1, 2)),
}  # fmt: skip
_MARKERS = {
    "circle": "o", "square": "s", "triangle-up": "^", "triangle-down": "v", "diamond": "D", "cross": "P",
    "star": "*", "x": "X", "pentagon": "p", "hexagon": "h", "triangle-left": "<",
    "triangle-right": ">", "diamond-tall": "d", None: "",
}  # fmt: skip
_MARKERS_PER_CURVE = 6
_MAX_LEGEND = 24


def styled(chart: Chart) -> Figure:
    with matplotlib.rc_context(_SETTINGS):
        return draw(chart)


def save(chart: Chart, folder: Path, layout: Layout) -> None:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings(action="ignore"):  # such as missing glyphs
        figure = draw(chart)
        figure.savefig(folder / f"{chart.name}.png", dpi=160, metadata={"Software": None})
        figure.set_layout_engine("none")  # the first save has settled it
        figure.savefig(folder / f"{chart.name}.pdf", metadata={"CreationDate": None})


def draw(chart: Chart) -> Figure:
    columns = min(2, len(chart.panels))
    rows = math.ceil(len(chart.panels) / columns)
    labels = list(dict.fromkeys(series.label for panel in chart.panels for series in panel.series))[
        :_MAX_LEGEND
    ]
    across = max(1, min(len(labels), (38 * columns + 30) // (max(map(len, labels)) + 8)))
    height = (2.35 if columns > 1 else 3.2) * rows + 0.2 * math.ceil(len(labels) / across) + 0.1
    figure = Figure((7.0 if columns > 1 else 5.0, height), layout="constrained")
    handles: dict[str, Any] = {}
    for position, panel in enumerate(chart.panels, start=1):
        handles = _draw_panel(figure.add_subplot(rows, columns, position), panel) | handles
    figure.legend(
        [handles[label] for label in labels], map(_literal, labels), loc="outside lower center", ncols=across
    )
    return figure


def _draw_panel(axes: Axes, panel: Panel) -> dict[str, Any]:
    axes.set_title(_literal(panel.title if len(panel.title) <= 50 else f"…{panel.title[-49:]}"), loc="left")
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    handles: dict[str, Any] = {}
    for position, series in enumerate(panel.series):
        handles.setdefault(series.label, _draw_series(axes, series, panel, position / len(panel.series)))
    for axis, log, values in (
        (axes.xaxis, panel.log_x, axes.dataLim.intervalx),
        (axes.yaxis, panel.log_y, axes.dataLim.intervaly),
    ):
        if log and values[1] > 0:
            axes.set(**{f"{'x' if axis is axes.xaxis else 'y'}scale": "log"})
            axis.set_minor_formatter(NullFormatter())
            if (ratio := values[1] / (values[0] or 1e-300)) < 100:  # too narrow for powers of ten alone
                axis.set_major_locator(MaxNLocator(5) if ratio < 5 else LogLocator(subs=(1, 3)))
                axis.set_major_formatter(FuncFormatter(lambda value, _: setting(value)))
        else:
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    return handles


def _draw_series(axes: Axes, series: Series, panel: Panel, phase: float) -> Any:
    style = series.style
    if series.shape == "band":
        axes.margins(0)
        return axes.fill_between(series.x, series.lower, series.y, color=style.colour, linewidth=0.8)
    if series.shape == "bar":
        return axes.vlines(series.x, series.lower, series.y, color=style.colour, linewidth=3)
    look: dict[str, Any] = {
        "color": style.colour,
        "linestyle": _DASHES[style.dash],
        "marker": _MARKERS[style.marker],
        "markerfacecolor": "white" if style.hollow else style.colour,
    }
    if series.shape == "curve":
        look["markevery"] = _spaced(series, panel.log_x, phase)
    elif series.shape == "marks":
        look["linestyle"] = ""
    elif series.shape == "stairs":
        look["drawstyle"] = "steps-post"
    elif series.shape == "cut":
        look |= {
            "linestyle": "",
            "marker": r"$\uparrow$",
            "markerfacecolor": style.colour,
            "markeredgewidth": 0.4,
            "markersize": 6,
        }
    return axes.plot(series.x, series.y, **look)[0]


def _spaced(series: Series, log_x: bool, phase: float) -> list[int]:
    """Where markers go: evenly along the axis, and staggered so that equal curves both show."""
    x = np.log(np.maximum(series.x, 1e-300)) if log_x else np.array(series.x)
    shares = (np.arange(_MARKERS_PER_CURVE) + 0.3 + 0.7 * phase) / _MARKERS_PER_CURVE
    return sorted(set(np.searchsorted(x, x[0] + shares * (x[-1] - x[0])).clip(0, len(x) - 1).tolist()))


def _literal(text: str) -> str:
    return text.replace("$", r"\$")
