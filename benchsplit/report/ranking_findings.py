"""What a ranking over several problems found, in a few sentences."""

from collections.abc import Sequence
from itertools import combinations

from benchsplit.report import ranking
from benchsplit.report.advice import has_unsolved_instance, next_steps
from benchsplit.report.findings import first_place, no_winner_in_time
from benchsplit.report.measures import CALLS, TIME, Measure, solved
from benchsplit.report.ranking import Group
from benchsplit.report.standings import Standings, by_calls, by_time, leaders
from benchsplit.report.tables.notes import unequal_iterations, unrepeatable
from benchsplit.report.view import View
from benchsplit.report.wording import counted, distinct, joined, number, paragraphs


def ranking_finding(views: Sequence[View], groups: list[Group], on_other_gaps: list[str]) -> str:
    """A paragraph on the main winner, one on the other groups and the caveats, and what to try next."""
    first, *others = groups
    rows = [row for view in views for row in view.rows]

    details = _other_groups(first, others) + _solvers_ahead(views)
    unsolved_count = sum(not solved(row) for row in rows)
    if unsolved_count:
        details.append(f"{unsolved_count} of {counted(len(rows), 'run')} did not converge.")
    details += distinct(warning for view in views for warning in unequal_iterations(view))
    details += unrepeatable(rows) + on_other_gaps

    # In a large comparison some slow method always fails. So advice is given only where every method does.
    with_unsolved_instance = [view for view in views if has_unsolved_instance(view)]
    return paragraphs(_main_winners(first), details, next_steps(with_unsolved_instance))


def change_of_order(at_target: Standings, at_other_gap: Standings, gap: str) -> str:
    """A sentence on whether the methods would be in the same order if the target were this other gap."""
    in_both = [label for label in at_target if label in at_other_gap]
    swapped = [
        (one, other)
        for one, other in combinations(in_both, 2)
        if at_other_gap[other].rank < at_other_gap[one].rank
    ]
    reversed_wins = [
        f"{other} beats {one}"
        for one, other in swapped
        if other in at_target[one].beats and one in at_other_gap[other].beats
    ]
    opening = f"At a gap of {gap}, the order by calls"
    if reversed_wins:
        return f"{opening} changes: {joined(reversed_wins, 2)}."
    if swapped:
        return f"{opening} changes only among methods that are too close to call."
    return f"{opening} is the same."


def _main_winners(group: Group) -> list[str]:
    scope = f"Over {counted(len(group.problems), 'problem')}"
    if group.seeds > 1:
        scope += f" and {group.seeds} seeds"

    calls = by_calls(group)
    if calls:
        sentences = [f"{scope}, {_verdict(calls, _work_measure(group))}.", *_runners_up(calls)]
    else:
        sentences = [f"{scope}, no splitting method converged."]

    times = by_time(group)
    if group.timing_doubt:
        sentences.append(no_winner_in_time(group.timing_doubt))
    elif times:
        sentences.append(f"{_verdict(times, TIME)}.")
    return sentences


def _work_measure(group: Group) -> Measure:
    """The count by which the group is ranked. If its problems differ in that, all are called calls."""
    measures = {entry.view.work for entry in group.entries}
    return measures.pop() if len(measures) == 1 else CALLS


def _verdict(standings: Standings, measure: Measure) -> str:
    """Who is first. A method that is first because it solves more need not be the cheapest."""
    first = leaders(standings)
    clause = first_place(first, measure)
    cheapest = min(standings, key=lambda label: standings[label].ratio)
    if standings[cheapest].ratio >= standings[first[0]].ratio:
        return clause

    most_solved = standings[first[0]].solved
    if sum(standing.solved == most_solved for standing in standings.values()) == 1:
        return f"{first[0]} solves the most instances, though {first_place([cheapest], measure)}"
    return f"{clause}, among the methods that solve the most instances"


def _runners_up(standings: Standings) -> list[str]:
    """How far behind the next two methods are, of those that solved as many instances as the first."""
    first = next(iter(standings.values()))
    if not first.ratio > 0:  # nothing is a multiple of a cost of 0
        return []
    behind = [
        (label, number(standing.ratio / first.ratio))
        for label, standing in standings.items()
        if standing.solved == first.solved and not standing.leads
    ]
    if not behind:
        return []
    clauses = [f"{label} needs {factor} times as many" for label, factor in behind[:2]]
    return [f"{', and '.join(clauses)}."]


def _other_groups(first: Group, others: list[Group]) -> list[str]:
    """Sentences on who wins in the groups after the first.

    Without them, the main winner might seem to have won on problems that it never ran on, or over rivals
    that it never met.
    """
    sentences = []
    seen = set(first.labels)
    for group in others:
        newcomers = [label for label in group.labels if label not in seen]
        seen.update(newcomers)

        verdicts = []
        has_new_method = any(not group.is_solver(label) for label in newcomers)
        calls = by_calls(group)
        # An outside solver has no count of calls, so adding one says nothing new about calls.
        only_adds_solvers = group.has_solvers and not has_new_method
        if calls and not only_adds_solvers:
            verdicts.append(_verdict(calls, _work_measure(group)))
        times = by_time(group)
        times_can_rank_solvers = group.has_solvers and not group.timing_doubt
        if times and times_can_rank_solvers:
            verdicts.append(_verdict(times, TIME))
        if not verdicts:
            continue

        where = joined(group.problems, 3)
        if newcomers:
            sentences.append(f"{joined(newcomers, 3)} can also be compared on {where}.")
            sentences.append(f"There, {verdicts[0]}.")
        else:
            sentences.append(f"On {where}, {verdicts[0]}.")
        sentences += [f"{verdict}." for verdict in verdicts[1:]]
    return sentences


def _solvers_ahead(views: Sequence[View]) -> list[str]:
    """A sentence that names the problems on which an outside solver wins, since a mean would hide them."""
    won_by_solvers = []
    for view in views:
        for comparison in view.comparisons:
            fastest = comparison.leaders(TIME)
            if fastest and all(comparison.of(label)[0].solver for label in fastest):
                problem = ranking.problem_name(views, view, comparison)
                won_by_solvers.append(f"{problem} ({', '.join(fastest)})")
    if not won_by_solvers:
        return []
    return [f"An outside solver takes the least time on {joined(distinct(won_by_solvers), 5)}."]
