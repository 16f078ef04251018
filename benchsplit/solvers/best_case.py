"""An outside solver's best case: its fastest variant, stopped as soon as it has reached the target.

Start reading the folder here. `contest.py` compares the variants. For each variant, `search.py` finds how
early it can be stopped. `trial_runner.py` runs each solve in a child process, and `binding.py` calls the
solver.
"""

import math
from contextlib import AbstractContextManager
from dataclasses import dataclass
from time import perf_counter
from typing import Any, Literal, TypeAlias

from benchsplit.core.errors import InputError, describe
from benchsplit.core.listener import Listener
from benchsplit.core.space import Array
from benchsplit.problems.gap import GapMeter
from benchsplit.problems.problem import Problem
from benchsplit.solvers.binding import FORM_MODELS, Binding, Setting, bindings
from benchsplit.solvers.contest import BestVariant, VariantContest
from benchsplit.solvers.registry import CONTROLS, SOLVERS, Solver, quietly_import
from benchsplit.solvers.threads import equal_threads
from benchsplit.solvers.trial_runner import SolverAndProblem, TrialRunner

# What the search on the tuning instance passes on to the searches on the scored ones. It is stored as JSON.
#   "variant": the variant that won.
#   "position", "variant_count": its place in the list of variants, and that list's length.
#   "controls": the "max_iter" and "tol" at which it stopped. The next search begins near them.
#   "keeps_state": whether one solve changes the next, as a warm start does.
#   "hopeless": whether it ran out of time far from the target (see _HOPELESS_GAP).
Carry: TypeAlias = dict[str, Any]
SolverStatus: TypeAlias = Literal["converged", "max_iter", "time_limit"]

# A solver is hopeless on a problem if its gap on the tuning instance is over 100 times the target when its
# time runs out. To keep a suite short, it then gets a fifth of the time limit on the scored instances.
_HOPELESS_GAP = 100
_HOPELESS_SHARE = 0.2

_SHORT_S = 0.25  # a solve that takes longer than this gains nothing from warm caches
_WARM_UP_LIMIT_S = 0.25  # a warm-up only has to load the solver's code, so it need not finish


@dataclass(frozen=True)
class BestCase:
    """The solver's fastest solve that reached the target, or else the solve that came nearest."""

    status: SolverStatus
    answer: Array | None
    iterations: int | None
    first_arrival: int | None  # the first iteration within the target, if the solver reports its iterates
    time_s: float
    setting: Setting  # the variant and its stopping point. Pass it to `time_again` to repeat the solve
    trials: int  # how many solves the search took
    search_s: float
    carry: Carry
    message: str | None


def why_not(name: str, problem: Problem) -> str | None:
    """Why the solver cannot run on the problem, as a clause, or None if it can."""
    solver = SOLVERS.find(name)
    try:
        return _import_failure(solver) or _refusal(solver, bindings(solver, problem))
    except Exception:  # such as a model that cannot be built. The solver's own run will report the error
        return None


def best_case(
    name: str,
    gap_meter: GapMeter,
    target: float,
    time_limit: float | None,
    listener: Listener,
    carried: Carry | None = None,
) -> BestCase:
    """Search for the solver's best case on the problem of `gap_meter`.

    Args:
        target: The gap to reach.
        time_limit: The seconds for one solve. The search takes a few times as long.
        carried: The `carry` of a search on another instance of the problem. Only the variant that won there
            is run, and the search begins near the setting that it had there.
    """
    solver = SOLVERS.find(name)
    usable = _usable_bindings(solver, gap_meter)
    all_variants = [variant for binding in usable for variant in _variants_of(binding)]
    full_limit = time_limit or math.inf

    variants = all_variants
    limit = full_limit
    guess: Setting = {}
    keeps_state = None  # not known yet
    if carried is not None:
        variants = _carried_variants(carried, all_variants)
        keeps_state = carried["keeps_state"]
        if carried["hopeless"]:
            limit = _HOPELESS_SHARE * full_limit
        else:
            guess = carried["controls"]

    needed = [binding for binding in usable if any(map(binding.is_named_by, variants))]
    for binding in needed:
        binding.prepare()  # here and once, and not in each forked child
    began = perf_counter()
    with _threads_for(solver, gap_meter.problem) as threads:
        runner = TrialRunner(SolverAndProblem(needed, gap_meter, target, threads), keeps_state)
        try:
            best = VariantContest(runner, variants, limit, listener).run(guess)
        finally:
            runner.child.stop()

    if runner.keeps_state and carried is None:
        listener.warn(
            f"The solver '{name}' gave another point when it was called again, so each solve had a new "
            "process. Make it start cold, leave its model unchanged, and seed what is random."
        )
    status = _status_of(best)
    was_stopped_early = status == "time_limit" and limit < full_limit
    return BestCase(
        status=status,
        answer=best.trial.answer,
        iterations=best.trial.iterations,
        first_arrival=best.trial.first_arrival,
        time_s=best.seconds,
        setting=best.trial.setting,
        trials=runner.trial_count,
        search_s=perf_counter() - began,
        carry=_carry_of(best, all_variants, runner),
        message=_stopped_early(limit, full_limit) if was_stopped_early else None,
    )


def warm_up(name: str, problem: Problem, setting: Setting) -> None:
    """Make the shortest possible solve in this process, since a first call may import or compile."""
    shortest = dict(setting)
    if "max_iter" in setting:
        shortest["max_iter"] = 1
    elif "tol" in setting:
        shortest["tol"] = 1.0
    _time_here(name, problem, shortest, time_limit=_WARM_UP_LIMIT_S)


def time_again(name: str, problem: Problem, setting: Setting) -> float:
    """Seconds for one more solve at a best case's setting, in this process. Call `warm_up` first."""
    seconds = _time_here(name, problem, setting)
    if seconds > _SHORT_S:
        return seconds
    return _time_here(name, problem, setting)  # the first solve has brought the data into the caches


def _time_here(name: str, problem: Problem, setting: Setting, time_limit: float = math.inf) -> float:
    solver = SOLVERS.find(name)
    if solver.package is not None:
        quietly_import(solver.package)
    binding = Binding(solver, problem, setting["model"], setting.get("form"))  # a new one: no warm start
    binding.prepare()  # first, so that any pools of threads that it loads are limited too
    with _threads_for(solver, problem) as threads:
        return binding.timed(setting, threads, time_limit)[1]


def _threads_for(solver: Solver, problem: Problem) -> AbstractContextManager[int]:
    takes_only_forms = all(model in FORM_MODELS for model in solver.models)
    return equal_threads(problem, uses_our_oracles=takes_only_forms)


def _status_of(best: BestVariant) -> SolverStatus:
    if best.trial.reached:
        return "converged"
    return "time_limit" if best.any_timed_out else "max_iter"


def _stopped_early(limit: float, full_limit: float) -> str:
    return (
        f"It was stopped early, after {limit:g} s. On the tuning instance its gap was still over "
        f"{_HOPELESS_GAP} times the target after {full_limit:g} s. Raise --time-limit to give it longer."
    )


def _carry_of(best: BestVariant, all_variants: list[Setting], runner: TrialRunner) -> Carry:
    return {
        "variant": best.variant,
        "position": all_variants.index(best.variant),
        "variant_count": len(all_variants),
        "controls": {key: value for key, value in best.trial.setting.items() if key in CONTROLS},
        "keeps_state": runner.keeps_state,
        "hopeless": _status_of(best) == "time_limit" and best.trial.gap > _HOPELESS_GAP * runner.target,
    }


def _carried_variants(carried: Carry, all_variants: list[Setting]) -> list[Setting]:
    """The variant that won on the tuning instance, or all of them if it cannot be identified here."""
    if carried["variant"] in all_variants:
        return [all_variants[all_variants.index(carried["variant"])]]
    # A variant's values may depend on the instance, as a step size does. It is then known by its position.
    if len(all_variants) == carried["variant_count"]:
        return [all_variants[carried["position"]]]
    return all_variants


def _usable_bindings(solver: Solver, gap_meter: GapMeter) -> list[Binding]:
    """The solver's bindings to the problem. It raises an error if the solver cannot run or be scored."""
    usable = bindings(solver, gap_meter.problem)
    reason = _import_failure(solver) or _refusal(solver, usable)
    if reason is not None:
        raise InputError(f"The solver '{solver.name}' cannot run: {reason}.")
    if gap_meter.optimum is None:
        raise InputError(f"The solver '{solver.name}' is scored by the gap, so the problem needs an optimum.")
    return usable


def _variants_of(binding: Binding) -> list[Setting]:
    try:
        return binding.variants()
    except NotImplementedError:  # the solver declines this model or formulation, and may take another
        return []


def _refusal(solver: Solver, usable: list[Binding]) -> str | None:
    """Why the solver takes none of the problem's models and formulations, or None if it takes one."""
    if not usable:
        return f"it needs {_described(solver.models)}, which this problem does not offer"
    reason = "it has no variant for a problem like this one"
    for binding in usable:
        try:
            if binding.variants():
                return None
        except NotImplementedError as refusal:
            reason = str(refusal) or reason
    return reason


def _import_failure(solver: Solver) -> str | None:
    """Import the solver's package, so that no clock includes that. If it fails, say why."""
    if solver.package is None:
        return None
    try:
        quietly_import(solver.package)
    except ImportError as error:
        top = solver.package.partition(".")[0]
        if isinstance(error, ModuleNotFoundError) and error.name in (top, solver.package):
            return f"the package {top} is not installed"
        return f"the package {top} cannot be imported ({describe(error)})"
    return None


def _described(models: tuple[str, ...]) -> str:
    """What a solver asks for, in words. For example: "the model 'conic' or 'quadratic'"."""
    alternatives = []
    named = [f"'{model}'" for model in models if model not in FORM_MODELS]
    if named:
        alternatives.append(f"the model {' or '.join(named)}")
    without_k, with_k = "form" in models, "linear-form" in models
    if without_k and with_k:
        alternatives.append("a form on plain arrays")
    elif without_k or with_k:
        alternatives.append(f"a form on plain arrays, {'with' if with_k else 'without'} K")
    return " or ".join(alternatives)
