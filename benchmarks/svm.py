"""Unscaled cod-rna against PIQP."""

import os
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean

from benchmarks.timing import (
    PROGRESS,
    duration,
    figure,
    gap_meter,
    in_turns,
    label,
    method_run,
    solver_run,
    table,
)
from benchsplit.datasets.catalogue import LIBSVM, DataFolder
from benchsplit.datasets.io.source import Source
from benchsplit.problems.dataset import Dataset
from benchsplit.problems.svm import svm

GAPS = 1e-4, 1e-6
METHODS = ("wxc", None), ("dys", 1.8), ("dys+halpern", 1.9)  # each with its λ. None is its default
_SPLITS = 5
_REPEATS = 3
_LIMIT_S = 30
SMALL_DATA = Path(__file__).parents[1] / "tests/samples/svm/clean.txt"


def dataset(name: str, quick: bool) -> Dataset:
    """The named LIBSVM data, which is downloaded if need be. A quick run takes a tiny sample instead."""
    if quick:
        return Dataset(name, Source.of_file(SMALL_DATA))
    folder = DataFolder(
        Path(os.environ.get("BENCHSPLIT_DATA") or "data"), os.environ.get("BENCHSPLIT_MIRROR")
    )
    return Dataset(name, folder.locate(name, LIBSVM, PROGRESS))


def against_piqp(quick: bool) -> str:
    gaps = GAPS[:1] if quick else GAPS
    times = _time_each_split(dataset("cod-rna", quick), gaps, quick)
    rows = []
    for gap in gaps:
        for method in METHODS:
            name = label(*method)
            rows.append(_row(gap, name, ours=times[gap, name], theirs=times[gap, "PIQP"]))
    heads = "Gap", "Method", "Ours", "PIQP", "Times faster", "Range over the splits"
    return table(heads, rows, names=2)


def _time_each_split(
    data: Dataset, gaps: tuple[float, ...], quick: bool
) -> dict[tuple[float, str], list[float]]:
    """For each gap and each method or PIQP, the seconds on each split into training and test data."""
    times = defaultdict(list)
    carried = dict.fromkeys(gaps)  # PIQP's factorisation is chosen on the first split, and then kept
    for seed in range(1 if quick else _SPLITS):
        problem = svm(dataset=data, seed=seed, precondition=True)
        meter = gap_meter(problem, min(gaps))
        for gap in gaps:
            runs = {label(*method): method_run(meter, gap, *method) for method in METHODS}
            runs["PIQP"] = solver_run(meter, gap, "piqp", _LIMIT_S, carried[gap])
            carried[gap] = runs["PIQP"].best.carry
            timers = {name: run.timer(problem) for name, run in runs.items()}
            for name, seconds in in_turns(timers, 1 if quick else _REPEATS).items():
                times[gap, name].append(seconds)
    return times


def _row(gap: float, name: str, ours: list[float], theirs: list[float]) -> list[str]:
    ratios = [their_s / our_s for our_s, their_s in zip(ours, theirs, strict=True)]
    return [
        f"{gap:.0e}".replace("-0", "-"),
        name,
        duration(geometric_mean(ours)),
        duration(geometric_mean(theirs)),
        figure(geometric_mean(ratios)),
        f"{min(ratios):.2f} to {max(ratios):.2f}",
    ]
