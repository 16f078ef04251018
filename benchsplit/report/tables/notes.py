"""The notes under a table, and the one mark that its cells can have.

The notes come in three lengths. The terminal shows `short_notes`. Every saved table has `essential_notes`,
without which it would mislead. An experiment's main table has `further_notes` as well.
"""

from collections.abc import Callable, Mapping, Sequence

from benchsplit.records.row import Row
from benchsplit.report.advice import lacks_guarantee
from benchsplit.report.labels import parameters_of
from benchsplit.report.measures import ITERATIONS, TIME, in_parallel, solved
from benchsplit.report.spec import BOLD_MARKS
from benchsplit.report.tables.definitions import (
    column_definitions,
    short_method_definitions,
    status_definitions,
)
from benchsplit.report.view import View, is_estimate, was_timed_elsewhere
from benchsplit.report.winning import RULE, clearly_less
from benchsplit.report.wording import counted, distinct, joined, number, setting, span, subject

MISSING_SEEDS = "Not every method ran on every seed, so their medians cover different instances."

_NO_GUARANTEE = "†"
_PARALLEL = "Runs were made in parallel, so their times are not comparable."
_MOST_MESSAGES = 6  # summary.csv and the page have the rest
_MOST_SOLVER_SETTINGS = 3
_PROBLEM_CLASSES = {
    "convex": "convex functions",
    "monotone": "monotone operators",
    None: "the problem's class",  # folders in format 3 do not record which class that is
}
_BROKEN_ASSUMPTION = "No step is proven on this problem."  # how the checks of the oracles end such a warning


# The three lengths


def short_notes(view: View, headings: Sequence[str]) -> list[str]:
    """The few notes for the terminal, under a table whose columns have these headings."""
    notes = short_method_definitions([view], view.rows) + column_definitions(headings, view.rows)
    notes += [text for name, text in view.annotation.metrics.items() if view.heading(name) in headings]
    notes += status_definitions(view.rows)
    if view.seeded:
        notes.append("Values are medians over the seeds.")
    if in_parallel(view.rows):
        notes.append(_PARALLEL)
    notes += _estimated_optima(view) + mark_explained(view.rows) + _bold_explained(view)
    skipped = view.experiment.skipped
    if len(skipped) > 1:
        return [*notes, "Some methods or data were skipped, and report.html says why."]
    return notes + skipped


def essential_notes(view: View) -> list[str]:
    """The notes without which any table of these runs would mislead."""
    rows = view.rows
    notes = [*view.disproofs, _stopping_criterion(view)]
    notes += _estimated_optima(view) + _medians_explained(view)
    notes += [f"{text} {RULE}" for text in _bold_explained(view)]
    notes += unequal_iterations(view) + tuning_note(rows)
    if any(row.preparation_s for row in rows):
        notes.append("Times include preparing the problem.")
    if in_parallel(rows):
        notes.append(_PARALLEL)
    solvers = distinct(row.method for row in rows if row.solver)
    if solvers:
        who = subject(solvers, "is an outside solver", "are outside solvers", most=None)
        notes.append(f"{who}, compared only in time.")
    notes += status_definitions(rows) + _broken_assumptions(view)
    return notes + caveats(rows, view.machine)


def further_notes(view: View) -> list[str]:
    """The details that only an experiment's main table has room for."""
    notes = _cost_of_searches(view) + _timings_explained(view.rows) + _solver_settings(view.rows)
    for instance in view.experiment.instances:
        reference = instance.reference
        if reference and reference.optimum is None:
            notes.append(f"The optimum of {instance.instance} is {reference.source}.")
        elif reference and reference.scale is not None:
            notes.append(
                f"The optimum of {instance.instance} is 0, so its gap divides the objective's error by "
                f"{number(reference.scale)} instead."
            )
    return notes + messages(view) + view.experiment.skipped


# What a step size rests on, and other caveats about single methods


def step_marks(rows: Sequence[Row]) -> str:
    """The mark for a cell that stands for these runs: † if any has no convergence guarantee, or else ""."""
    return _NO_GUARANTEE if any(lacks_guarantee(row) for row in rows) else ""


def mark_explained(rows: Sequence[Row]) -> list[str]:
    if not step_marks(rows):
        return []
    return [f"{_NO_GUARANTEE} No convergence guarantee covers this step size on this problem."]


def guarantee(row: Row) -> str:
    """In one word, why the run's step size is known to converge. It is "" for an outside solver."""
    if row.certified:
        return "certificate"
    if row.proven:
        return "declared" if row.declared else "published"
    return "none" if lacks_guarantee(row) else ""


def caveats(rows: Sequence[Row], machine: str) -> list[str]:
    """A sentence for each thing that a reader should know about some of these methods."""
    notes = mark_explained(rows)
    marked_methods = {row.method for row in rows if lacks_guarantee(row)}
    guaranteed_methods = {row.method for row in rows if guarantee(row) not in ("none", "")}
    some_method_has_both = bool(marked_methods & guaranteed_methods)
    if some_method_has_both:
        notes.append(
            f"A cell that sums up several runs has a {_NO_GUARANTEE} if any of them lacks a guarantee."
        )

    for certified_for in _PROBLEM_CLASSES:
        notes += _certificate_note(rows, certified_for)
    declared = _methods_where(rows, lambda row: guarantee(row) == "declared")
    if declared:
        notes.append(f"For {declared}, the step size rests only on the range that the author declared.")
    cut_short = _methods_where(rows, lambda row: row.tuning_timed_out)
    if cut_short:
        notes.append(
            f"For {cut_short}, the time limit cut the tuning short, so the step size depends on the machine."
        )
    return notes + timed_elsewhere(rows, machine) + unrepeatable(rows)


def timed_elsewhere(rows: Sequence[Row], machine: str) -> list[str]:
    who = _methods_where(rows, lambda row: was_timed_elsewhere(row, machine))
    return [f"For {who}, the time is from another machine or version."] if who else []


def unrepeatable(rows: Sequence[Row]) -> list[str]:
    methods = distinct(row.method for row in rows if not row.repeatable)
    if not methods:
        return []
    return [f"{subject(methods, 'gives', 'give')} different iterates when run twice, and so cannot win."]


def unequal_iterations(view: View) -> list[str]:
    """A warning if a method that leads in iterations does more work in each of them than some rival.

    Without it, a method could seem five times as fast by calling five steps one iteration.
    """
    if view.work is not ITERATIONS:
        return []
    leaders = []
    for comparison in view.comparisons:
        for leader in comparison.leaders(ITERATIONS):
            if any(_lead_comes_from_heavy_iterations(leader, rows) for rows in comparison.eligible):
                leaders.append(leader)
    if not leaders:
        return []
    who = subject(distinct(leaders), "does", "do")
    return [
        f"{who} more work in an iteration than some rivals, so compare the resolvent calls and times too."
    ]


def _lead_comes_from_heavy_iterations(leader: str, rows: Mapping[str, Row]) -> bool:
    """Whether the leader's lead in iterations over some rival is not a lead in resolvent calls."""
    own = rows.get(leader)
    if own is None or not own.resolvent_calls or not solved(own):
        return False
    for rival in rows.values():
        if solved(rival) and rival.resolvent_calls:
            fewer_iterations = clearly_less(ITERATIONS.cost(own), ITERATIONS.cost(rival))
            fewer_resolvents = clearly_less(own.resolvent_calls, rival.resolvent_calls)
            heavier_iteration = clearly_less(_resolvents_per_iteration(rival), _resolvents_per_iteration(own))
            if fewer_iterations and heavier_iteration and not fewer_resolvents:
                return True
    return False


def _resolvents_per_iteration(row: Row) -> float:
    return (row.resolvent_calls or 0) / (row.iterations or 1)


def tuning_note(rows: Sequence[Row]) -> list[str]:
    tuned = [row for row in rows if row.tuning_trials or row.tuned_on]
    if not tuned:
        return []
    if all(row.tuned_on for row in tuned):
        return ["Tuning used a separate instance, and its cost is not counted."]
    return ["The cost of tuning is not counted."]


def _methods_where(rows: Sequence[Row], holds: Callable[[Row], bool]) -> str:
    """The methods that have such a run, as in "a and some runs of b". It is "" if there are none."""
    in_all_runs, in_some_runs = [], []
    for method in distinct(row.method for row in rows if holds(row)):
        if all(holds(row) for row in rows if row.method == method):
            in_all_runs.append(method)
        else:
            in_some_runs.append(method)
    if in_some_runs:
        return joined([*in_all_runs, f"some runs of {joined(in_some_runs)}"])
    return joined(in_all_runs)


def _certificate_note(rows: Sequence[Row], certified_for: str | None) -> list[str]:
    """Which methods have a step size that is certified for this class of problems, if any do."""
    who = _methods_where(rows, lambda row: row.certified and row.certified_for == certified_for)
    if not who:
        return []
    problems = _PROBLEM_CLASSES[certified_for]
    return [
        f"For {who}, the step size has a numerical certificate for {problems}, in place of a published proof."
    ]


def _broken_assumptions(view: View) -> list[str]:
    notes = []
    for instance in view.experiment.instances:
        for warning in instance.notes:
            if warning.endswith(_BROKEN_ASSUMPTION):
                fault = warning.partition(": ")[0].replace("`", "")  # the evidence follows the colon
                notes.append(f"On {instance.instance}, {fault}, so no step is proven.")
    return distinct(notes)[:_MOST_MESSAGES]


# How the numbers were obtained


def _stopping_criterion(view: View) -> str:
    experiment = view.experiment
    if not experiment.fair:
        if view.all_solved:
            return f"Every run reached {view.target}."
        return f"A run stops at {view.target}, or at its iteration limit."

    gap = setting(experiment.config["gap"])
    if experiment.first_crossings:
        criterion = f"A run stops at its first crossing of a gap of {gap}, though the gap may rise again."
    else:
        criterion = f"A run's cost is what it spent to reach a gap of {gap} and stay within it."
    if view.work is ITERATIONS:
        return f"{criterion} The methods are compared by iterations, because not all of them evaluate B."
    return criterion


def _estimated_optima(view: View) -> list[str]:
    instances = view.experiment.instances
    estimated = [instance.instance for instance in instances if is_estimate(instance)]
    if not estimated:
        return []
    which = "The optimum" if len(estimated) == len(instances) else f"The optimum of {joined(estimated, 3)}"
    return [f"{which} is an estimate, and so is each gap to it."]


def _medians_explained(view: View) -> list[str]:
    notes = []
    if view.seeded:
        notes.append("Values are medians over the seeds. An unsolved run counts as slower than any other.")
    if view.random:
        draws = span(str(count) for count in sorted(row.draws for row in view.rows if row.draws))
        notes.append(f"A random method was run {draws} times, and its values are those of the median run.")
    if any(comparison.has_missing_seeds for comparison in view.comparisons):
        notes.append(MISSING_SEEDS)
    return notes


def _bold_explained(view: View) -> list[str]:
    bold_costs = []
    if any(comparison.bold(view.work) for comparison in view.comparisons):
        bold_costs.append(f"in {view.work.nouns}")
    if any(comparison.bold(TIME) for comparison in view.comparisons):
        bold_costs.append("in time")
    if not bold_costs:
        return []
    return [f"{BOLD_MARKS} the winner {joined(bold_costs)}, or several if they are too close to call."]


def _timings_explained(rows: Sequence[Row]) -> list[str]:
    repeats = max((row.repeats or 1 for row in rows), default=1)
    if repeats == 1:
        return []
    is_same_for_all = all(row.repeats == repeats for row in rows if solved(row))
    how_many = repeats if is_same_for_all else f"up to {repeats}"
    return [f"A run's time is the median of {how_many} timings. The methods were timed in turn."]


def _cost_of_searches(view: View) -> list[str]:
    """What it cost to tune the methods, and to find each outside solver's fastest settings."""
    notes = []
    solver_rows = [row for row in view.rows if row.solver]
    for search, rows in (
        ("Tuning", view.method_rows),
        ("Finding the outside solvers' fastest settings", solver_rows),
    ):
        # One search on a separate instance serves every seed, and each seed's row repeats its cost.
        searches = {
            (view.labels[row.run], row.tuned_on or row.instance): row for row in rows if row.tuning_trials
        }
        if searches:
            trials = counted(max(row.tuning_trials or 0 for row in searches.values()), "trial")
            seconds = number(sum(row.tuning_time_s or 0 for row in searches.values()))
            notes.append(f"{search} took up to {trials} for each run, and {seconds} s in all.")
    return notes


def _solver_settings(rows: Sequence[Row]) -> list[str]:
    """The settings with which each outside solver was fastest."""
    best_cases = [row for row in rows if row.solver and row.parameters and solved(row)]
    notes = []
    for solver in distinct(row.method for row in best_cases):
        settings = distinct(parameters_of(row) for row in best_cases if row.method == solver)
        notes.append(f"The fastest settings of {solver}: {'; '.join(settings[:_MOST_SOLVER_SETTINGS])}.")
    return notes


# The runs' own messages


def messages(view: View) -> list[str]:
    """Each run's message. A message that a method gave on several instances is shown once."""
    instances_by_message: dict[tuple[str, str], list[str]] = {}
    for row in view.rows:
        if row.message:
            label = view.labels[row.run]
            who = f"{label} failed" if row.status == "failed" else label
            message = row.message.rstrip(".") + "."
            instances_by_message.setdefault((who, message), []).append(row.instance)

    notes = []
    for (who, message), instances in instances_by_message.items():
        is_on_all = len(instances) == len(view.experiment.instances)
        where = (
            f"all {len(instances)} instances" if is_on_all and len(instances) > 2 else joined(instances, 2)
        )
        notes.append(f"{who} on {where}: {message}")
    if len(notes) > _MOST_MESSAGES:
        return [*notes[:_MOST_MESSAGES], "summary.csv has the other messages."]
    return notes
