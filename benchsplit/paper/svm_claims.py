"""The paper's claims about the SVM, in its Table 2.

The paper does not say how it split the data into training and test rows, and one split may be lucky. So a
claim is judged over five splits, each of which is one instance.
"""

from collections import defaultdict
from itertools import pairwise

import numpy as np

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
from benchsplit.records.model import Results
from benchsplit.report.measures import TIME, is_cheaper
from benchsplit.report.wording import count, counted, gap, joined, number, percent, setting

# These three tolerances are ours, and each claim's statement gives the one that it uses.
_SAME_ACCURACY = 0.01  # between our accuracy and the paper's
_SIMILAR_ACCURACY = 0.02  # between two methods
_TIME_SAVED = 0.2  # in the paper, wxc saves 30% to 36% on cod-rna


def claims(results: Results) -> dict[str, Evidence]:
    """The evidence on each claim, by its statement."""
    # Table 2 is about where the runs stand at the iteration limit, so they need not have converged.
    table_2 = finished_instances(results, "svm", ["converged", "max_iter"])
    splits = finished_instances(results, "svm-seeds", ["converged", "max_iter"]) or table_2
    in_the_paper = with_published_values(splits)

    evidence = {}
    for dataset in ("heart", "cod-rna"):
        statement = (
            f"the accuracies on {dataset} match ours, to within {100 * _SAME_ACCURACY:g} percentage point."
        )
        evidence[statement] = evidence_from(_by_dataset(in_the_paper).get(dataset, []), _accuracies)
    evidence[f"the margins match ours, to within {RELATIVE_TOLERANCE:.0%}."] = evidence_from(
        in_the_paper, _margins
    )

    statement = f"wxc and dys are equally accurate, to within {100 * _SIMILAR_ACCURACY:g} percentage points."
    evidence[statement] = evidence_from(splits, _similar_accuracy)
    statement = f"wxc takes at least {_TIME_SAVED:.0%} less time than dys on cod-rna."
    timed_on_cod_rna = _by_dataset(table_2).get("cod-rna", [])  # only Table 2's runs have repeated timings
    evidence[statement] = timing_evidence_from(timed_on_cod_rna, _less_time, results.environment.machine)
    evidence["wxc does better as λ rises towards 4/3."] = evidence_from(splits, _better_with_relaxation)
    return {f"Table 2: {statement}": found for statement, found in evidence.items()}


def _by_dataset(splits: list[InstanceRuns]) -> dict[str, list[InstanceRuns]]:
    groups: dict[str, list[InstanceRuns]] = {}
    for runs in splits:
        groups.setdefault(runs[0].row.settings["dataset"], []).append(runs)
    return groups


def _has_several_splits(splits: list[InstanceRuns]) -> bool:
    """Whether some data set was split in more than one way."""
    return any(len(its_splits) > 1 for its_splits in _by_dataset(splits).values())


def _medians_and_published(splits: list[InstanceRuns], column: str) -> list[tuple[float, float]]:
    """For each of the paper's values in this column: our median over the splits, and that value."""
    cells: dict[tuple[str, str, float | None], list[PairedRun]] = defaultdict(list)
    for run in runs_of(splits):
        cells[run.row.settings["dataset"], run.row.method, run.row.relax].append(run)
    return [
        (float(np.median([run[column] for run in runs])), runs[0].paper[column]) for runs in cells.values()
    ]


def _accuracies(splits: list[InstanceRuns]) -> Evidence:
    runs = runs_of(splits)
    test_rows, training_rows = runs[0]["test_size"], runs[0]["train_size"]
    ours = value_range((run["accuracy"] for run in runs), percent)
    papers = value_range((run.paper["accuracy"] for run in runs), percent)
    at_optimum = value_range((run["optimum_accuracy"] for run in runs), percent)
    # A possible cause of the paper's high accuracies is that it divides the test errors by the training rows.
    errors = [(1 - run["accuracy"]) * test_rows for run in runs]
    miscounted = value_range((1 - wrong / training_rows for wrong in errors), percent)

    sentences = [
        f"We measure {ours} on {counted(len(splits), 'split')} of the data, and the paper has {papers}.",
        f"The exact optimum scores {at_optimum}.",
    ]
    if not any(_can_occur(run.paper["accuracy"], test_rows) for run in runs):
        sentences.append(f"The paper's accuracy cannot occur on {count(test_rows)} test rows.")
    sentences.append(
        f"Dividing our test errors by the {count(training_rows)} training rows, in place of the "
        f"{count(test_rows)} test rows, would give {miscounted}."
    )
    pairs = _medians_and_published(splits, "accuracy")
    return Evidence(" ".join(sentences), [abs(median - paper) <= _SAME_ACCURACY for median, paper in pairs])


def _can_occur(accuracy: float, rows: float) -> bool:
    """Whether a whole number of rows gives this accuracy, to the four decimals that the paper prints."""
    nearest = round(accuracy * rows) / rows
    return abs(nearest - accuracy) < 1e-4


def _margins(splits: list[InstanceRuns]) -> Evidence:
    sentences = []
    for dataset, its_splits in _by_dataset(splits).items():
        runs = runs_of(its_splits)
        ours = value_range(run["margin"] for run in runs)
        papers = value_range(run.paper["margin"] for run in runs)
        at_optimum = value_range(run["optimum_margin"] for run in runs)
        sentences.append(
            f"On {dataset} we measure {ours}, and the paper has {papers}. The optimum has {at_optimum}."
        )
    if _has_several_splits(splits):
        sentences.append("Each method is judged by its median over the splits.")
    pairs = _medians_and_published(splits, "margin")
    return Evidence(" ".join(sentences), [is_close(median, paper) for median, paper in pairs])


def _similar_accuracy(splits: list[InstanceRuns]) -> Evidence:
    def spread(runs: InstanceRuns) -> float:
        return float(np.ptp([run["accuracy"] for run in runs]))

    largest = [
        f"{number(100 * max(map(spread, its_splits)))} points on {dataset}"
        for dataset, its_splits in _by_dataset(splits).items()
    ]
    agreements = [spread(runs) <= _SIMILAR_ACCURACY for runs in splits]
    holds_on = f"{sum(agreements)} of {counted(len(splits), 'split')}"
    return Evidence(f"They differ by up to {joined(largest)}. The claim holds on {holds_on}.", agreements)


def _less_time(instances: list[InstanceRuns]) -> Evidence:
    """wxc runs with three values of λ, and the one with the middle time stands for it."""
    median_ratios, fastest_ratios, agreements = [], [], []
    for dys, runs in zip(runs_of(instances, "dys"), instances, strict=True):
        by_time = sorted(runs_of([runs], "wxc"), key=lambda run: run["time_s"])
        wxc = by_time[len(by_time) // 2]
        median_ratios.append(wxc["time_s"] / dys["time_s"])
        fastest_ratios.append(_fastest_repeat(wxc) / _fastest_repeat(dys))
        # A busy machine only ever adds time, so the fastest repeats must show the saving too.
        saves_enough = max(median_ratios[-1], fastest_ratios[-1]) <= 1 - _TIME_SAVED
        agreements.append(saves_enough and is_cheaper(wxc.row, dys.row, TIME, [wxc.row, dys.row]))
    text = (
        f"wxc takes {ratio_range(median_ratios)} times as long as dys by their median timings, and "
        f"{ratio_range(fastest_ratios)} times by their fastest. Both methods evaluate B and each resolvent "
        "once in an iteration."
    )
    return Evidence(text, agreements)


def _fastest_repeat(run: PairedRun) -> float:
    return run.row.time_min_s or run["time_s"]


def _better_with_relaxation(splits: list[InstanceRuns]) -> Evidence:
    """A split agrees if no rise in λ leaves wxc with a larger gap at the end."""

    def gaps_by_relax(runs: InstanceRuns) -> list[float]:
        return [run["gap"] for run in sorted(runs_of([runs], "wxc"), key=lambda run: run["relax"])]

    parts, agreements = [], []
    for dataset, its_splits in _by_dataset(splits).items():
        gaps = [gaps_by_relax(runs) for runs in its_splits]
        if np.isfinite(gaps).all():
            parts.append(f"{joined([gap(median) for median in np.median(gaps, axis=0)])} on {dataset}")
            agreements += [all(after <= before for before, after in pairwise(split)) for split in gaps]
    relaxes = sorted({run["relax"] for run in runs_of(splits, "wxc")})
    quantity = "median final gap" if _has_several_splits(splits) else "final gap"
    measured = ", and ".join(parts) or "not known"
    return Evidence(
        f"At λ = {joined(list(map(setting, relaxes)))}, the {quantity} is {measured}.", agreements
    )
