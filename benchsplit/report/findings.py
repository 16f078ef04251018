"""What an experiment found, in a few sentences: who won, or else how far the best answer is from optimal."""

import math
from collections import Counter
from statistics import median

from benchsplit.records.row import Row
from benchsplit.report import wording
from benchsplit.report.advice import next_steps, stopped_far_away
from benchsplit.report.comparison import Comparison
from benchsplit.report.measures import TIME, Measure, solved
from benchsplit.report.tables.notes import MISSING_SEEDS, unequal_iterations, unrepeatable
from benchsplit.report.view import View, optimum_name
from benchsplit.report.winning import MARGIN
from benchsplit.report.wording import (
    STATUSES,
    count,
    counted,
    distinct,
    joined,
    paragraphs,
    span,
    subject,
)

_MOST_INSTANCES = 2  # a finding describes up to this many instances one by one, and only counts any more
_MOST_METHODS = 4  # a sentence names up to this many methods


def finding(view: View) -> str:
    """A paragraph on what the result means, then any remarks from a publication, then what to try next."""
    return paragraphs(_verdict_and_caveats(view), view.annotation.remarks(view), next_steps([view]))


def first_place(leaders: list[str], measure: Measure) -> str:
    """A clause such as "a takes the least time" or "a and b are too close to call in time"."""
    if len(leaders) > 1:
        return f"{joined(leaders, _MOST_METHODS)} are too close to call in {_cost_name(measure)}"
    if measure.timed:
        return f"{leaders[0]} takes the least time"
    return f"{leaders[0]} needs the fewest {measure.nouns}"


def no_winner_in_time(doubt: str) -> str:
    return f"The times cannot be compared, because {doubt}."


def _cost_name(measure: Measure) -> str:
    return "time" if measure.timed else measure.nouns


def _verdict_and_caveats(view: View) -> list[str]:
    comparisons = [comparison for comparison in view.comparisons if comparison.eligible]
    rows = _eligible_rows(comparisons)
    disproved = [instance.instance for instance in view.experiment.instances if instance.disproof]

    sentences = []
    if disproved:
        sentences.append(f"No winner is named on {joined(disproved, 3)}, where the optimum is disproved.")
    if any(solved(row) for row in rows):
        sentences += _winners(view, comparisons)
        sentences += _caveats(view, comparisons)
    elif rows:
        sentences.append(_none_converged(view, rows))
        sentences += _best_answers(comparisons)
    elif not disproved:
        sentences.append("Nothing was run that can be ranked.")
    return sentences + unrepeatable(view.rows)


def _eligible_rows(comparisons: list[Comparison]) -> list[Row]:
    return [row for comparison in comparisons for rows in comparison.eligible for row in rows.values()]


# If some run converged


def _winners(view: View, comparisons: list[Comparison]) -> list[str]:
    if len(view.comparisons) == 1:
        return _winner_in_work(view, comparisons[0]) + _winner_in_time(view, comparisons[0])

    if view.seeded and len(comparisons) <= _MOST_INSTANCES:
        sentences = []
        for comparison in comparisons:
            first, *rest = _winner_in_work(view, comparison) + _winner_in_time(view, comparison)
            sentences += [f"On {comparison.title}: {first}", *rest]
        return sentences

    if len(view.rows_by_label) == 1:
        (label,) = view.rows_by_label
        rows = _eligible_rows(comparisons)
        solved_count = sum(solved(row) for row in rows)
        return [f"{label} reaches {view.target} on {solved_count} of {counted(len(rows), 'instance')}."]

    return _winners_over_instances(view, comparisons)


def _winner_in_work(view: View, comparison: Comparison) -> list[str]:
    """Who needs the fewest calls or iterations, how many it needs, and on how many seeds it is ahead."""
    work = view.work
    medians = comparison.medians(work)
    leaders = [label for label in comparison.leaders(work) if label in medians]
    if not leaders:
        return [_no_leader(view, comparison)]

    costs = _costs(view, comparison, leaders)
    contest = comparison.contest(work)
    rivals = [label for label in contest.scores if label != leaders[0]]
    if not rivals:
        return [f"{leaders[0]} reaches {costs}."]

    unbeaten = [label for label in rivals if not contest.beats(leaders[0], label)]
    if len(leaders) > 1:
        sentences = [f"{first_place(leaders, work)}.", f"They reach {costs}."]
        closest_rival = leaders[1]
    elif unbeaten:
        sentences = [
            f"{leaders[0]} solves the most seeds, but is not ahead on every seed.",
            f"It reaches {costs}.",
        ]
        closest_rival = unbeaten[0]
    else:
        sentences = [f"{first_place(leaders, work)}.", f"It reaches {costs}."]
        closest_rival = rivals[0]

    if len(comparison.eligible) > 1:
        sentences += _seed_by_seed(comparison, leaders[0], closest_rival, work)
    return sentences


def _no_leader(view: View, comparison: Comparison) -> str:
    if comparison.medians(view.work):  # the methods ran on different seeds, and each lost on one of them
        return "No method beats all the others."
    solvers = list(comparison.medians(TIME))
    if solvers:
        return f"Only {subject(solvers, 'reaches', 'reach')} {view.target}."
    if len(comparison.eligible) > 1:
        return f"No method reaches {view.target} on most seeds."
    return f"No method reaches {view.target}."


def _costs(view: View, comparison: Comparison, leaders: list[str]) -> str:
    """Such as "a gap of 1e-4 in 10 oracle calls, against 20 for b and 35 for c"."""
    work = view.work
    medians = comparison.medians(work)
    amounts = span(work.write(medians[label]) for label in leaders)
    cost = f"{amounts} {work.noun if amounts == '1' else work.nouns}"

    has_draws = any(row.draws for label in leaders for row in comparison.of(label))
    if len(comparison.eligible) > 1 or has_draws:
        cost = f"a median of {cost}"

    others = [f"{work.write(medians[label])} for {label}" for label in medians if label not in leaders]
    if others:
        cost += f", against {joined(others[:_MOST_METHODS])}"
    return f"{view.target} in {cost}"


def _seed_by_seed(comparison: Comparison, leader: str, rival: str, work: Measure) -> list[str]:
    won, lost, seeds = comparison.contest(work).tally(leader, rival)
    if seeds == 0:
        return [f"{leader} and {rival} have no seed in common."]
    if won == lost == 0:
        return [f"Neither {leader} nor {rival} is {MARGIN:.0%} ahead on any seed."]
    ahead = f"{leader} is ahead of {rival} on {won} of {counted(seeds, 'seed')}"
    if won == seeds:
        return [f"{ahead}."]
    return [f"{ahead} and behind on {lost}.", f"A win needs a lead of {MARGIN:.0%} on every seed."]


def _winner_in_time(view: View, comparison: Comparison) -> list[str]:
    """A finding compares times only under the fair protocol, where all runs stop at the same accuracy."""
    if not view.experiment.fair or len(comparison.medians(TIME)) < 2:
        return []
    if comparison.timing_doubt:
        return [no_winner_in_time(comparison.timing_doubt)]
    leaders = comparison.leaders(TIME)
    return [f"{first_place(leaders, TIME)}."] if leaders else []


def _winners_over_instances(view: View, comparisons: list[Comparison]) -> list[str]:
    sentences = _who_leads_where(view, comparisons, view.work)
    if sentences:
        sentences.append(f"The target is {view.target}.")
    if not view.experiment.fair:
        return sentences

    doubts = [comparison.timing_doubt for comparison in comparisons if comparison.timing_doubt]
    if doubts:
        return [*sentences, no_winner_in_time(doubts[0])]
    return sentences + _who_leads_where(view, comparisons, TIME)


def _who_leads_where(view: View, comparisons: list[Comparison], measure: Measure) -> list[str]:
    """A sentence for each outright winner, such as "a takes the least time on 3 of 4 instances".

    A last sentence covers the instances that are too close to call.
    """
    titles_by_leaders: dict[tuple[str, ...], list[str]] = {}
    for comparison in comparisons:
        leaders = tuple(sorted(comparison.leaders(measure)))
        titles_by_leaders.setdefault(leaders, []).append(comparison.title)

    def where(titles: list[str]) -> str:
        if len(comparisons) <= _MOST_INSTANCES:
            return joined(titles)
        return f"{len(titles)} of {counted(len(comparisons), 'setting' if view.seeded else 'instance')}"

    commonest_first = sorted(titles_by_leaders.items(), key=lambda item: -len(item[1]))
    wins = [(leaders, titles) for leaders, titles in commonest_first if len(leaders) == 1]
    ties = [(leaders, titles) for leaders, titles in commonest_first if len(leaders) > 1]
    # If the same methods are in every tie, they are named. Different ties share one sentence, with no names.
    named = [*wins, *ties] if len(ties) == 1 else wins
    sentences = [f"{first_place(list(leaders), measure)} on {where(titles)}." for leaders, titles in named]
    if len(ties) > 1:
        tied_titles = [title for _, titles in ties for title in titles]
        sentences.append(
            f"On {where(tied_titles)}, the best methods are too close to call in {_cost_name(measure)}."
        )
    return sentences


def _caveats(view: View, comparisons: list[Comparison]) -> list[str]:
    rows = _eligible_rows(comparisons)
    sentences = []
    unsolved_count = sum(not solved(row) for row in rows)
    if unsolved_count:
        sentences.append(f"{unsolved_count} of {len(rows)} runs did not converge.")
    if any(comparison.has_missing_seeds for comparison in comparisons):
        sentences.append(MISSING_SEEDS)
    sentences += unequal_iterations(view)

    far = stopped_far_away(view, rows)
    if far:
        who = joined(distinct(view.labels[row.run] for row in far), _MOST_METHODS)
        gaps = span(wording.gap(gap) for gap in sorted(row.gap or 0 for row in far))
        sentences.append(f"The stopping criterion stopped {who} far from the optimum, at a gap of {gaps}.")
    if view.experiment.first_crossings:
        sentences.append("Each run stopped at its first crossing of the target gap. The gap may rise again.")
    return sentences


# If no run converged


def _none_converged(view: View, rows: list[Row]) -> str:
    who = "No method" if all(row.repeatable for row in view.rows) else "No repeatable method"
    endings = Counter(row.status for row in rows)
    if set(endings) != {"max_iter"}:
        counts = [f"{times} {STATUSES[status]}" for status, times in endings.items()]
        return f"{who} converged ({', '.join(counts)})."
    limits = {row.iterations for row in rows}
    if len(limits) > 1:
        return f"{who} converged within the iteration limit."
    limit = limits.pop()
    return f"{who} converged in {count(limit)} {'iteration' if limit == 1 else 'iterations'}."


def _best_answers(comparisons: list[Comparison]) -> list[str]:
    """For each of the first few instances, which method came closest to the optimum, and how close."""
    measured = [comparison for comparison in comparisons if _closest(_median_gaps(comparison))]
    sentences = []
    for comparison in measured[:_MOST_INSTANCES]:
        opening = f"On {comparison.title}, the" if len(comparisons) > 1 else "The"
        if len(comparison.eligible) > 1:
            sentences.append(f"{opening} {_best_over_seeds(comparison)}")
        else:
            sentences.append(f"{opening} {_best_on_one_seed(comparison)}")
    if len(measured) > _MOST_INSTANCES:
        sentences.append("The table has the other instances.")
    return sentences


def _best_on_one_seed(comparison: Comparison) -> str:
    closest = _closest(_median_gaps(comparison))
    row = comparison.eligible[0][closest[0]]
    size = wording.gap(row.gap)
    who = joined(closest, 3)
    optimum = optimum_name(next(instance for instance in comparison.instances if not instance.disproof))

    # The gap is the larger of the objective's relative error and the violation. Say which one it is.
    if row.gap is not None and row.gap >= wording.LARGE_GAP:
        gap_is_the_violation = row.gap == row.violation
        if gap_is_the_violation:
            return f"best answer, from {who}, still violates the constraints by {size}."
        if row.objective is not None and row.optimum:
            error = (row.objective - row.optimum) / abs(row.optimum)
            if math.isclose(abs(error), row.gap, rel_tol=1e-6):
                side = "above" if error > 0 else "below"
                return f"best answer is from {who}. Its objective is still {size} {side} the {optimum}."
    return f"best answer, from {who}, has a gap of {size} to the {optimum}."


def _best_over_seeds(comparison: Comparison) -> str:
    medians = _median_gaps(comparison)
    closest = _closest(medians)
    seeds = _gaps_by_seed(comparison)
    agreeing = sum(set(closest) <= set(_closest(gaps)) for gaps in seeds)
    size = wording.gap(medians[closest[0]])
    return (
        f"best answers are from {joined(closest, 3)}, with a median gap of {size}. "
        f"They are the best on {agreeing} of {len(seeds)} seeds."
    )


def _gaps_by_seed(comparison: Comparison) -> list[dict[str, float]]:
    return [{label: _final_gap(row) for label, row in rows.items()} for rows in comparison.eligible]


def _median_gaps(comparison: Comparison) -> dict[str, float]:
    seeds = _gaps_by_seed(comparison)
    return {label: median(gaps.get(label, math.inf) for gaps in seeds) for label in comparison.labels}


def _final_gap(row: Row) -> float:
    if row.gap is None or row.status == "diverged":
        return math.inf
    return row.gap


def _closest(gaps: dict[str, float]) -> list[str]:
    """The method with the smallest gap, followed by any whose gap is printed alike."""
    in_order = sorted((label for label in gaps if gaps[label] < math.inf), key=lambda label: gaps[label])
    return [label for label in in_order if wording.gap(gaps[label]) == wording.gap(gaps[in_order[0]])]
