"""The charts of an experiment: convergence, cost against step, and the performance profile."""

import math
from collections.abc import Callable
from dataclasses import replace

from benchsplit.records.model import Experiment, Run
from benchsplit.records.row import Row
from benchsplit.report.annotation import Annotation
from benchsplit.report.spec import Chart, Panel, Series
from benchsplit.report.styles import REFERENCE, Looks
from benchsplit.report.wording import QUANTITIES, calls, run_labels, setting

_PANELS_PER_CHART = 8
_MAX_INSTANCES = 24  # beyond which only the profile covers them all
_LOG_FROM = 1000  # iterations
_MAX_GROWTH = 1e12  # of a diverging curve, so that the others stay readable


class RunCharts:
    def __init__(self, experiment: Experiment, looks: Looks, annotation: Annotation) -> None:
        self._experiment, self._annotation = experiment, annotation
        self._labels, self._styles = run_labels(experiment), looks.of(experiment)
        self._all = experiment.by_instance()
        traced = {instance: [run for run in runs if run.trace] for instance, runs in self._all.items()}
        self._shown = dict([(instance, runs) for instance, runs in traced.items() if runs][:_MAX_INSTANCES])

    def convergence(self, name: str, title: str) -> list[Chart]:
        panels = []
        for instance, runs in self._shown.items():
            if self._experiment.fair:
                panels += [self._against_iteration(instance, runs, "gap"), self._against_time(instance, runs)]
            else:
                quantities = [quantity for quantity in self._experiment.curves if quantity in runs[0].trace]
                panels += [self._against_iteration(instance, runs, quantity) for quantity in quantities]
        if self._experiment.fair:
            caption = f"Each method runs until its gap is below {setting(self._experiment.config['gap'])}."
        else:
            caption = "Each method runs until the residual rule or the iteration cap."
        return self._paged(Chart(name, title, caption, panels))

    def tuning(self, name: str) -> list[Chart]:
        panels = [
            Panel(instance, "Step γ", "Calls to reach the gap", series, log_x=True)
            for instance, runs in self._shown.items()
            if (series := [series for run in runs if run.trials for series in self._trials(run)])
        ]
        caption = (
            "Every trial of the tuning. A small arrow marks a trial that was cut off, and so costs more."
        )
        return self._paged(Chart(name, "Cost against step", caption, panels))

    def profile(self, name: str) -> list[Chart]:
        if not self._experiment.fair or len(self._all) < 2 or not self._shown:
            return []
        panels = [
            self._profile("oracle calls", calls),
            self._profile("time", lambda row: float(row.time_s)),
        ]
        caption = (
            f"Dolan–Moré profile over {len(self._all)} instances: the share that each method solves within a "
            "factor τ of the best. A run that never reaches the gap counts as unsolved."
        )
        return [Chart(name, "Performance profile", caption, panels)]

    def _series(self, run: Run, x: list[float], y: list[float]) -> Series:
        return Series(self._labels[run.row.run], self._styles[run.row.run], x, y)

    def _against_iteration(self, instance: str, runs: list[Run], quantity: str) -> Panel:
        log_y, longest = quantity != "accuracy", max(run.row.iterations for run in runs)
        series = [
            replace(
                self._series(run, run.trace["iteration"], _drawable(run.trace[quantity], log_y)),
                seconds=run.trace["time_s"],
            )
            for run in runs
        ]
        if (
            level := runs[0]
            .row.flat()
            .get("optimum" if quantity in self._annotation.objectives else f"optimum_{quantity}")
        ):
            seconds = (
                min(run.trace["time_s"][0] for run in runs),
                max(run.trace["time_s"][-1] for run in runs),
            )
            series.append(Series("exact optimum", REFERENCE, [1, longest], [level] * 2, "level", seconds))
        return Panel(
            instance,
            "Iteration",
            (QUANTITIES | self._annotation.quantities).get(quantity, quantity),
            series,
            longest >= _LOG_FROM,
            log_y,
        )

    def _against_time(self, instance: str, runs: list[Run]) -> Panel:
        panel = self._against_iteration(instance, runs, "gap")
        timed = [replace(series, x=series.seconds, seconds=()) for series in panel.series]
        return replace(panel, x_label="Time (s)", series=timed)

    def _trials(self, run: Run) -> list[Series]:
        trials = sorted(run.trials, key=lambda trial: trial.step)
        series = []
        for shape, arrived in (("points", True), ("cut", False)):
            if chosen := [trial for trial in trials if (trial.status == "converged") == arrived]:
                steps, costs = ([getattr(trial, key) for trial in chosen] for key in ("step", "calls"))
                series.append(replace(self._series(run, steps, costs), shape=shape))  # type: ignore[arg-type]
        return series

    def _profile(self, what: str, cost: Callable[[Row], float]) -> Panel:
        ratios: dict[str, list[float]] = {label: [] for label in self._labels.values()}
        for runs in self._all.values():
            costs = {
                self._labels[run.row.run]: cost(run.row) for run in runs if run.row.status == "converged"
            }
            for label, value in costs.items():
                ratios[label].append(value / (min(costs.values()) or 1.0))
        end = 1.5 * max((ratio for found in ratios.values() for ratio in found), default=2.0)
        styles = {self._labels[run]: style for run, style in self._styles.items()}
        series = []
        for label, found in ratios.items():
            factors = sorted({1.0, *found, end})
            shares = [sum(ratio <= factor for ratio in found) / len(self._all) for factor in factors]
            series.append(Series(label, styles[label], factors, shares, "stairs"))
        return Panel(
            f"By {what}", "Factor τ over the best", "Share of instances", series, log_x=True, log_y=False
        )

    def _paged(self, chart: Chart) -> list[Chart]:
        if len(self._all) > _MAX_INSTANCES:
            chart = replace(
                chart, caption=f"{chart.caption} Only the first {_MAX_INSTANCES} instances are drawn."
            )
        return [
            replace(
                chart,
                name=f"{chart.name}-{page + 1}" if page else chart.name,
                panels=chart.panels[page * _PANELS_PER_CHART : (page + 1) * _PANELS_PER_CHART],
            )
            for page in range(math.ceil(len(chart.panels) / _PANELS_PER_CHART))
        ]


def _drawable(values: list[float], log: bool) -> list[float]:
    ceiling = _MAX_GROWTH * max(1.0, values[0])
    return [value if value < ceiling and (value > 0 or not log) else math.nan for value in values]
