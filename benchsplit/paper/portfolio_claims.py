"""The paper's claims about the portfolio, in its Table 1."""

from functools import partial

from benchsplit.paper.evidence import (
    RELATIVE_TOLERANCE,
    Evidence,
    InstanceRuns,
    PairedRun,
    evidence_from,
    finished_instances,
    is_close,
    ratio_range,
    runs_of,
    timing_evidence_from,
    value_range,
    with_published_values,
)
from benchsplit.paper.published import PAPER_METHODS
from benchsplit.records.model import Results
from benchsplit.report.measures import ITERATIONS, TIME, Measure, is_cheaper
from benchsplit.report.wording import count, joined, setting

# The paper calls its merit values "nearly identical". In its Table 1 they differ by up to 26%.
_SIMILAR_MERIT = 0.3


def claims(results: Results) -> dict[str, Evidence]:
    """The evidence on each claim, by its statement."""
    solved = finished_instances(results, "portfolio", ["converged"])
    full_size = with_published_values(solved)
    evidence = {
        "wxc needs fewer iterations than bfrb.": evidence_from(solved, partial(_fewer_iterations, "bfrb")),
        "wxc needs fewer iterations than dys.": evidence_from(solved, partial(_fewer_iterations, "dys")),
        "wxc takes the least time.": timing_evidence_from(solved, _least_time, results.environment.machine),
        f"the iteration counts match ours, to within {RELATIVE_TOLERANCE:.0%}.": evidence_from(
            full_size, partial(_close_to_published, "iterations")
        ),
        f"the merit values match ours, to within {RELATIVE_TOLERANCE:.0%}.": evidence_from(
            full_size, _merit_values
        ),
        f"the methods end with similar merit, to within {_SIMILAR_MERIT:.0%}.": evidence_from(
            solved, _similar_merit
        ),
    }
    return {f"Table 1: {statement}": found for statement, found in evidence.items()}


def _beats(one: PairedRun, other: PairedRun, measure: Measure) -> bool:
    """Whether one run clearly costs less than the other. Only these two runs are looked at."""
    return is_cheaper(one.row, other.row, measure, rows=[one.row, other.row])


def _deltas(instances: list[InstanceRuns]) -> str:
    return joined([setting(runs[0]["delta_r"]) for runs in instances])


def _fewer_iterations(rival: str, instances: list[InstanceRuns]) -> Evidence:
    wxc_runs, rival_runs = runs_of(instances, "wxc"), runs_of(instances, rival)
    wxc_counts = joined([count(run["iterations"]) for run in wxc_runs])
    rival_counts = joined([count(run["iterations"]) for run in rival_runs])
    text = f"At δr = {_deltas(instances)}, wxc takes {wxc_counts} iterations. {rival} takes {rival_counts}."
    return Evidence(
        text, [_beats(wxc, other, ITERATIONS) for wxc, other in zip(wxc_runs, rival_runs, strict=True)]
    )


def _least_time(instances: list[InstanceRuns]) -> Evidence:
    wins, ties = [], 0
    for wxc, runs in zip(runs_of(instances, "wxc"), instances, strict=True):
        rivals = [run for run in runs if run is not wxc]
        won = all(_beats(wxc, rival, TIME) for rival in rivals)
        lost = any(_beats(rival, wxc, TIME) for rival in rivals)
        wins.append(won)
        if not won and not lost:
            ties += 1

    times = [
        f"{value_range(run['time_s'] for run in runs_of(instances, method))} s for {method}"
        for method in PAPER_METHODS
    ]
    text = f"The times are {joined(times)}."
    if ties:
        where = f"{ties} of the {len(instances)} portfolios"
        text += f" On {where}, it is too close to call whether wxc is fastest."
    return Evidence(text, wins)


def _close_to_published(column: str, instances: list[InstanceRuns]) -> Evidence:
    """Each method is one case, and agrees if it is close to the paper on every instance."""
    parts, agreements = [], []
    for method in PAPER_METHODS:
        runs = runs_of(instances, method)
        parts.append(
            f"{ratio_range(run.paper[column] / run[column] for run in runs)} times ours for {method}"
        )
        agreements.append(all(is_close(run[column], run.paper[column]) for run in runs))
    return Evidence(f"The paper's values are {joined(parts)}.", agreements)


def _merit_values(instances: list[InstanceRuns]) -> Evidence:
    text, agreements = _close_to_published("merit", instances)
    over_optimum = ratio_range(run.paper["merit"] / run["optimum"] for run in runs_of(instances))
    text += (
        f" They are also {over_optimum} times the optimum. If they left out the ½ in ½xᵀQx, they would be "
        "twice the optimum."
    )
    return Evidence(text, agreements)


def _similar_merit(instances: list[InstanceRuns]) -> Evidence:
    spreads = []
    for runs in instances:
        merits = [run["merit"] for run in runs]
        spreads.append(max(merits) / min(merits) - 1)
    percentages = joined([f"{spread:.0%}" for spread in spreads])
    text = f"At δr = {_deltas(instances)}, the largest merit exceeds the smallest by {percentages}."
    return Evidence(text, [spread <= _SIMILAR_MERIT for spread in spreads])
