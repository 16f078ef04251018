"""report.html: one file that works offline."""

import base64
import gzip
import html
import math
from collections.abc import Sequence
from dataclasses import asdict
from importlib import resources
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from benchsplit.records.files import to_json
from benchsplit.records.model import Results
from benchsplit.report.outline import Outline
from benchsplit.report.spec import Panel, Series
from benchsplit.report.wording import number

_POINTS_PER_CURVE = 400


def to_page(results: Results, outline: Outline) -> str:
    loader = PackageLoader("benchsplit.report", "assets")
    templates = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.filters |= {"plot": _plot, "number": number, "pretty": to_json}
    has_charts = any(section.charts for section in outline.sections)
    instances = {
        instance.instance: instance
        for experiment in reversed(results.experiments)
        for instance in experiment.instances
    }
    return templates.get_template("page.html").render(
        results=results,
        outline=outline,
        instances=sorted(instances.values(), key=lambda instance: instance.instance),
        plotly=_packed_plotly() if has_charts else "",
    )


def _packed_plotly() -> str:
    """Plotly's script at 40% of its size. The page unpacks it."""
    script = resources.files("plotly").joinpath("package_data/plotly.min.js").read_bytes()
    return base64.b64encode(gzip.compress(script, compresslevel=6, mtime=0)).decode()


def _plot(panel: Panel) -> dict[str, Any]:
    return vars(panel) | {"title": "", "series": [_thinned(series, panel.log_x) for series in panel.series]}


def _thinned(series: Series, log_x: bool) -> dict[str, Any]:
    size = len(series.x)
    spread = (np.geomspace if log_x else np.linspace)(1, size, _POINTS_PER_CURVE).round().astype(int) - 1
    kept = range(size) if size <= _POINTS_PER_CURVE else np.unique(spread).tolist()

    def pick(values: Sequence[float], digits: int) -> list[float | None]:
        return [
            float(f"{values[i]:.{digits}g}") if math.isfinite(values[i]) else None for i in kept if values
        ]

    return {
        "label": html.escape(series.label, quote=False),  # Plotly reads tags in a name
        "shape": series.shape,
        "x": pick(series.x, 7),
        **{name: pick(getattr(series, name), 4) for name in ("y", "seconds", "lower")},
        **asdict(series.style),
    }
