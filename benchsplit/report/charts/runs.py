"""The figures of an experiment's runs: convergence, the problem's metrics, and the trials of the tuning."""

import math
from dataclasses import replace
from statistics import median

from benchsplit.records.model import Run, Trial
from benchsplit.report.charts.curves import column, curve, wants_log
from benchsplit.report.charts.scales import with_shared_ranges
from benchsplit.report.charts.styles import REFERENCE
from benchsplit.report.comparison import Comparison
from benchsplit.report.measures import ITERATIONS
from benchsplit.report.spec import Chart, Panel, Series, Shape
from benchsplit.report.view import View, optimum_name
from benchsplit.report.wording import setting

_PANELS_PER_CHART = 8
_MOST_INSTANCES = 24  # only this many are drawn. The performance profile covers them all
_BELOW_TARGET = 100  # the gap's axis goes no lower than the target divided by this

# The horizontal axis is logarithmic if a run is this long, or is this many times as long as another.
_LONG_RUN, _UNEVEN_LENGTHS = 1000, 20


def convergence_charts(view: View, name: str, title: str) -> list[Chart]:
    """How each run approaches the solution."""
    if view.experiment.fair:
        panels, caption = _gap_panels(view), _fair_caption(view)
    else:
        panels = _residual_and_metric_panels(view)
        caption = f"Each method runs until it reaches {view.target}, or the iteration limit."
    caption += _about_bands(view)
    if view.timed_elsewhere:
        caption += " Some times were taken on another machine or version. The tables say which."
    return _split_into_charts(view, Chart(name, title, caption, panels))


def metric_charts(view: View, name: str) -> list[Chart]:
    """The problem's own metrics. Under the paper protocol, they are in the convergence figure instead."""
    if not view.experiment.fair:
        return []
    panels = []
    for comparison in _comparisons_to_draw(view):
        for metric in _metrics(view):
            panel = _panel(view, comparison, view.work.trace_column, metric)
            panels.append(replace(panel, log_x=True))  # most metrics settle long before the gap does
    caption = "The problem's own measures of each iterate." + _about_bands(view)
    return _split_into_charts(
        view, Chart(name, "Metrics", caption, with_shared_ranges(_without_empty(panels)))
    )


def tuning_charts(view: View, name: str) -> list[Chart]:
    """The cost of every step size that the tuning tried."""
    cost = "Iterations" if view.work is ITERATIONS else view.work.heading
    panels = []
    for comparison in _comparisons_to_draw(view):
        first_seed = [row for row in comparison.rows[0].values() if not row.solver]
        series = [one for row in first_seed for one in _trials(view, view.runs[row.run])]
        tuned_on = [row.tuned_on for row in first_seed if row.tuned_on]
        title = tuned_on[0] if tuned_on else comparison.instances[0].instance
        panels.append(Panel(title, "Step size γ", f"{cost} to reach the gap", series, log_x=True))

    caption = (
        "Each point is one step size that the tuning tried. An arrow marks a trial that was stopped early, "
        "so its true cost is higher."
    )
    if view.seeded and not any(row.tuned_on for row in view.rows):
        caption += " Only the first seed is drawn."
    chart = Chart(name, "Cost against step size", caption, with_shared_ranges(_without_empty(panels)))
    return _split_into_charts(view, chart)


def _gap_panels(view: View) -> list[Panel]:
    """For each instance, the gap against the work and against the time."""
    panels = [
        _panel(view, comparison, x, "gap")
        for comparison in _comparisons_to_draw(view)
        for x in (view.work.trace_column, "time_s")
    ]
    return with_shared_ranges(_without_empty(panels), floors={view.axis("gap"): _lowest_gap(view)})


def _residual_and_metric_panels(view: View) -> list[Panel]:
    """For each instance, each column that the problem asks to have drawn."""
    columns = dict.fromkeys([*view.experiment.curves, *_metrics(view)])
    panels = [
        _panel(view, comparison, view.work.trace_column, y)
        for comparison in _comparisons_to_draw(view)
        for y in columns
    ]
    return with_shared_ranges(_without_empty(panels))


def _fair_caption(view: View) -> str:
    ending = "first falls below" if view.experiment.first_crossings else "stays below"
    caption = f"Each method runs until its gap {ending} the target, {setting(view.experiment.config['gap'])}."
    if any(row.time_min_s for row in view.rows):
        caption += " The times here are those of one repeat. The tables have the median."
    if any(row.solver for row in view.rows):
        caption += f" An outside solver is one point, drawn no lower than 1/{_BELOW_TARGET} of the target."
    return caption


def _about_bands(view: View) -> str:
    varied = []
    if view.seeded:
        varied.append("seeds")
    if view.random:
        varied.append("draws")
    if not varied:
        return ""
    return f" A curve is the median over the {' and '.join(varied)}, and its band is their range."


def _comparisons_to_draw(view: View) -> list[Comparison]:
    return view.comparisons[:_MOST_INSTANCES]


def _without_empty(panels: list[Panel]) -> list[Panel]:
    return [panel for panel in panels if panel.series]


def _lowest_gap(view: View) -> float:
    return float(view.experiment.config["gap"]) / _BELOW_TARGET


def _metrics(view: View) -> list[str]:
    """The metrics that the problem lists among its curves, or all of them if it lists none."""
    metrics = view.experiment.metrics
    return [name for name in view.experiment.curves if name in metrics] or metrics


def _panel(view: View, comparison: Comparison, x: str, y: str) -> Panel:
    """The trace's column `y` against its column `x`, with a curve for each method."""
    log_y = wants_log(view.experiment.runs, y)
    series = []
    for label in comparison.labels:
        series += _series_of(view, comparison, label, x, y, log_y)
    series = [one for one in series if not all(map(math.isnan, one.y))]
    if series:
        series += _reference_line(view, comparison, y, series)

    title = comparison.title
    if any(instance.disproof for instance in comparison.instances):
        title += " (optimum disproved)"
    log_x, y_percent = _wants_log_x(view, x), _reads_as_percentage(view, y)
    return Panel(title, view.axis(x), view.axis(y), series, log_x, log_y, y_percent=y_percent)


def _series_of(view: View, comparison: Comparison, label: str, x: str, y: str, log_y: bool) -> list[Series]:
    runs = [view.runs[row.run] for row in comparison.of(label)]
    series = curve(view.legend(label), view.styles[label], runs, x, y, log_y=log_y)
    if not series:  # an outside solver has no trace
        return _final_point(view, comparison, label) if x == "time_s" else []

    # The page can redraw a single run's curve against time. The fair protocol has a panel for that.
    can_switch_to_time = not (view.experiment.fair or view.seeded or view.random)
    if can_switch_to_time:
        return [replace(series[0], seconds=runs[0].trace["time_s"])]
    return series


def _final_point(view: View, comparison: Comparison, label: str) -> list[Series]:
    """The median time and the median gap at the end of the runs."""
    ends = [(row.time_s, row.gap) for row in comparison.of(label) if row.time_s and row.gap is not None]
    if not ends:
        return []
    time = median(seconds for seconds, _ in ends)
    gap = median(max(gap, _lowest_gap(view)) for _, gap in ends)
    return [Series(view.legend(label), view.styles[label], [time], [gap], "marks")]


def _wants_log_x(view: View, x: str) -> bool:
    # A random method has several draws, of which the longest sets the length of the axis.
    counts = [row.passes_max or view.work.spent(row) or 0 for row in view.rows if not row.solver]
    if max(counts, default=0) >= _LONG_RUN:
        return True
    spent = [row.time_s for row in view.rows] if x == "time_s" else counts
    lengths = [length for length in spent if length]
    return bool(lengths) and max(lengths) > _UNEVEN_LENGTHS * min(lengths)


def _reads_as_percentage(view: View, y: str) -> bool:
    """As in the tables: a metric that is a share of 1, and gaps between 1% and 10,000%."""
    if y == "gap" and not view.experiment.fair:  # the fair protocol's gaps end far below 1%
        return all(0.01 <= gap < 100 for run in view.experiment.runs for gap in column(run.trace, y))
    return y in view.experiment.percentages


def _reference_line(view: View, comparison: Comparison, y: str, series: list[Series]) -> list[Series]:
    """A horizontal line as long as the curves: the gap's target, or a quantity's value at the optimum."""
    if y == "gap":
        label = "target"
        level = view.experiment.config["gap"] if view.experiment.fair else None
    else:
        label = optimum_name(comparison.instances[0])
        level = _value_at_optimum(view, comparison, y)
    if level is None:
        return []
    xs = [x for one in series for x in one.x]
    times = [time for one in series for time in one.seconds]
    time_span = [min(times), max(times)] if times else []
    return [Series(label, REFERENCE, [min(xs), max(xs)], [level, level], "level", time_span)]


def _value_at_optimum(view: View, comparison: Comparison, y: str) -> float | None:
    """The median over the seeds, or None unless every optimum has it."""
    references = [instance.reference for instance in comparison.instances if instance.reference]
    tends_to_optimal_value = y in ("objective", *view.annotation.objectives)
    values = [found.optimum if tends_to_optimal_value else found.metrics.get(y) for found in references]
    known = [value for value in values if value is not None]
    return median(known) if known and len(known) == len(values) else None


def _trials(view: View, run: Run) -> list[Series]:
    label = view.labels[run.row.run]

    def series(trials: list[Trial], shape: Shape) -> Series:
        steps = [trial.step for trial in trials]
        costs = [trial.iterations if view.work is ITERATIONS else trial.calls for trial in trials]
        return Series(view.legend(label), view.styles[label], steps, costs, shape)

    trials = sorted(run.trials, key=lambda trial: trial.step)
    finished = [trial for trial in trials if trial.status == "converged"]
    stopped_early = [trial for trial in trials if trial.status != "converged"]
    # If λ or a parameter was tuned too, a line through the trials would zigzag.
    shape: Shape = "marks" if run.row.tuned else "points"
    return [one for one in (series(finished, shape), series(stopped_early, "cut")) if one.x]


def _split_into_charts(view: View, chart: Chart) -> list[Chart]:
    """As many figures as its panels need, named NAME, NAME-2, NAME-3 and so on."""
    if len(view.comparisons) > _MOST_INSTANCES:
        caption = f"{chart.caption} Only the first {_MOST_INSTANCES} instances are drawn."
        chart = replace(chart, caption=caption)
    charts: list[Chart] = []
    for first in range(0, len(chart.panels), _PANELS_PER_CHART):
        name = f"{chart.name}-{len(charts) + 1}" if charts else chart.name
        charts.append(replace(chart, name=name, panels=chart.panels[first : first + _PANELS_PER_CHART]))
    return charts
