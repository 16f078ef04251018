"""What an experiment found, in a sentence or two."""

from collections import Counter
from collections.abc import Callable

from benchsplit.records.model import Experiment
from benchsplit.records.row import Row
from benchsplit.report.wording import calls, count, joined, number, run_labels, setting

_TIE = 0.02  # costs this close, or one apart, are level


def finding(experiment: Experiment) -> str:
    labels = run_labels(experiment)
    groups = [[run.row for run in runs] for runs in experiment.by_instance().values()]
    arrived = [rows for group in groups if (rows := [row for row in group if row.status == "converged"])]
    goal = f"a gap of {setting(experiment.config['gap'])}" if experiment.fair else "the residual rule"
    if not arrived:
        return f"No run reaches {goal}. {_closest(groups, labels)}".strip()
    cost, unit = (calls, "oracle calls") if experiment.fair else (_iterations, "iterations")
    if len(groups) == 1:
        sentence = _one_instance(arrived[0], labels, goal, cost, unit)
    else:
        wins = Counter(labels[row.run] for rows in arrived for row in _leaders(rows, cost))
        tally = joined([f"{label} on {won} of {len(groups)}" for label, won in wins.most_common(3)])
        sentence = f"The fewest {unit} to reach {goal}: {tally} instances."
        if len(set(labels.values())) == 1:
            sentence = f"{next(iter(wins))} reaches {goal} on {len(arrived)} of {len(groups)} instances."
        elif len(wins) > 1 and set(wins.values()) == {len(groups)}:
            sentence = f"{joined(list(wins))} are level in {unit} on all {len(groups)} instances."
    if missed := len(experiment.runs) - sum(map(len, arrived)):
        return f"{sentence} {missed} of {len(experiment.runs)} runs did not get there."
    if experiment.fair and len(groups[0]) > 1 and not any(run.row.parallel for run in experiment.runs):
        fastest = Counter(labels[min(rows, key=lambda row: row.time_s).run] for rows in arrived)
        tally = joined(
            [f"{label} on {won}" if len(groups) > 1 else label for label, won in fastest.most_common(3)]
        )
        return f"{sentence} The least time: {tally}."
    return sentence


def _iterations(row: Row) -> int:
    return row.iterations or 0


def _leaders(rows: list[Row], cost: Callable[[Row], int]) -> list[Row]:
    least = min(map(cost, rows))
    return [row for row in rows if cost(row) <= least + max(1, _TIE * least)]


def _one_instance(
    rows: list[Row], labels: dict[str, str], goal: str, cost: Callable[[Row], int], unit: str
) -> str:
    first, *rest = sorted(rows, key=cost)
    sentence = f"{labels[first.run]} reaches {goal} in {count(cost(first))} {unit}"
    others = joined([f"{count(cost(row))} for {labels[row.run]}" for row in rest[:4]])
    return f"{sentence}, against {others}." if rest else f"{sentence}."


def _closest(groups: list[list[Row]], labels: dict[str, str]) -> str:
    measured = [
        [row for row in group if row.gap is not None and row.status != "diverged"] for group in groups
    ]
    if not any(measured):
        statuses = Counter(row.status for group in groups for row in group)
        return f"They end as {joined([f'{status} ({times})' for status, times in statuses.items()])}."
    places = []
    for rows in list(filter(None, measured))[:2]:
        least = min(row.gap for row in rows)
        level = joined([labels[row.run] for row in rows if row.gap <= 1.001 * least][:4])
        places.append(f"{level} on {rows[0].instance}, with a gap of {number(least, 2)}")
    return f"Closest to the optimum: {'; '.join(places)}."
