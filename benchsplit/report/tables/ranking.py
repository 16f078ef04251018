"""The tables that give each method its rank over several problems."""

from collections.abc import Sequence
from dataclasses import replace

from benchsplit.records.row import Row
from benchsplit.report import ranking
from benchsplit.report.advice import next_steps
from benchsplit.report.charts.profiles import ranking_profile
from benchsplit.report.measures import share_solved
from benchsplit.report.ranking import Group
from benchsplit.report.ranking_findings import change_of_order, ranking_finding
from benchsplit.report.spec import Best, Column, Section, Table, with_aside
from benchsplit.report.standings import Standings, by_calls, by_time
from benchsplit.report.tables import notes, ranking_notes
from benchsplit.report.tables.definitions import (
    calls_explained,
    forward_operators,
    method_definitions,
    short_method_definitions,
)
from benchsplit.report.tables.grids import MOST_PROBLEMS_ACROSS, calls_grid, time_grid
from benchsplit.report.view import View
from benchsplit.report.winning import RULE
from benchsplit.report.wording import ABSENT, counted, distinct, joined, number, paragraphs, span

GAPS = 1e-2, 1e-4, 1e-6  # at which the order is checked, besides the target

_HOW_RANKED = (
    "Methods are ranked by how many instances they solve, and then by the shifted geometric mean of their "
    f"costs. {RULE}"
)


def ranking_sections(views: Sequence[View]) -> list[Section]:
    """A section with the ranks, and one with each method's cost on each problem."""
    groups = ranking.groups_of(ranking.entries_of(views))
    labels = _all_labels(views, groups)
    left_out = ranking_notes.left_out(views, groups, labels)
    grids = [calls_grid(views, labels), time_grid(views, labels)]
    by_problem = Section("Method against problem", "", ranking_profile(groups), grids)
    if not groups:
        finding = paragraphs(["Nothing was run that can be ranked.", *left_out], next_steps(views))
        return [Section("Ranking", finding), by_problem]

    orders = _orders_at_larger_gaps(groups[0])
    changes = _changes_of_order(groups[0], orders)
    on_other_gaps = changes + _gaps_not_reached(groups[0])
    tables = [_ranks_table("ranking", groups, on_other_gaps, left_out)]

    # Each group is also saved alone, to be pasted into a document.
    for position, group in enumerate(groups, start=1):
        remarks = on_other_gaps if position == 1 else []
        table = _ranks_table(f"ranking-{position}", [group], remarks, [])
        tables.append(replace(table, on_screen=False, on_page=False))
    if any(orders.values()):
        tables.append(_gaps_table(groups[0], orders))
    return [Section("Ranking", ranking_finding(views, groups, changes), [], tables), by_problem]


def _all_labels(views: Sequence[View], groups: list[Group]) -> list[str]:
    """The methods in the first group's order, then other methods, outside solvers, and any that never ran."""
    labels = list(by_calls(groups[0])) if groups else []
    labels += [view.labels[row.run] for view in views for row in view.method_rows]
    labels += [label for view in views for label in view.rows_by_label]
    ran = {row.method for view in views for row in view.rows}
    absent = [absence.method for view in views for absence in view.experiment.absences]
    return distinct(labels + [method for method in absent if method not in ran])


# The ranks


def _how_to_read(rows: Sequence[Row]) -> str:
    operators = forward_operators(rows)
    return (
        f"A ratio is a method's average cost divided by the lowest. The cost is calls (evaluations of "
        f"{operators}) or time. Brackets give the range of ranks that are too close to call."
    )


def _ranks_table(name: str, groups: list[Group], remarks: list[str], left_out: list[str]) -> Table:
    columns = [Column("Method", "word"), Column("Solved")]
    for cost in ("Calls", "Time"):
        # A rank is aligned left like a word, since a range may follow it.
        columns += [Column(f"{cost} ratio"), Column(f"{cost} rank", "word")]
    lines = {_subheading(group): _lines(group) for group in groups}

    rows = [row for group in groups for row in group.rows]
    short_notes = [_how_to_read(rows), *short_method_definitions(_views_of(groups), rows)]
    short_notes += notes.mark_explained(rows) + left_out[:2]  # the page has the rest
    return Table(
        name,
        "Ranking of the methods",
        columns,
        lines,
        [_how_to_read(rows), _HOW_RANKED, *remarks, *left_out, *_notes_on_runs(groups)],
        group_column=None,
        short_notes=short_notes,
    )


def _views_of(groups: list[Group]) -> list[View]:
    """The experiments that the groups' instances belong to, each once."""
    by_name = {entry.view.experiment.name: entry.view for group in groups for entry in group.entries}
    return list(by_name.values())


def _notes_on_runs(groups: list[Group]) -> list[str]:
    rows = [row for group in groups for row in group.rows]
    labels = distinct(label for group in groups for label in group.labels)
    entries = list(dict.fromkeys(entry for group in groups for entry in group.entries))
    views = _views_of(groups)

    full_notes = [*method_definitions(views, rows), calls_explained(rows)]
    doubts = distinct(group.timing_doubt for group in groups if group.timing_doubt)
    full_notes += [f"The times are not ranked, because {doubt}." for doubt in doubts]
    if any(group.seeds == 1 for group in groups):
        full_notes.append("Each problem has one instance, and other instances might give another order.")
    full_notes += ranking_notes.differing_settings(entries, labels) + notes.tuning_note(rows)
    full_notes += ranking_notes.timed_out_solvers(entries, labels) + ranking_notes.unusual_costs(views)
    return full_notes + notes.caveats(rows, views[0].machine)


def _subheading(group: Group) -> str:
    problems = group.problems
    where = joined(problems) if len(problems) <= MOST_PROBLEMS_ACROSS else counted(len(problems), "problem")
    return f"On {where} ({counted(len(group.entries), 'instance')})"


def _lines(group: Group) -> list[list[str]]:
    calls = by_calls(group)
    times = by_time(group)
    times_can_be_ranked = group.timing_doubt is None
    order = times if group.has_solvers else calls  # an outside solver makes no calls

    lines = []
    for label in distinct([*order, *group.labels]):
        rows = group.of(label)
        line = [label + notes.step_marks(rows), share_solved(rows)]
        line += _ratio_and_rank(calls, label)
        line += _ratio_and_rank(times, label, with_rank=times_can_be_ranked)
        lines.append(line)
    return lines


def _ratio_and_rank(standings: Standings, label: str, *, with_rank: bool = True) -> list[str]:
    if label not in standings:
        return [ABSENT, ABSENT]
    standing = standings[label]
    ratio = number(standing.ratio)
    if not with_rank:
        return [ratio, ABSENT]

    rank = str(standing.rank)
    if standing.best_rank < standing.worst_rank:
        rank = with_aside(rank, f"{standing.best_rank}–{standing.worst_rank}")
    return [Best(ratio), Best(rank)] if standing.leads else [ratio, rank]


# Would another target gap give the same order?


def _targets(group: Group) -> list[float]:
    """The target gaps of the group's problems, from the smallest."""
    return sorted({entry.view.experiment.config["gap"] for entry in group.entries})


def _has_rival_methods(group: Group) -> bool:
    return sum(not group.is_solver(label) for label in group.contenders) > 1


def _orders_at_larger_gaps(group: Group) -> dict[float, Standings]:
    """The order by calls at each of GAPS that every run passed on the way to its target."""
    if not _has_rival_methods(group):
        return {}
    targets = _targets(group)
    passed = [gap for gap in GAPS if gap >= max(targets)]
    if len(targets) == 1:  # the order at the target itself is the ranking
        passed = [gap for gap in passed if gap != targets[0]]
    return {gap: by_calls(group, gap) for gap in passed}


def _changes_of_order(group: Group, orders: dict[float, Standings]) -> list[str]:
    at_target = by_calls(group)
    if len(at_target) < 2:
        return []
    return [change_of_order(at_target, order, _as_power(gap)) for gap, order in orders.items()]


def _gaps_not_reached(group: Group) -> list[str]:
    targets = _targets(group)
    smaller = [_as_power(gap) for gap in GAPS if gap < targets[-1]]
    if not smaller or not _has_rival_methods(group):
        return []
    stop = span(_as_power(target) for target in targets)
    return [f"The runs stop at a gap of {stop}, so the order at {joined(smaller)} is not known."]


def _gaps_table(group: Group, orders: dict[float, Standings]) -> Table:
    at_target = by_calls(group)
    targets = _targets(group)
    orders_by_heading = {f"Gap {_as_power(gap)}": order for gap, order in orders.items()}
    orders_by_heading[f"Gap {_as_power(targets[0])}" if len(targets) == 1 else "Target"] = at_target

    labels = distinct(label for order in (at_target, *orders.values()) for label in order)
    columns = [Column("Method", "word")]
    lines = {label: [label] for label in labels}
    for heading, order in orders_by_heading.items():
        columns.append(Column("Solved", group=heading))
        columns.append(Column("Ratio", group=heading))
        columns.append(Column("Rank", "word", group=heading))
        for label in labels:
            solved_count = order[label].solved if label in order else 0
            lines[label] += [f"{solved_count}/{len(group.entries)}", *_ratio_and_rank(order, label)]

    how_read = (
        "The cost of a larger gap is read from the same runs: it is the number of calls after which a run "
        "stayed within that gap. A run that was stopped before then counts as unsolved."
    )
    return Table(
        "ranking-gaps",
        "The order by calls at each gap",
        columns,
        {_subheading(group): list(lines.values())},
        [
            _how_to_read(group.rows),
            _HOW_RANKED,
            how_read,
            *ranking_notes.differing_settings(group.entries, labels),
        ],
        on_screen=False,
        group_column=None,
    )


def _as_power(gap: float) -> str:
    """0.01 as "1e-2", so that it looks like the other gaps."""
    mantissa, exponent = f"{gap:e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"
