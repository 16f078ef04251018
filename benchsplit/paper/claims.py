"""The paper's claims, each with its measurement and a verdict computed from the records."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchsplit.paper.published import published
from benchsplit.records.model import Results
from benchsplit.report.wording import count, joined, metric, number, setting, span

REPRODUCED, PARTLY, NOT_REPRODUCED, NOT_MEASURED = (
    "reproduced",
    "partly reproduced",
    "not reproduced",
    "not measured",
)

Row = dict[str, Any]
_Instances = dict[str, list[Row]]  # each instance's rows, with the paper's values under "paper"
_Evidence = tuple[str, Sequence[bool]]  # what was measured, and whether each case agrees


@dataclass(frozen=True)
class Claim:
    statement: str
    measurement: str
    verdict: str


def judge(results: Results) -> list[Claim]:
    portfolio, svm = _instances(results, "portfolio"), _instances(results, "svm")
    full_size = {name: rows for name, rows in portfolio.items() if all(row["paper"] for row in rows)}
    listed = {name: rows for name, rows in svm.items() if all(row["paper"] for row in rows)}
    heart, cod_rna = (
        {name: listed[name] for name in listed if name == wanted} for wanted in ("heart", "cod-rna")
    )
    checks: list[tuple[str, _Instances, Callable[[_Instances], _Evidence]]] = [
        ("Table 1: wxc needs fewer iterations than bfrb.", portfolio, lambda found: _ahead(found, "bfrb")),
        ("Table 1: wxc needs fewer iterations than dys.", portfolio, lambda found: _ahead(found, "dys")),
        ("Table 1: wxc takes the least time.", _timed(portfolio), _least_time),
        ("Table 1: the iteration counts, within 25%.", full_size, lambda found: _values(found, "iterations")),
        ("Table 1: the merit values, within 25%.", full_size, _merits),
        ("Table 1: the methods end at similar merit, within 30%.", portfolio, _similar_merit),
        ("Table 2: the accuracies on heart, within 1 point.", heart, _accuracies),
        ("Table 2: the accuracies on cod-rna, within 1 point.", cod_rna, _accuracies),
        ("Table 2: the margins, within 25%.", listed, _margins),
        ("Table 2: wxc and dys are about as accurate, within 2 points.", svm, _similar_accuracy),
        ("Table 2: wxc takes at least 20% less time than dys on cod-rna.", _timed(cod_rna), _less_time),
        ("Table 2: wxc does better as λ rises towards 4/3.", svm, _relaxation),
    ]
    claims = [_claim(statement, check(found) if found else ("", [])) for statement, found, check in checks]
    return [
        *claims,
        _claim("The descent inequality (3.5) holds.", _descent(results.theory["descent"])),
        _claim("The ergodic rates are O(1/K).", _ergodic(results.theory["ergodic"])),
    ]


def _claim(statement: str, evidence: _Evidence) -> Claim:
    measurement, agreements = evidence
    if not agreements:
        return Claim(
            statement, "The runs that it needs were left out, failed or ran in parallel.", NOT_MEASURED
        )
    return Claim(
        statement,
        measurement,
        REPRODUCED if all(agreements) else PARTLY if any(agreements) else NOT_REPRODUCED,
    )


def _instances(results: Results, name: str) -> _Instances:
    return {
        instance: [run.row.flat() | {"paper": published(experiment, run.row)} for run in runs]
        for experiment in results.experiments
        if experiment.name == name
        for instance, runs in experiment.by_instance().items()
        if all(run.row.status not in ("failed", "diverged") for run in runs)
    }


def _timed(instances: _Instances) -> _Instances:
    return {name: rows for name, rows in instances.items() if not any(row["parallel"] for row in rows)}


def _rows(instances: _Instances, method: str | None = None) -> list[Row]:
    return [row for rows in instances.values() for row in rows if method in (None, row["method"])]


def _range(values: Iterable[float], write: Callable[[float], str] = number) -> str:
    return span(map(write, sorted(values)))


def _percent(value: float) -> str:
    return metric("accuracy", value)


def _ahead(instances: _Instances, rival: str) -> _Evidence:
    ours, theirs = ([row["iterations"] for row in _rows(instances, method)] for method in ("wxc", rival))
    deltas = ", ".join(setting(row["delta_r"]) for row in _rows(instances, "wxc"))
    text = (
        f"At δr = {deltas}, wxc takes {', '.join(map(count, ours))} and {rival} "
        f"{', '.join(map(count, theirs))}."
    )
    return text, [mine < other for mine, other in zip(ours, theirs, strict=True)]


def _least_time(instances: _Instances) -> _Evidence:
    winners = [min(rows, key=lambda row: row["time_s"])["method"] for rows in instances.values()]
    times = [
        f"{method} {_range(row['time_s'] for row in _rows(instances, method))} s"
        for method in ("dys", "wxc", "bfrb")
    ]
    return f"{joined(times)}.", [winner == "wxc" for winner in winners]


def _values(instances: _Instances, name: str) -> _Evidence:
    """One agreement for each method, which must hold on every instance."""
    ratios: dict[str, list[float]] = {}
    for row in _rows(instances):
        ratios.setdefault(row["method"], []).append(row["paper"][name] / row[name])
    parts = [
        f"{_range(found, lambda ratio: number(ratio, 2))} for {method}" for method, found in ratios.items()
    ]
    agreements = [all(abs(1 / ratio - 1) <= 0.25 for ratio in found) for found in ratios.values()]
    return f"The paper's values over ours are {joined(parts)}.", agreements


def _merits(instances: _Instances) -> _Evidence:
    text, agreements = _values(instances, "merit")
    ratios = _range(
        (row["paper"]["merit"] / row["optimum"] for row in _rows(instances)), lambda r: number(r, 2)
    )
    return f"{text} They are {ratios} times the optimum. An objective without the ½ would give 2.", agreements


def _similar_merit(instances: _Instances) -> _Evidence:
    spreads = [
        max(merits) / min(merits) - 1
        for rows in instances.values()
        if (merits := [row["merit"] for row in rows])
    ]
    return f"The largest exceeds the smallest by {joined([f'{s:.0%}' for s in spreads])}.", [
        s <= 0.3 for s in spreads
    ]


def _accuracies(instances: _Instances) -> _Evidence:
    rows = _rows(instances)
    test, train = rows[0]["test_size"], rows[0]["train_size"]
    text = (
        f"Measured {_range((row['accuracy'] for row in rows), _percent)}, against the paper's "
        f"{_range((row['paper']['accuracy'] for row in rows), _percent)}. The exact optimum scores "
        f"{_percent(rows[0]['optimum_accuracy'])}. Dividing the test errors by the {train:,} training "
        f"rows, and not the {test:,} test rows, gives "
        f"{_range((1 - (1 - row['accuracy']) * test / train for row in rows), _percent)}."
    )
    if not any(
        abs(round(row["paper"]["accuracy"] * test) / test - row["paper"]["accuracy"]) < 1e-4 for row in rows
    ):
        text += f" The paper's figure cannot occur on {test:,} rows."
    return text, [abs(row["accuracy"] - row["paper"]["accuracy"]) <= 0.01 for row in rows]


def _margins(instances: _Instances) -> _Evidence:
    parts = [
        f"On {name}: {_range(row['margin'] for row in rows)}, against "
        f"{_range(row['paper']['margin'] for row in rows)}, and {number(rows[0]['optimum_margin'])} at the "
        "optimum."
        for name, rows in instances.items()
    ]
    return " ".join(parts), [
        abs(row["margin"] / row["paper"]["margin"] - 1) <= 0.25 for row in _rows(instances)
    ]


def _similar_accuracy(instances: _Instances) -> _Evidence:
    spreads = {name: float(np.ptp([row["accuracy"] for row in rows])) for name, rows in instances.items()}
    parts = [f"{100 * spread:.1f} points on {name}" for name, spread in spreads.items()]
    return f"They differ by up to {joined(parts)}.", [spread <= 0.02 for spread in spreads.values()]


def _less_time(instances: _Instances) -> _Evidence:
    (dys,) = _rows(instances, "dys")
    ratio = float(np.median([row["time_s"] for row in _rows(instances, "wxc")])) / dys["time_s"]
    return f"It takes {number(ratio, 2)} times as long, for the same oracle calls in each iteration.", [
        ratio <= 0.8
    ]


def _relaxation(instances: _Instances) -> _Evidence:
    parts, agreements = [], []
    for name, rows in instances.items():
        ordered = sorted(
            (row for row in rows if row["method"] == "wxc" and row["gap"]), key=lambda row: row["relax"]
        )
        gaps = [row["gap"] for row in ordered]
        parts.append(f"{', '.join(map(number, gaps))} on {name}")
        agreements += [gaps == sorted(gaps, reverse=True)] if gaps else []
    relaxes = ", ".join(map(setting, sorted({row["relax"] for row in _rows(instances, "wxc")})))
    return f"At λ = {relaxes}, the final gap is {joined(parts)}.", agreements


def _descent(check: Row) -> _Evidence:
    text = (
        f"On {check['problems']} random problems, each with its own λ and γ, and {check['iterations']} "
        f"iterations, the left side less the right is at most {number(check['worst_excess'], 2)} of the "
        "first φ."
    )
    return text, [check["worst_excess"] <= 1e-12]


def _ergodic(curves: Row) -> _Evidence:
    counts = np.array(curves["iteration"])
    tail = counts >= counts[-1] / 10
    slopes = [
        np.polyfit(np.log(counts[tail]), np.log(curves[name])[tail], 1)[0]
        for name in ("distance", "objective_error")
    ]
    text = (
        f"On a portfolio of {curves['assets']} assets, over the last decade up to K = {counts[-1]:,}, the "
        f"log–log slope is {slopes[0]:.2f} for the distance between the averages and {slopes[1]:.2f} for "
        "the objective's error."
    )
    return text, [slope <= -0.9 for slope in slopes]
