"""A chart as a matplotlib figure, and as PNG and PDF files of exactly the width that is asked for.

This file lays out the figure: its fonts, its grid of panels and its legend. `panels.py` draws each panel.
"""

import io
import math
import textwrap
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import matplotlib.style
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchsplit.core.errors import InputError, describe
from benchsplit.report.charts.styles import REFERENCE
from benchsplit.report.render.fonts import without_typesetting_tables
from benchsplit.report.render.panels import LegendEntries, draw_panel, literal
from benchsplit.report.spec import Chart, Panel, PrintOptions

_SETTINGS: dict[Any, Any] = {
    "font.size": 8.5, "axes.titlesize": "medium", "axes.spines.top": False, "axes.spines.right": False,
    "axes.grid": True, "axes.axisbelow": True, "grid.color": "#e4e4e4", "grid.linewidth": 0.6,
    "lines.linewidth": 1.2, "lines.markersize": 4.5, "legend.frameon": False, "legend.handlelength": 3.2,
    "legend.columnspacing": 1.2, "legend.handletextpad": 0.5, "legend.labelspacing": 0.35, "savefig.dpi": 160,
}  # fmt: skip
_NARROW_SETTINGS: dict[Any, Any] = {
    "font.size": 7.5, "lines.linewidth": 1.0, "lines.markersize": 4, "axes.labelpad": 2, "axes.titlepad": 4,
    "xtick.major.pad": 2, "ytick.major.pad": 2, "savefig.dpi": 300,
}  # fmt: skip
# A user's style sheet cannot change these.
_FIXED_SETTINGS: dict[Any, Any] = {
    "pdf.fonttype": 42,  # TrueType. Publishers refuse the default, which is Type 3
    "ps.fonttype": 42,  # matplotlib 3.11 reads this for a PDF too, and otherwise embeds each font twice
    "pdf.use14corefonts": False,  # they also want every font embedded
    "text.usetex": False,  # LaTeX would run any commands in a user's labels
    "savefig.bbox": None,  # cropping would change the width
    "figure.autolayout": False,  # this file lays the figure out
    "figure.constrained_layout.use": False,
}

# In inches.
_WIDTH_OF_ONE_PANEL, _WIDTH_OF_SEVERAL = 5.0, 7.0
_NARROW_BELOW = 4.5  # as in one column of a two-column article
_IMAGE_WIDTH = 1.4  # at least

_PLOT_ASPECT = 0.46  # the height of a panel's plotting area, over the panel's width
_CHARACTER_WIDTH = 0.58  # on average, as a share of the font's size
_MOST_LEGEND_ENTRIES = 36
_TALLEST_IMAGE = 2  # an image's panel is at most this many times as tall as it is wide
_Y_AXIS_WIDTH = 5  # of the vertical axis's ticks and label, in multiples of the font's size

# In characters: the sample line beside a legend's label, without and with the legend's own margins.
_SAMPLE_WIDTH, _SAMPLE_AND_MARGINS = 6, 9


class _NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        """With this method, a notebook shows the figure even if pyplot has not been imported."""
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=110)
        return file.getvalue()


class _PanelGrid(NamedTuple):
    rows: int
    columns: int
    row_height: float  # in inches


def styled(chart: Chart) -> Figure:
    """A figure for the caller to change or save. It is not known to pyplot."""
    with matplotlib.rc_context(_SETTINGS | _FIXED_SETTINGS):
        return draw(chart)


def save(chart: Chart, folder: Path, options: PrintOptions) -> None:
    """Write NAME.png and NAME.pdf. They hold no date, so the same chart gives the same files."""
    is_narrow = options.width is not None and options.width < _NARROW_BELOW
    styles: Any = [
        "default",  # keeps the machine's own matplotlibrc out of the files
        _SETTINGS | (_NARROW_SETTINGS if is_narrow else {}),
        _read_style_sheet(options.style),
        _FIXED_SETTINGS,
    ]
    # matplotlib warns of each character in a user's label that the font lacks.
    with warnings.catch_warnings(action="ignore"), matplotlib.style.context(styles):
        figure = draw(chart, options.width)
        _fix_layout(figure)
        figure.savefig(folder / f"{chart.name}.png", metadata={"Software": None})
        with without_typesetting_tables():
            figure.savefig(folder / f"{chart.name}.pdf", metadata={"CreationDate": None})


def _fix_layout(figure: Figure) -> None:
    """Place the panels once for both files. `savefig` draws a figure twice while it has a layout engine."""
    if rcParams["savefig.dpi"] != "figure":
        figure.set_dpi(rcParams["savefig.dpi"])  # the size of text depends a little on the resolution
    engine = figure.get_layout_engine()
    assert engine is not None
    engine.execute(figure)
    figure.set_layout_engine(None)  # "none" would leave a placeholder, which still counts as an engine


def draw(chart: Chart, width: float | None = None) -> Figure:
    """The chart in matplotlib's current style, with one legend under all its panels."""
    if width is None:
        width = _WIDTH_OF_SEVERAL if len(chart.panels) > 1 else _WIDTH_OF_ONE_PANEL
    grid = _panel_grid(chart.panels, width)
    panel_width, height = width / grid.columns, grid.rows * grid.row_height
    figure = _NotebookFigure((width, height), layout="constrained")

    entries: LegendEntries = {}
    for position, panel in enumerate(chart.panels, start=1):
        axes = figure.add_subplot(grid.rows, grid.columns, position)
        for label, handle in draw_panel(axes, panel, panel_width).items():
            if label != panel.title:  # the title names that curve already
                entries.setdefault(label, handle)
        _set_title(axes, panel, panel_width)

    if entries:
        legend_height = _add_legend(figure, _with_references_last(entries, chart), chart.legend_columns)
        figure.set_figheight(height + legend_height)
    return figure


def _set_title(axes: Axes, panel: Panel, panel_width: float) -> None:
    if panel.image:
        axes.set_title(_wrapped(panel.title, _characters_in(panel_width)), loc="center")
        return
    # A linear axis may have a factor such as 1e-5 above it, which the title must clear. If the title has no
    # fixed height, matplotlib moves it clear. That is slow, so every other title gets a fixed height.
    may_have_a_factor = axes.get_yscale() == "linear" and not panel.y_percent
    fixed_height = rcParams["axes.titley"] or 1.0
    height = None if may_have_a_factor else fixed_height
    beside_the_axis = panel_width - _Y_AXIS_WIDTH * _line_height()
    axes.set_title(_wrapped(panel.title, _characters_in(beside_the_axis)), loc="left", y=height)


def _panel_grid(panels: list[Panel], width: float) -> _PanelGrid:
    image = panels[0].image
    if image:
        columns = min(len(panels), max(2, int(width / _IMAGE_WIDTH)))
        aspect = min(_TALLEST_IMAGE, len(image) / len(image[0]))
        lines_of_text = 2.0  # for the title
    else:
        stacked = width < _NARROW_BELOW and len(panels) < 4  # more would be taller than a page
        columns = 1 if stacked else min(2, len(panels))
        aspect = _PLOT_ASPECT
        lines_of_text = 6.3  # for the title, the ticks and the axis's label
    row_height = aspect * width / columns + lines_of_text * _line_height()
    return _PanelGrid(math.ceil(len(panels) / columns), columns, row_height)


def _with_references_last(entries: LegendEntries, chart: Chart) -> LegendEntries:
    """As many entries as a legend holds, with the runs before lines such as the target."""
    references = {one.label for panel in chart.panels for one in panel.series if one.style == REFERENCE}
    labels = sorted(entries, key=lambda label: label in references)
    return {label: entries[label] for label in labels[:_MOST_LEGEND_ENTRIES]}


def _add_legend(figure: Figure, entries: LegendEntries, columns: int | None) -> float:
    """Add the legend, with these columns or as many as fit. Returns its height in inches."""
    characters = _characters_in(figure.get_figwidth())
    labels = [_wrapped(label, characters - _SAMPLE_AND_MARGINS) for label in entries]
    if columns is None:
        entry_width = max(len(label) for label in labels) + _SAMPLE_WIDTH
        rows = math.ceil(len(labels) / max(1, characters // entry_width))
        columns = math.ceil(len(labels) / rows)

    # Counting characters only estimates the width, so measure it, and drop a column until it fits.
    while True:
        legend = figure.legend(entries.values(), labels, loc="outside lower center", ncols=columns)
        box = legend.get_window_extent()
        if columns == 1 or box.width <= figure.bbox.width:
            return float(box.height / figure.dpi) + _line_height()
        legend.remove()
        columns -= 1


def _line_height() -> float:
    """The height of a line of text in inches, which is taken to be the font's size."""
    return float(rcParams["font.size"]) / 72


def _characters_in(inches: float) -> int:
    return int(inches / (_CHARACTER_WIDTH * _line_height()))


def _wrapped(text: str, characters: int) -> str:
    return literal(textwrap.fill(text, max(characters, 8), max_lines=3, placeholder="…"))


def _read_style_sheet(path: Path | None) -> dict[Any, Any]:
    if path is None:
        return {}
    try:
        return dict(matplotlib.rc_params_from_file(path, fail_on_error=True, use_default_template=False))
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path} is not a matplotlib style sheet. {describe(error)}") from error
