"""The notes under the tables of a ranking."""

from collections.abc import Sequence

from benchsplit.records.row import Row
from benchsplit.report import labels, ranking
from benchsplit.report.measures import ITERATIONS, PASSES
from benchsplit.report.ranking import Group, RankingEntry
from benchsplit.report.tables.definitions import passes_explained
from benchsplit.report.view import View
from benchsplit.report.wording import distinct, joined, number, span, subject

_MOST_NAMED = 5  # problems or instances in one sentence


def left_out(views: Sequence[View], groups: list[Group], all_labels: list[str]) -> list[str]:
    """A sentence on each method, problem and instance that is in none of the groups."""
    notes = []
    ranked_labels = {label for group in groups for label in group.labels}
    unranked = [label for label in all_labels if label not in ranked_labels]
    if unranked:
        notes.append(
            f"{subject(unranked, 'has', 'have', most=None)} no runs to compare with another method's."
        )

    ranked_problems = {problem for group in groups for problem in group.problems}
    all_problems = distinct(entry.problem for entry in ranking.entries_of(views))
    without_rival = [problem for problem in all_problems if problem not in ranked_problems]
    if without_rival:
        notes.append(
            f"Only one method ran on {joined(without_rival, _MOST_NAMED)}, which the ranking leaves out."
        )

    for view in views:
        unscored = [instance for instance in view.experiment.instances if not ranking.has_optimum(instance)]
        if unscored:
            which = joined([instance.instance for instance in unscored], _MOST_NAMED)
            why = "disproved" if all(instance.disproof for instance in unscored) else "unknown or disproved"
            notes.append(
                f"The ranking leaves out {which} of {view.experiment.name}, where the optimum is {why}."
            )
    return notes


def differing_settings(entries: Sequence[RankingEntry], shown_labels: Sequence[str]) -> list[str]:
    """A ranking has no columns for λ, the step rule or the formulation, so notes say where those differ."""
    rows_by_label = {
        label: [entry.rows[label] for entry in entries if label in entry.rows] for label in shown_labels
    }
    all_rows = [row for rows in rows_by_label.values() for row in rows]
    values_by_label = {label: labels.values_of_settings(rows) for label, rows in rows_by_label.items()}

    notes = []
    for key in labels.differing_settings(all_rows):
        # The formulation has a note of its own, and the version is part of a method's label.
        if key in (labels.FORM, labels.VERSION):
            continue
        values = {label: " or ".join(own[key]) for label, own in values_by_label.items() if key in own}
        notes.append(f"The methods differ in {key}: {_who_has_which(values)}.")
    return notes + _tuned_parameters(all_rows) + _differing_formulations(entries, shown_labels)


def _tuned_parameters(rows: Sequence[Row]) -> list[str]:
    """What a label such as "a (theta tuned)" means."""
    names = distinct(name for row in rows if not row.solver for name in labels.tuned_parameters(row))
    return [f'"{name} tuned" means that a search chose that parameter of the method.' for name in names]


def _differing_formulations(entries: Sequence[RankingEntry], shown_labels: Sequence[str]) -> list[str]:
    problems_by_text: dict[str, list[str]] = {}
    for entry in entries:
        forms = {label: row.form for label, row in entry.rows.items() if row.form and label in shown_labels}
        if len(set(forms.values())) > 1:
            text = _who_has_which({label: f'"{form}"' for label, form in forms.items()})
            problems_by_text.setdefault(text, []).append(entry.problem)
    return [
        f"On {joined(distinct(problems), _MOST_NAMED)}, the methods solve different formulations: {text}."
        for text, problems in problems_by_text.items()
    ]


def _who_has_which(values: dict[str, str]) -> str:
    """From each label's value, a list such as "λ=1 for a and b; λ=1.6 for c"."""
    parts = []
    for value in distinct(values.values()):
        holders = [label for label in values if values[label] == value]
        parts.append(f"{value} for {joined(holders)}")
    return "; ".join(parts)


def timed_out_solvers(entries: Sequence[RankingEntry], shown_labels: Sequence[str]) -> list[str]:
    """A sentence on each solver that timed out, with the time it was given. Its true time is not known."""
    notes = []
    for label in shown_labels:
        runs = [(entry.problem, entry.rows[label]) for entry in entries if label in entry.rows]
        stopped = [(problem, row) for problem, row in runs if row.solver and row.status == "time_limit"]
        if stopped:
            seconds = span(number(time, 2) for time in sorted(row.time_s or 0.0 for _, row in stopped))
            problems = joined(distinct(problem for problem, _ in stopped), _MOST_NAMED)
            notes.append(f"{label} was stopped after {seconds} s on {problems}, short of the target gap.")
    return notes


def unusual_costs(views: Sequence[View]) -> list[str]:
    """A sentence on each way in which some problem's costs mean something other than the rest's."""
    by_iterations = joined([view.experiment.name for view in views if view.work is ITERATIONS])
    by_passes = joined([view.experiment.name for view in views if view.work is PASSES])
    estimated = joined([view.experiment.name for view in views if view.estimated])
    first_crossings = joined([view.experiment.name for view in views if view.experiment.first_crossings])

    notes = []
    if by_iterations:
        notes.append(f"Iterations stand in for calls on {by_iterations}, where not every method evaluates B.")
    if by_passes:
        rows = [row for view in views if view.work is PASSES for row in view.rows]
        notes.append(f"Passes stand in for calls on {by_passes}. {passes_explained(rows)}")
    if estimated:
        notes.append(f"The optimum of {estimated} is an estimate.")
    if first_crossings:
        notes.append(
            f"The costs on {first_crossings} are counted up to the first crossing of the target gap."
        )
    return notes
