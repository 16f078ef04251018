"""What to try next after a poor result, as changes to the command that the user gave."""

from collections.abc import Iterable, Sequence
from typing import Any

from benchsplit.records.row import Row
from benchsplit.report.measures import solved
from benchsplit.report.view import AUTOMATIC_STEP_RULES, View
from benchsplit.report.wording import LARGE_GAP, joined

_RAISE_LIMITS_BY = 10  # one order of magnitude: enough to matter, and still a bearable wait


def next_steps(views: Sequence[View]) -> list[str]:
    """What to try next, if some runs of these experiments went badly. Otherwise the list is empty."""
    if any(view.command.startswith("benchsplit paper") for view in views):
        return []  # that command has fixed settings, and it runs the fair protocol as well

    # More iterations do not help a step size that is too large, so that is put right first.
    for view in views:
        if any(_may_have_too_large_a_step(row) for row in view.rows):
            return [_try_a_safe_step(view)]
    for view in views:
        if _needs_fair_protocol(view):
            return [_try_fair_protocol(view)]
    return _try_higher_limits(views)


def stopped_far_away(view: View, rows: Iterable[Row]) -> list[Row]:
    """The runs that met the criterion on the residual, though their answers are far from optimal."""
    if view.experiment.fair:
        return []
    converged = [row for row in rows if solved(row)]
    return [row for row in converged if row.gap is not None and row.gap >= LARGE_GAP]


def has_unsolved_instance(view: View) -> bool:
    """Whether there is an instance on which no run converged to a good answer."""
    for runs in view.experiment.by_instance().values():
        converged = [run.row for run in runs if solved(run.row)]
        good_answers = len(converged) - len(stopped_far_away(view, converged))
        if good_answers == 0:
            return True
    return False


def lacks_guarantee(row: Row) -> bool:
    """Whether no proof, certificate or declared range covers the run's step size on its problem."""
    return row.proven is False and not row.certified


def _may_have_too_large_a_step(row: Row) -> bool:
    user_chose_step = row.step_rule not in AUTOMATIC_STEP_RULES
    ran_without_converging = not solved(row) and row.status != "failed"  # "failed" is an exception
    return user_chose_step and lacks_guarantee(row) and ran_without_converging


def _try_a_safe_step(view: View) -> str:
    advice = "The step size may be too large, since no convergence guarantee covers it. Try `--step auto`"
    return f"{advice} in place of your `--step`." if _has_flag(view, "--step") else f"{advice}."


def _needs_fair_protocol(view: View) -> bool:
    """Whether the criterion on the residual gave poor answers, and there is an optimum to aim at instead."""
    has_optimum = any(row.gap is not None for row in view.rows)
    if view.experiment.fair or not has_optimum:
        return False
    if stopped_far_away(view, view.rows):
        return True
    reached_a_limit = any(row.status in ("max_iter", "time_limit") for row in view.rows)
    return reached_a_limit and has_unsolved_instance(view)


def _try_fair_protocol(view: View) -> str:
    """Advice to use the fair protocol, and what to leave out of the command when doing so.

    That protocol refuses `--tol`, and a fixed step size or a low limit would hold it back.
    """
    config = view.experiment.config
    unwanted = [
        f"`{flag}`" for flag in ("--tol", "--step", "--max-iter", "--time-limit") if _has_flag(view, flag)
    ]
    # Each method may have a step rule of its own, so those are read from the runs. The default is "max".
    set_in_config = {
        "step": any(row.step_rule != "max" for row in view.method_rows),
        "max_iter": bool(config.get("max_iter")),
        "time_limit": bool(config.get("time_limit")),
    }
    for key, is_set in set_in_config.items():
        if is_set and not _has_flag(view, f"--{key.replace('_', '-')}"):
            unwanted.append(f"the config's `{key}`")

    change = "add `--protocol fair`"
    if unwanted:
        change += f" and leave out {joined(unwanted)}"
    purpose = "To solve the problem" if has_unsolved_instance(view) else "To compare at equal accuracy"
    return f"{purpose}, {change}. That tunes the step sizes, and stops each run close to the optimum."


def _try_higher_limits(views: Sequence[View]) -> list[str]:
    """Advice to raise each limit that stopped a run.

    The user can simply add these flags, because a flag that is given twice takes its last value.
    """
    rows = [row for view in views for row in view.rows]
    configs = [view.experiment.config for view in views]
    flags = _flags_for_more_iterations(rows, configs) + _flags_for_more_time(rows, configs)
    if not flags:
        return []
    return [f"To let the unfinished runs go on for longer, add `{' '.join(flags)}`."]


def _flags_for_more_iterations(rows: Sequence[Row], configs: Sequence[dict[str, Any]]) -> list[str]:
    capped = [row for row in rows if row.status == "max_iter" and not row.solver]
    any_stopped_early = any(row.status == "too_slow" for row in rows)

    # A config records a limit only if someone set it. A default limit shows in the runs that reached it.
    limits = [config.get("max_iter") or 0 for config in configs]
    limits += [row.iterations or 0 for row in capped]

    flags = []
    if (capped or any_stopped_early) and any(limits):
        flags.append(f"--max-iter {_raised(max(limits))}")
    if any_stopped_early:
        flags.append("--no-stop-early")
    return flags


def _flags_for_more_time(rows: Sequence[Row], configs: Sequence[dict[str, Any]]) -> list[str]:
    timed_out = [row for row in rows if row.status == "time_limit"]
    if not timed_out:
        return []
    limits = [config.get("time_limit") or 0 for config in configs]
    limits += [row.time_s or 0 for row in timed_out]
    return [f"--time-limit {_raised(max(limits))}"]


def _raised(limit: float) -> int:
    return max(1, round(_RAISE_LIMITS_BY * limit))


def _has_flag(view: View, flag: str) -> bool:
    """Whether the user's latest command had this flag."""
    # After `--add`, `view.command` has a line for each command that wrote to the folder.
    latest = view.command.rpartition("\n")[2]
    return flag in latest.split()
