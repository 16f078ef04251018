"""The suite: eight problems that need no download, and the methods and solvers that are compared on them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import Any

from benchsplit.core.errors import InputError
from benchsplit.experiments.config.experiment import Config, build_config
from benchsplit.experiments.config.file import ConfigFile
from benchsplit.experiments.config.options import TUNE, is_outside
from benchsplit.experiments.plugins import RegistryKey
from benchsplit.methods import is_declared
from benchsplit.problems import registry as problems
from benchsplit.problems.settings import as_list
from benchsplit.solvers.registry import SOLVERS

PROBLEMS: dict[str, dict[str, Any]] = {
    "group-lasso": {},
    "fused-lasso": {},
    "deblur": {"max_iter": 5_000},  # these iterations take about as long as an outside solver may
    "completion": {},
    "kernel-svm": {},
    "game": {},
    "portfolio": {"n": 500, "delta_r": 1.5},
    "svm": {"dataset": "wdbc"},
}
METHODS = (
    "dys", "wxc", "bfrb", "frdr", "pd3o", "condat-vu",
    "dys+anderson", "dys+halpern", "fista-restart", "dys-momentum",
    "piqp", "clarabel", "osqp", "scs", "highs", "sklearn", "copt",
)  # fmt: skip
# The parameters that are tuned with the step size and λ. θ sets how large the step may be, so the two must
# be chosen together. Each tuned parameter adds trials, and for fairness every other method gets them too.
_TUNED_PARAMETERS = {"dys-momentum": ("theta",)}
_SHARED = {
    "protocol": "fair",
    "seed": [0, 1, 2, 3, 4],
    "gap": 1e-4,
    "max_iter": 20_000,
    "stop_early": True,
    "repeats": 3,
    "save_solutions": False,
}
_FIRST_TUNING_SEED = 1000
_SOLVER_TIME_LIMIT_S = 5.0
# A run is not timed again once its timings add up to this. The time of a longer run varies little.
_TIMING_BUDGET_S = 0.5
_MOST_JOBS = 2  # more would take more memory, since each holds an instance and a solver's copy of it


def configs(flags: dict[str, Any], from_plugins: Sequence[RegistryKey] = ()) -> list[Config]:
    """A config for each problem. `from_plugins` is what the plug-in files of this command registered."""
    for name in PROBLEMS:
        if problems.PROBLEMS.hides_bundled(name):
            raise InputError(f"A plug-in has taken the name of the suite's problem '{name}'. Rename it.")

    flags = dict(flags)
    named = flags.pop("methods", None) or flags.pop("method", None)
    flags["methods"] = _contestants(named or _names_of_contestants(from_plugins))

    scored_seeds = as_list(flags.get("seed"))
    tuning_seed = next(seed for seed in count(_FIRST_TUNING_SEED) if seed not in scored_seeds)
    shared = _SHARED | {"tuning_seed": tuning_seed}
    tunes_the_step = as_list(flags.get("step", TUNE)) == [TUNE]
    if tunes_the_step:  # a user who fixes the step size wants no other search either
        shared["relax"] = TUNE
        flags["methods"] = [_with_tuned_parameters(entry) for entry in flags["methods"]]

    built = []
    for name, own_keys in PROBLEMS.items():
        config = build_config(ConfigFile(name, {"problem": name, **shared, **own_keys}), flags)
        config = replace(config, solver_time_limit=_SOLVER_TIME_LIMIT_S, only_proven=True)
        if "repeats" not in flags:
            config = replace(config, timing_budget=_TIMING_BUDGET_S)
        built.append(config)
    return built


def default_jobs(configs: list[Config]) -> int:
    """How many processes work at once by default.

    Tuning counts calls, so it may run in parallel. Times that were taken in parallel are not comparable, so
    that is done only if every run is timed again afterwards, on its own.
    """
    from joblib import cpu_count

    all_are_timed_again = all(config.options.repeats > 1 for config in configs)
    return min(_MOST_JOBS, int(cpu_count())) if all_are_timed_again else 1


def _names_of_contestants(registered: Sequence[RegistryKey]) -> list[str]:
    methods = [name for registry, name in registered if registry == "method"]
    solvers = [name for registry, name in registered if registry == "solver"]
    return methods + solvers


def _contestants(named: list[Any]) -> list[Any]:
    """The methods and solvers to run, given those that the user named.

    If all the named ones are the user's own, they join the default ones. Otherwise only the named ones run.
    """
    names = [entry.get("name", "") if isinstance(entry, dict) else entry for entry in named]
    if not all(map(_is_users_own, names)):
        return named
    defaults = [name for name in METHODS if name not in names]
    return [*defaults, *named]


def _with_tuned_parameters(entry: Any) -> Any:
    """A method's entry, with its `_TUNED_PARAMETERS` marked for tuning, unless it gives `parameters`."""
    keys = entry if isinstance(entry, dict) else {"name": entry}
    plain_name = str(keys.get("name")).partition("+")[0]  # "dys+anderson" becomes "dys"
    if plain_name not in _TUNED_PARAMETERS or is_declared(plain_name):
        return entry
    return {"parameters": dict.fromkeys(_TUNED_PARAMETERS[plain_name], TUNE)} | keys


def _is_users_own(name: str) -> bool:
    is_users_method = is_declared(name) and not is_outside(name)
    return is_users_method or name in SOLVERS.users
