"""One panel of a chart on matplotlib axes: its curves, scales and ticks."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib import font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import NDArray

from benchsplit.report.charts.scales import ticks_in_a_decade
from benchsplit.report.charts.styles import REFERENCE
from benchsplit.report.spec import Panel, Series, Style
from benchsplit.report.wording import setting

LegendEntries: TypeAlias = dict[str, Any]  # for each label, the drawn object that a legend shows beside it

# From the names in a `Style` to matplotlib's. A marker that matplotlib lacks is given by its corners.
_DASHES: dict[str, Any] = {
    "solid": "-", "dash": (0, (4, 1.5)), "dot": (0, (1, 1.5)), "dashdot": (0, (4, 1.5, 1, 1.5)),
    "longdash": (0, (8, 2)), "longdashdot": (0, (8, 2, 1, 2)),
}  # fmt: skip
_MARKERS: dict[str | None, Any] = {
    "circle": "o", "square": "s", "triangle-up": "^", "triangle-down": "v", "diamond": "D", "cross": "P",
    "star": "*", "x": "X", "pentagon": "p", "hexagon": "h", "triangle-left": "<", "triangle-right": ">",
    "diamond-tall": "d", "star-square": (4, 1, 45), "star-diamond": (4, 1, 0), None: "",
    "hourglass": [(-1, 1), (1, 1), (-1, -1), (1, -1), (-1, 1)],
    "bowtie": [(-1, 1), (-1, -1), (1, 1), (1, -1), (-1, 1)],
    "diamond-wide": [(-1, 0), (0, 0.6), (1, 0), (0, -0.6), (-1, 0)], "hexagram": (6, 1, 0),
    "triangle-ne": [(-1, 1), (1, 1), (1, -1), (-1, 1)], "triangle-sw": [(-1, 1), (-1, -1), (1, -1), (-1, 1)],
    "triangle-se": [(-1, -1), (1, 1), (1, -1), (-1, -1)], "triangle-nw": [(-1, 1), (1, 1), (-1, -1), (-1, 1)],
    "arrow-up": [(0, 1), (-0.5, -1), (0.5, -1), (0, 1)],
    "arrow-down": [(0, -1), (-0.5, 1), (0.5, 1), (0, -1)],
    "hexagon2": "H", "octagon": "8", "star-triangle-up": (3, 1, 0), "star-triangle-down": (3, 1, 180),
}  # fmt: skip
_UP_ARROW: Any = [(0, -1), (0, 0.3), (-0.45, 0.3), (0, 1), (0.45, 0.3), (0, 0.3)]

_MARKERS_PER_CURVE = 5
_TICKS_PER_INCH = 2.2
_FEWEST_TICKS, _MOST_TICKS = 3, 6
_SUPERSCRIPTS = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"


def draw_panel(axes: Axes, panel: Panel, inches: float) -> LegendEntries:
    """Draw a panel that is `inches` wide."""
    if panel.image:
        axes.imshow(np.array(panel.image), "gray", clim=panel.y_range, interpolation="none")
        axes.set_axis_off()
        return {}

    entries: LegendEntries = {}
    for position, series in enumerate(panel.series):
        handle = _draw_series(axes, series, panel, stagger=position / len(panel.series))
        entries.setdefault(series.label, handle)
    if any(series.shape == "cut" for series in panel.series):
        entries["stopped early"] = Line2D([], [], color=REFERENCE.colour, linestyle="", marker=_UP_ARROW)

    ticks = min(_MOST_TICKS, max(_FEWEST_TICKS, round(_TICKS_PER_INCH * inches)))
    _set_up_x_axis(axes, panel, ticks)
    _set_up_y_axis(axes, panel, ticks)
    return entries


def literal(text: str) -> str:
    """The text, escaped so that matplotlib does not read $...$ as a formula."""
    return text.replace("$", r"\$")


def _set_up_x_axis(axes: Axes, panel: Panel, ticks: int) -> None:
    axes.set_xlabel(literal(panel.x_label))
    low, high = panel.x_range or axes.dataLim.intervalx
    if panel.log_x and high > 0:
        axes.set_xscale("log")
        _set_log_ticks(axes.xaxis, low, high, ticks)
    else:
        axes.xaxis.set_major_locator(_round_numbers(ticks))
    if panel.x_range:
        axes.set_xlim(panel.x_range)
    if panel.x_ticks:
        axes.set_xticks(panel.x_ticks, [setting(value, digits=7) for value in panel.x_ticks])


def _set_up_y_axis(axes: Axes, panel: Panel, ticks: int) -> None:
    axes.set_ylabel(literal(panel.y_label))
    low, high = panel.y_range or axes.dataLim.intervaly
    if panel.log_y and high > 0:
        axes.set_yscale("log")
        _set_log_ticks(axes.yaxis, low, high, ticks + 1)  # labels take less room one above another
    else:
        axes.yaxis.set_major_locator(_round_numbers(ticks))
    if panel.y_range:
        axes.set_ylim(panel.y_range)
    if panel.y_percent:
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * value:,.6g}%"))


def _round_numbers(ticks: int) -> MaxNLocator:
    return MaxNLocator(ticks, steps=[1, 2, 5, 10])


def _set_log_ticks(axis: Axis, low: float, high: float, ticks: int) -> None:
    """Put ticks at powers of ten. An axis that spans few of them also gets ticks in between."""
    axis.set_minor_locator(NullLocator())
    decades = math.log10(high / low) if low > 0 else math.inf
    multiples = ticks_in_a_decade(decades)
    if multiples == (1,):
        axis.set_major_locator(LogLocator(numticks=ticks + 1))
        # matplotlib writes each power as a formula, which takes a third of the time to draw a figure.
        if _font_has_superscripts():
            axis.set_major_formatter(FuncFormatter(lambda value, _: _power_of_ten(value)))
        return
    axis.set_major_locator(LogLocator(subs=multiples) if multiples else _round_numbers(ticks))
    axis.set_major_formatter(FuncFormatter(lambda value, _: setting(value)))


def _font_has_superscripts() -> bool:
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return all(font.get_char_index(ord(char)) for char in _SUPERSCRIPTS)


def _power_of_ten(value: float) -> str:
    """Such as 10⁻³. A tick can be at another number if the caller has zoomed in."""
    exponent = round(math.log10(value)) if value > 0 else 0
    if not math.isclose(value, 10.0**exponent, rel_tol=1e-4):
        return setting(value)
    return "10" + str(exponent).translate(str.maketrans("-0123456789", _SUPERSCRIPTS))


def _draw_series(axes: Axes, series: Series, panel: Panel, stagger: float) -> Any:
    """Draw the series, and return the object that a legend can show for it."""
    colour = series.style.colour
    if series.shape == "band":
        axes.margins(0)
        return axes.fill_between(series.x, series.lower, series.y, color=colour, linewidth=0.8)
    if series.shape == "spread":
        return axes.fill_between(series.x, series.lower, series.y, color=colour, alpha=0.13, linewidth=0)
    if series.shape == "bar":
        return axes.vlines(series.x, series.lower, series.y, color=colour, linewidth=3, zorder=3)

    look = _line_properties(series.style)
    if series.shape == "curve":
        look["markevery"] = _marked_points(series, panel, stagger)
    elif series.shape == "marks":
        look.update(linestyle="", markersize=1.3 * look["markersize"], zorder=3)
    elif series.shape == "stairs":
        every = max(1, len(series.x) // _MARKERS_PER_CURVE)
        look.update(drawstyle="steps-post", markevery=slice(0, -1, every))  # the last point is the axis's end
    elif series.shape == "cut":
        look.update(linestyle="", marker=_UP_ARROW, markersize=1.5 * rcParams["lines.markersize"])
        look.update(markeredgewidth=0.8, markerfacecolor=colour, fillstyle="full")
    (line,) = axes.plot(series.x, series.y, **look)
    return line


def _line_properties(style: Style) -> dict[str, Any]:
    looks_small = "star" in (style.marker or "")
    look: dict[str, Any] = {
        "color": style.colour,
        "linestyle": _DASHES[style.dash],
        "marker": _MARKERS[style.marker],
        "markersize": rcParams["lines.markersize"] * (1.4 if looks_small else 1),
        "markerfacecolor": "white" if style.hollow else style.colour,
        "markeredgewidth": 0.7,
    }
    if style.halved:
        look.update(fillstyle="left", markerfacecoloralt=style.colour)
    return look


def _marked_points(series: Series, panel: Panel, stagger: float) -> list[int]:
    """The indices of the points that get a marker: the last, and a few spread evenly along the curve.

    `stagger` is between 0 and 1, and differs for each curve. It shifts the markers, so that two curves
    that coincide can both be seen.
    """
    x, y = _as_drawn(series.x, panel.log_x), _as_drawn(series.y, panel.log_y)
    # Progress along the curve counts the way across and the way down equally.
    across = x - x[0]
    down = np.nan_to_num(y[0] - np.fmin.accumulate(y))
    progress = across / (across[-1] or 1) + down / (down[-1] or 1)

    # The markers before the last are evenly spaced. The first is 0.3 to 0.9 of a spacing from the start.
    spacing = 1 / (_MARKERS_PER_CURVE - 0.5)
    offset = 0.3 + 0.6 * stagger
    shares = spacing * (offset + np.arange(_MARKERS_PER_CURVE - 1))
    last = len(x) - 1
    indices = np.searchsorted(progress, shares * np.max(progress)).clip(0, last)
    return sorted({*indices.tolist(), last})


def _as_drawn(values: Sequence[float], log: bool) -> NDArray[np.float64]:
    array = np.array(values, float)
    return np.log(np.maximum(array, 1e-300)) if log else array
