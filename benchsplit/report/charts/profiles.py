"""Performance profiles, as defined by Dolan and Moré (2002).

On each instance, a method's ratio is its cost divided by the least cost of any method there. The ratio is
infinite if the method does not reach the target. Its profile at τ is the share of its ratios that are at
most τ. So the height at τ = 1 is the share that it wins, and the final height is the share that it solves.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import geometric_mean

from benchsplit.report.charts.scales import with_shared_ranges
from benchsplit.report.findings import no_winner_in_time
from benchsplit.report.labels import legend
from benchsplit.report.measures import TIME, Measure, solved, timing_doubt
from benchsplit.report.ranking import Group, RankingEntry, entries_of
from benchsplit.report.spec import Chart, Panel, Series, Style
from benchsplit.report.view import View
from benchsplit.report.wording import distinct, joined

# A ranking's profile has up to two further panels, which compare methods with outside solvers. All of
# them together would be some 15 curves, so such a panel draws only the fastest few of each kind.
_SOLVER_PANELS = 2
_METHODS_DRAWN, _SOLVERS_DRAWN = 2, 3

_Ratios = dict[str, list[float]]  # by label, one for each instance on which it ran
_Legends = dict[str, str]  # the labels that are drawn, each with what the legend calls it


def profile_chart(view: View, name: str) -> list[Chart]:
    """The profile of one experiment, over all of its instances."""
    if not view.experiment.fair:
        return []
    unrepeatable = {view.labels[row.run] for row in view.rows if not row.repeatable}
    legends = {label: view.legend(label) for label in view.styles if label not in unrepeatable}
    return _chart(name, entries_of([view]), legends, solver_panels=[])


def ranking_profile(groups: list[Group]) -> list[Chart]:
    """The profile of a ranking's first group, with a panel for each later group that has outside solvers."""
    if not groups:
        return []
    first, *others = groups
    with_solvers = [group for group in others if group.has_solvers and len(group.entries) > 1]
    with_solvers = with_solvers[:_SOLVER_PANELS]

    legends = _shared_legends([first, *with_solvers])
    solver_panels = [_solver_panel(group, legends) for group in with_solvers]
    legends_of_first = {label: legends[label] for label in first.contenders}
    return _chart("ranking-profile", first.entries, legends_of_first, solver_panels)


def _shared_legends(groups: list[Group]) -> _Legends:
    """One name for each method, since all panels share one legend.

    The name gives each setting in which the method differs from its rivals in the first group that has it.
    A setting is left out if the method has another value of it in a later group.
    """
    legends = {}
    for label in distinct(label for group in groups for label in group.contenders):
        its_groups = [group for group in groups if label in group.contenders]
        own_rows = [row for group in its_groups for row in group.of(label)]
        legends[label] = legend(label, own_rows, its_groups[0].rows)
    return legends


def _chart(
    name: str, entries: list[RankingEntry], legends: _Legends, solver_panels: list[Panel]
) -> list[Chart]:
    if len(entries) < 2:
        return []
    labels = list(legends)
    work = " or ".join(sorted({entry.view.work.nouns for entry in entries}, reverse=True))
    panels = [
        _panel(f"By {work}", entries, _ratios(entries, labels, None), legends),
        _panel("By time", entries, _ratios(entries, labels, TIME), legends),
        *solver_panels,
    ]
    panels = with_shared_ranges([panel for panel in panels if panel.series])
    if not panels:
        return []
    caption = _caption(entries, labels, has_solver_panels=bool(solver_panels))
    return [Chart(name, "Performance profile", caption, [_filling_the_axes(panel) for panel in panels])]


def _ratios(entries: Sequence[RankingEntry], labels: list[str], by: Measure | None) -> _Ratios:
    """With no measure given, each experiment's own count of work is used."""
    ratios: _Ratios = {}
    for entry in entries:
        measure = by or entry.view.work
        rows = measure.measurable(entry.rows)
        costs = {label: measure.cost(rows[label]) for label in labels if label in rows}
        least = min(costs.values(), default=0.0) or 1.0  # never divide by 0
        for label, cost in costs.items():
            ratios.setdefault(label, []).append(cost / least if cost < math.inf else math.inf)
    return ratios


def _solver_panel(group: Group, legends: _Legends) -> Panel:
    """The fastest methods against the fastest outside solvers. The ratios are still to the best of all."""
    ratios = _ratios(group.entries, group.contenders, TIME)

    def unsolved_then_mean_ratio(label: str) -> tuple[int, float]:
        finite = [max(ratio, 1.0) for ratio in ratios[label] if ratio < math.inf]
        return len(ratios[label]) - len(finite), geometric_mean(finite or [1.0])

    fastest_first = sorted(ratios, key=unsolved_then_mean_ratio)
    solvers = [label for label in fastest_first if group.of(label)[0].solver]
    methods = [label for label in fastest_first if label not in solvers]
    drawn = {label: ratios[label] for label in methods[:_METHODS_DRAWN] + solvers[:_SOLVERS_DRAWN]}
    which = "By time, best few only" if len(drawn) < len(ratios) else "By time"
    return _panel(f"{which}, on {joined(group.problems, 3)}", group.entries, drawn, legends)


def _panel(title: str, entries: Sequence[RankingEntry], ratios: _Ratios, legends: _Legends) -> Panel:
    styles: dict[str, Style] = {}
    for entry in reversed(entries):  # so that a label keeps the style of its first experiment
        styles |= entry.view.styles
    finite = [ratio for found in ratios.values() for ratio in found if ratio < math.inf]
    axis_end = 1.5 * max(finite, default=2.0)  # past the last step, so that the final height can be seen

    series = []
    for label, found in ratios.items():
        factors = sorted({1.0, *found, axis_end} - {math.inf})
        shares = [sum(ratio <= factor for ratio in found) / len(found) for factor in factors]
        ran_on_all = len(found) == len(entries)
        name = legends[label] if ran_on_all else f"{legends[label]} [{len(found)}]"
        series.append(Series(name, styles[label], factors, shares, "stairs"))
    axes = "τ, the cost as a multiple of the best", "Instances solved"
    return Panel(title, *axes, series, log_x=True, log_y=False, y_percent=True)


def _filling_the_axes(panel: Panel) -> Panel:
    """The panel with all shares from 0 to 1 in view, and each curve carried on to the axis's end."""
    axis_end = panel.x_range[1] if panel.x_range else 1.0
    series = [replace(one, x=[*one.x[:-1], axis_end]) for one in panel.series]
    return replace(panel, series=series, y_range=(-0.04, 1.04))


def _caption(entries: list[RankingEntry], labels: list[str], *, has_solver_panels: bool) -> str:
    sentences = [
        "Higher is better. Each curve gives the share of the instances that a method solves at no more than "
        f"τ times the cost of the best. This is Dolan and Moré's profile, over {len(entries)} instances.",
        "A run that never reaches the gap counts as unsolved.",
    ]
    if has_solver_panels:
        sentences.append(
            "A panel whose title names some problems covers only their instances. It draws the best "
            f"{_METHODS_DRAWN} methods and the best {_SOLVERS_DRAWN} outside solvers, chosen by how many "
            "instances they solve and then by time. The ranking has the rest."
        )
    if any(label not in entry.rows for entry in entries for label in labels):
        sentences.append("A method that ran on only some instances has their number in square brackets.")

    views = list({entry.view.experiment.name: entry.view for entry in entries}.values())
    rows = [entry.rows[label] for entry in entries for label in labels if label in entry.rows]
    repeats = min(view.experiment.config.get("repeats") or 1 for view in views)
    doubt = timing_doubt([row for row in rows if solved(row)], views[0].machine, repeats)
    if doubt:
        sentences.append(no_winner_in_time(doubt))
    first_crossings = [view.experiment.title for view in views if view.experiment.first_crossings]
    if first_crossings:
        sentences.append(
            f"The costs of {joined(first_crossings)} are those of first crossings: a run stopped when it "
            "first reached the target gap, which may then have risen again."
        )
    estimated = [view.experiment.title for view in views if view.estimated]
    if estimated:
        sentences.append(f"The optimum of {joined(estimated)} is an estimate.")
    return " ".join(sentences)
