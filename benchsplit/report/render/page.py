"""report.html: one file that works offline. Its templates, style and script are in assets/."""

import base64
import gzip
import html
import io
import math
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import asdict
from functools import cache
from importlib import resources
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from benchsplit.records.files import to_json
from benchsplit.records.model import Instance, Results
from benchsplit.report.outline import Outline
from benchsplit.report.spec import Best, Panel, Series, split_aside, tone
from benchsplit.report.terms import terms_used
from benchsplit.report.view import optimum_name
from benchsplit.report.wording import number

# Curves and images are thinned to about what a screen can show, which keeps the file small.
_POINTS_PER_PANEL = 2400
_FEWEST_POINTS_PER_CURVE, _MOST_POINTS_PER_CURVE = 60, 400
_MOST_PIXELS = 512  # on an image's longer side


@cache
def templates() -> Environment:
    """The Jinja templates. They escape every value, so users' text stays text."""
    environment = Environment(
        loader=PackageLoader("benchsplit.report.render", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {
        "plot_data": _plot_data,
        "png_address": _png_address,
        "number": number,
        "tone": tone,
        "split_aside": split_aside,
        "pretty": to_json,
        "optimum_name": optimum_name,
        "with_commands_as_code": _with_commands_as_code,
        "with_unbroken_flags": _with_unbroken_flags,
    }
    environment.tests["best"] = lambda cell: isinstance(cell, Best)
    return environment


def to_page(results: Results, outline: Outline) -> str:
    """The whole of report.html."""
    has_charts = any(section.charts for section in outline.sections)
    template = templates().get_template("page.html")
    return template.render(
        results=results,
        outline=outline,
        terms=terms_used(outline.terms, outline.lead, outline.sections),
        instances=_distinct_instances(results),
        plotly=_packed_plotly() if has_charts else "",
    )


def _distinct_instances(results: Results) -> list[tuple[str, Instance]]:
    """Each instance once, with its problem's name. Two problems may give their instances the same label."""
    instances: dict[tuple[str, str], Instance] = {}
    for experiment in results.experiments:
        for instance in experiment.instances:
            instances.setdefault((experiment.config["problem"], instance.instance), instance)
    return [(problem, instances[problem, label]) for problem, label in sorted(instances)]


@contextmanager
def packing_plotly_meanwhile() -> Iterator[None]:
    """Compress Plotly's script for `to_page` during the block. zlib can do that on another core."""
    with ThreadPoolExecutor(max_workers=1) as thread:
        thread.submit(_packed_plotly)  # its result is cached, and `to_page` finds it there
        yield


@cache
def _packed_plotly() -> str:
    """Plotly's script, compressed to 40% of its size. page.js unpacks it."""
    script = resources.files("plotly").joinpath("package_data/plotly.min.js").read_bytes()
    return base64.b64encode(gzip.compress(script, compresslevel=4, mtime=0)).decode()


def _with_unbroken_flags(text: str) -> str:
    """The text as HTML, with each --flag marked. A browser would otherwise break a line at its dashes."""
    return re.sub(r"(?<=[ `])--[a-z-]{1,20}", r'<span class="flag">\g<0></span>', html.escape(text))


def _with_commands_as_code(text: str) -> str:
    """The text as HTML, with each command or flag that stands in backticks set as code."""
    # After this step a flag begins with its <span>, and a command begins with "benchsplit ".
    marked = _with_unbroken_flags(text)
    return re.sub(r'`((?:benchsplit |<span class="flag">)[^`]*)`', r"<code>\1</code>", marked)


def _png_address(panel: Panel) -> str:
    """The panel's image as a data: address, which holds the image itself."""
    from PIL import Image

    black, white = panel.y_range or (0, 1)
    brightness = (np.array(panel.image) - black) / (white - black or 1)
    pixels = (255 * np.nan_to_num(brightness).clip(0, 1)).round().astype(np.uint8)
    image = Image.fromarray(pixels)
    image.thumbnail((_MOST_PIXELS, _MOST_PIXELS))
    file = io.BytesIO()
    image.save(file, "png")
    return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"


def _plot_data(panel: Panel) -> dict[str, Any]:
    """What page.js needs to draw a panel."""
    share = _POINTS_PER_PANEL // max(1, len(panel.series))
    most_points = min(max(share, _FEWEST_POINTS_PER_CURVE), _MOST_POINTS_PER_CURVE)
    return vars(panel) | {
        "title": "",  # the page writes it above the plot
        "x_label": _escaped_for_plotly(panel.x_label),
        "y_label": _escaped_for_plotly(panel.y_label),
        "series": [_series_data(series, panel.log_x, most_points) for series in panel.series],
    }


def _series_data(series: Series, log_x: bool, most_points: int) -> dict[str, Any]:
    if series.shape == "level":  # such as an answer, in which every jump matters
        most_points = _POINTS_PER_PANEL
    kept = _evenly_spread(series.x, log_x, most_points)

    def thinned(values: Sequence[float], digits: int) -> list[float | None]:
        """JSON has no NaN. Plotly leaves a break in the curve at a null."""
        chosen = [values[index] for index in kept] if values else []
        return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in chosen]

    return {
        "label": _escaped_for_plotly(series.label),
        "shape": series.shape,
        "x": thinned(series.x, 6),
        "y": thinned(series.y, 4),
        "seconds": thinned(series.seconds, 4),
        "lower": thinned(series.lower, 4),
        **asdict(series.style),
    }


def _evenly_spread(x: Sequence[float], log: bool, most: int) -> list[int]:
    """The indices of about `most` of the ascending values, evenly spread along the axis, with both ends."""
    if len(x) <= most:
        return list(range(len(x)))
    if log:
        wanted = np.geomspace(max(x[0], 1e-300), max(x[-1], 1e-300), most)
    else:
        wanted = np.linspace(x[0], x[-1], most)
    last = len(x) - 1
    return sorted({0, *np.searchsorted(x, wanted).clip(0, last).tolist(), last})


def _escaped_for_plotly(text: str) -> str:
    """Plotly obeys HTML tags in its labels, so they are escaped."""
    return html.escape(text, quote=False)
