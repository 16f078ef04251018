"""The figures of which step sizes converge: certified at single values of λ, or proved on an interval."""

from collections.abc import Sequence
from typing import NamedTuple

from benchsplit.records.certificates import Finding, Proof, StepRange
from benchsplit.records.model import slug
from benchsplit.report.spec import Chart, Panel, Series, Style
from benchsplit.report.tables.subjects import source, step_ratio, values
from benchsplit.report.wording import setting

DARK_BLUE, LIGHT_BLUE = "#1f5c8b", "#8fc1e3"
COUNTEREXAMPLE = Style("#d55e00", marker="x")
_CERTIFICATE = Style(DARK_BLUE, marker="circle", hollow=True)
_GREY, _LIGHT_ORANGE = "#999999", "#f2b394"

_MOST_PANELS = 12
_HEADROOM = 1.25  # the vertical axis ends at this multiple of the largest step


class _Bar(NamedTuple):
    """The steps from `lower` to `upper`, at one position on the horizontal axis."""

    position: float
    lower: float
    upper: float


def step_map(rows: Sequence[StepRange]) -> Chart:
    """The figure of the certified steps.

    The horizontal axis has whichever of λ and the method's parameters takes the most values. Each combination
    of the remaining ones gets a panel.
    """
    names = list(values(rows[0]))
    axis = max(names, key=lambda name: len({values(row)[name] for row in rows}))
    method = rows[0].method

    rows_by_title: dict[str, list[StepRange]] = {}
    for row in rows:
        fixed = [f"{name} = {setting(values(row)[name])}" for name in names if name != axis]
        rows_by_title.setdefault(", ".join([method, *fixed]), []).append(row)
    top = _HEADROOM * max(row.diverges_above or row.certified or 1.0 for row in rows)
    panels = [_map_panel(title, group, axis, top) for title, group in rows_by_title.items()]

    caption = (
        f"For {rows[0].problem_class}. Each bar is one value of {axis} that was tested, and says nothing "
        "about the values between."
    )
    if len(panels) > _MOST_PANELS:
        caption += f" These are the first {_MOST_PANELS} of {len(panels)} panels. The table has every point."
    return Chart(f"steps-{slug(method)}", f"Step sizes of {method}", caption, panels[:_MOST_PANELS])


def proved_region(rows: Sequence[Proof], titles: Sequence[str]) -> Chart:
    """A panel for each theorem that covers an interval."""
    panels = [_proved_panel(title, row) for row, title in zip(rows[:_MOST_PANELS], titles, strict=False)]
    method = rows[0].method
    caption = f"For {rows[0].problem_class}. In each panel, one exact theorem covers the whole interval."
    return Chart(f"proved-{slug(method)}", f"Proved step sizes of {method}", caption, panels)


def _axis_labels(varied: str, row: Finding) -> tuple[str, str]:
    return "Relaxation λ" if varied in ("λ", "relax") else varied, f"Step size {step_ratio(row)}"


def _proved_panel(title: str, row: Proof) -> Panel:
    positions = [position for position, _ in row.limits or []]
    steps = [step for _, step in row.limits or []]
    series = [Series("limit of the theorem", Style(DARK_BLUE), positions, steps)]
    if row.smaller_steps:
        region = Series("proved", Style(LIGHT_BLUE), positions, steps, "band", lower=[0.0] * len(steps))
        series.insert(0, region)  # first, so that the limit is drawn over it
    x_range, y_range = (min(positions), max(positions)), (0.0, _HEADROOM * max(steps))
    labels = _axis_labels(str(row.varies), row)
    return Panel(title, *labels, series, log_y=False, x_range=x_range, y_range=y_range)


def _map_panel(title: str, rows: list[StepRange], axis: str, top: float) -> Panel:
    positions = [values(row)[axis] for row in rows]
    series = _regions(rows, positions, top)
    series += _marks("certificate", _CERTIFICATE, positions, [row.certified for row in rows])
    series += _marks("counterexample", COUNTEREXAMPLE, positions, [row.diverges_above for row in rows])

    low, high = min(positions), max(positions)
    margin = 0.06 * (high - low)
    if margin == 0:  # a single bar stands in the middle
        margin = abs(low) / 2 if low else 0.5
    labels = _axis_labels(axis, rows[0])
    return Panel(
        title, *labels, series, log_y=False, x_range=(low - margin, high + margin), y_range=(0.0, top)
    )


def _regions(rows: list[StepRange], positions: list[float], top: float) -> list[Series]:
    """Each row is one vertical bar, in four colours from the smallest steps to the largest."""
    regions = [
        (source(rows[0]), DARK_BLUE),  # inside the method's own bound
        ("certified", LIGHT_BLUE),
        ("undecided", _GREY),
        ("divergent", _LIGHT_ORANGE),
    ]
    borders = [_borders(row, top) for row in rows]
    series = []
    for index, (label, colour) in enumerate(regions):
        bars = [
            _Bar(position, lower=edges[index], upper=edges[index + 1])
            for position, edges in zip(positions, borders, strict=True)
        ]
        bars = [bar for bar in bars if bar.upper > bar.lower]
        if bars:
            x, lower, upper = map(list, zip(*bars, strict=True))
            series.append(Series(label, Style(colour), x, upper, "bar", lower=lower))
    return series


def _borders(row: StepRange, top: float) -> list[float]:
    """The five steps that border the four regions, from below."""
    certified = row.certified or 0.0
    divergent = row.diverges_above or top
    # A plug-in's bound is only its author's claim, so it is shaded only as far as it is certified.
    shading_limit = certified if row.declared else divergent
    bound = min(row.published or 0.0, shading_limit)
    return [0.0, bound, max(certified, bound), divergent, top]


def _marks(label: str, style: Style, positions: list[float], steps: list[float | None]) -> list[Series]:
    found = {position: step for position, step in zip(positions, steps, strict=True) if step}
    return [Series(label, style, list(found), list(found.values()), "marks")] if found else []
