"""An experiment's checked settings: a config file, with the flags laid over it."""

import math
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from benchsplit.core.errors import InputError, expanded, nearest
from benchsplit.core.steps import StepRule
from benchsplit.datasets.catalogue import files_in
from benchsplit.experiments.config.file import ConfigFile
from benchsplit.experiments.config.given import GivenValues, existing_file, naming_line, relative_to_config
from benchsplit.experiments.config.options import MethodEntry, Options, is_outside
from benchsplit.methods import DEFAULT_METHODS, METHODS
from benchsplit.problems.registry import PROBLEMS, ProblemKind
from benchsplit.problems.settings import Setting, Typed, as_list, is_recorded, plain, settings_of

MAX_RUNS = 10_000  # a larger grid is more likely a slip than a plan

_DEFAULT_MAX_ITER = {"paper": 10_000, "fair": 100_000}  # by protocol
# A problem's setting may not have the name of a key that all problems share, such as `gap`. These keys are
# exceptions: they were added after the first release, so a user's problem may already have such a setting.
# The key then means that setting.
_KEYS_THAT_A_SETTING_MAY_TAKE = {"parameters", "draws", "tuning_seed", "stop_early"}


@dataclass(frozen=True)
class Config:
    """One problem, the grid of its instances, and what is to run on each.

    Attributes:
        name: The experiment's name.
        kind: The problem.
        options: The values of the keys that all problems share.
        settings: The settings that this problem offers.
        instances: The values of those settings at each point of the grid.
        chosen: The keys that the user gave, as against those left at their defaults.
        folder: The folder of the config file.
        solver_time_limit: The seconds that an outside solver gets for one solve, unless `time_limit` is set.
        timing_budget: A run is not timed again once its timings add up to this many seconds.
        only_proven: Whether to leave out a method wherever its convergence proof does not apply, even
            though it was asked for by name.
        found_in_folders: The data files that the user gave only by naming their folder.
        lines: The file and line of each key whose value is from the user's config, for error messages.
    """

    name: str
    kind: ProblemKind
    options: Options
    settings: dict[str, Setting]
    instances: list[dict[str, Any]]
    chosen: frozenset[str]
    folder: Path | None = None
    solver_time_limit: float = 30.0
    timing_budget: float = math.inf
    only_proven: bool = False
    found_in_folders: frozenset[str] = frozenset()
    lines: dict[str, str] = field(default_factory=dict)

    def naming_line(self, key: str) -> AbstractContextManager[None]:
        """A block that checks this key's value. Its errors begin with the line that gave the value."""
        return naming_line(self.lines, key)

    @property
    def gap(self) -> float:
        return self.options.gap or self.kind.gap

    @property
    def steps(self) -> list[StepRule]:
        default = "tune" if self.options.protocol == "fair" else "max"
        return self.options.step or [default]

    @property
    def methods(self) -> list[MethodEntry]:
        """The methods that were named, or else the default ones.

        The defaults include the methods for a linear operator K and for a B that is only Lipschitz. They
        are dropped again from any instance that turns out not to need them.
        """
        if self.options.methods:
            return self.options.methods
        names = list(DEFAULT_METHODS)
        for method in map(METHODS.bundled, METHODS.bundled_names()):
            is_specialised = method.linear or method.forward != "cocoercive"
            if is_specialised and method.name not in names:
                names.append(method.name)
        return [MethodEntry(name=name) for name in names]

    @property
    def compares_files(self) -> bool:
        """Whether this is a fair comparison on several data files. Each file is then ranked as a problem."""
        reads_data = "dataset" in self.settings and self.settings["dataset"].data
        return self.options.protocol == "fair" and reads_data and len(self.values_of("dataset")) > 1

    def max_iter(self, settings: dict[str, Any]) -> int:
        """The iteration limit on the instance with these settings."""
        assert self.options.protocol is not None
        if self.options.max_iter:
            return self.options.max_iter
        if self.options.protocol == "paper":
            for dataset, limit in self._paper_caps().items():
                if _is_same_dataset(dataset, settings.get("dataset")):
                    return limit
        return _DEFAULT_MAX_ITER[self.options.protocol]

    def resolved(self, methods: list[MethodEntry]) -> dict[str, Any]:
        """The keys of a config that spells out every default, and repeats this experiment."""
        left_out = {"methods", "parameters"}
        if self.options.protocol == "fair":
            left_out |= {"tol", "paper_caps"}
        keys = self.options.model_dump(exclude_none=True, exclude=left_out)
        keys["methods"] = [entry.model_dump(exclude_defaults=True) for entry in methods]
        keys["gap"] = self.gap
        keys["step"] = self.steps
        if self.options.parameters:
            keys["parameters"] = self.options.parameters
        if "paper_caps" in keys:
            keys["paper_caps"] = self._paper_caps()

        for setting in self.instances[0]:
            values = plain(self.values_of(setting))
            is_unset = values in ([None], [[]])
            if not is_unset:
                keys[setting] = values
        return keys

    def values_of(self, key: str) -> list[Any]:
        """The values that a setting takes in the grid, each once."""
        by_text = {repr(settings[key]): settings[key] for settings in self.instances}
        return list(by_text.values())

    def _paper_caps(self) -> dict[str, int]:
        """The paper protocol's iteration limit for each data set that has one of its own."""
        caps = self.options.paper_caps
        return {relative_to_config(self.folder, dataset): limit for dataset, limit in caps.items()}


def build_config(file: ConfigFile, flags: dict[str, Any], set_flags: dict[str, Any] | None = None) -> Config:
    """Check a config and the flags that override it.

    Args:
        file: The config.
        flags: Values for any keys of a config.
        set_flags: Values that were given with `--set`, which can only be for the problem's own settings.
    """
    kind = _problem_of(file)
    settings = settings_of(kind.name, kind.build)
    given = GivenValues(kind, settings, file, flags, set_flags or {})
    _refuse_reserved_settings(kind, settings)
    given.refuse_unknown_keys()

    options = _options_of(given)
    grid = _grid_of(given, options)
    found_in_folders = _replace_folders_by_their_files(grid, settings)
    refuse_huge_grid(math.prod(map(len, grid.values())))
    instances = _points_of(grid, given)
    _check_tuning_seed(given, options, instances)

    return Config(
        file.name,
        kind,
        options,
        settings,
        instances,
        given.chosen_keys(),
        file.folder,
        found_in_folders=found_in_folders,
        lines=given.lines_in_force(),
    )


def refuse_huge_grid(runs: int) -> None:
    if runs > MAX_RUNS:
        raise InputError(f"The grid has at least {runs:,} runs, and the limit is {MAX_RUNS:,}. Split it up.")


def _problem_of(file: ConfigFile) -> ProblemKind:
    name = file.values.get("problem")
    if isinstance(name, str):
        try:
            return PROBLEMS.find(name)
        except InputError as error:
            where = file.where("problem")
            raise InputError(f"{where}: {error} A plug-in's problem needs --plugin.") from None

    for key in file.values:
        hint = nearest(key, Options.model_fields)
        is_misspelt_problem = key != "problem" and hint.endswith("'problem'?")
        if is_misspelt_problem:
            raise InputError(f"{file.where(key)}: unknown key '{key}'. {hint}")
    names = ", ".join(PROBLEMS.names())
    raise InputError(f"{file.where('problem')}: give the key 'problem' one of {names}.")


def _refuse_reserved_settings(kind: ProblemKind, settings: dict[str, Setting]) -> None:
    reserved = Options.model_fields.keys() - _KEYS_THAT_A_SETTING_MAY_TAKE
    for name in settings:
        if name in reserved:
            raise InputError(
                f"The problem '{kind.name}' has a parameter '{name}', which is reserved. Rename it."
            )


def _options_of(given: GivenValues) -> Options:
    """The keys that all problems share, with the protocol filled in."""
    shared = {key: value for key, value in given.merged().items() if key not in given.settings}
    options = given.validated(Options.model_validate, shared)
    options.protocol = options.protocol or ("fair" if _outside_solvers(options) else given.kind.protocol)
    _check_protocol(options, given)

    # A flag overrides the config everywhere, even inside one method's entry.
    for entry in options.methods or ():
        if "relax" in given.flags:
            entry.relax = None
        if "step" in given.flags:
            entry.step = None
        for name in given.flags.get("parameters", ()):
            entry.parameters.pop(name, None)
    return options


def _outside_solvers(options: Options) -> list[str]:
    return [entry.name for entry in options.methods or () if is_outside(entry.name)]


def _check_protocol(options: Options, given: GivenValues) -> None:
    solvers = _outside_solvers(options)
    if solvers and options.protocol != "fair":
        with naming_line(given.lines_in_force(), "methods"):
            raise InputError(
                f"{solvers[0]} is an outside solver, so it has no residual to stop at. Use --protocol fair."
            )
    flag_without_effect = "tol" if options.protocol == "fair" else "gap"
    if flag_without_effect in given.flags:
        raise InputError(
            f"--{flag_without_effect} does not apply to the {options.protocol} protocol. The paper protocol "
            "stops at --tol, and --protocol fair stops at --gap."
        )


def _grid_of(given: GivenValues, options: Options) -> dict[str, list[Any]]:
    """The checked values of each of the problem's settings that was given."""
    kind, settings = given.kind, given.settings
    defaults = kind.fair_defaults if options.protocol == "fair" else {}
    grid = {}
    for name, value in {**defaults, **given.merged()}.items():
        if name in settings:
            grid[name] = _checked_values(given, settings[name], value)

    if options.protocol == "paper":
        for name in kind.fair_only:
            if any(value != settings[name].default for value in grid.get(name, ())):
                with naming_line(given.lines_in_force(), name):
                    raise InputError(
                        f"The paper protocol does not allow {name}. Leave it out, or use --protocol fair."
                    )
    return grid


def _checked_values(given: GivenValues, setting: Setting, value: Any) -> list[Any]:
    """The values that one setting takes in the grid."""
    items = as_list(value)
    # Usually a list makes a grid. For a setting whose value is itself a list, only a list of lists does.
    is_list_of_lists = bool(items) and all(map(_is_list, items))
    if setting.several and not is_list_of_lists:
        items = [items]
    if not items:
        raise InputError(f"{given.origin(setting.name)}: the list is empty. Give it at least one value.")

    values = []
    for item in items:
        checked = given.validated(setting.check, item, setting.name)
        values.append(expanded(checked) if isinstance(checked, Path) else checked)
    try:
        plain(values)  # the values must be fit to save in run.json
    except TypeError as error:
        raise InputError(f"{given.origin(setting.name)}: {error}. Put it inside the problem.") from None
    return values


def _is_list(item: object) -> bool:
    """Whether it is a list, or command-line text that spells one."""
    return isinstance(item, list | tuple) or (isinstance(item, Typed) and item.startswith("["))


def _replace_folders_by_their_files(
    grid: dict[str, list[Any]], settings: dict[str, Setting]
) -> frozenset[str]:
    """Change the grid in place, and return the data files that were found in folders."""
    found: set[str] = set()
    for name, values in grid.items():
        if settings[name].data:
            files: list[Any] = []
            for value in values:
                files += files_in(value) if value else [value]
            grid[name] = files
            found |= set(files) - set(values)
    return frozenset(found)


def _points_of(grid: dict[str, list[Any]], given: GivenValues) -> list[dict[str, Any]]:
    """Every combination of the grid's values, each once, with the other settings at their defaults."""
    kind, settings = given.kind, given.settings
    defaults = {name: setting.default for name, setting in settings.items() if is_recorded(setting.default)}
    # Two rival settings are two ways to say one thing. If one is given, the other loses its default.
    for first, second in kind.rivals:
        if first in grid and second in grid:
            with naming_line(given.lines_in_force(), second):
                raise InputError(f"Give {first} or {second}, not both.")
        if first in grid or second in grid:
            defaults |= {first: None, second: None}

    points = {}
    for values in product(*grid.values()):
        point = defaults | dict(zip(grid, values, strict=True))
        points[repr(plain(point))] = point
    return list(points.values())


def _check_tuning_seed(given: GivenValues, options: Options, instances: list[dict[str, Any]]) -> None:
    if options.tuning_seed is None:
        return
    origin = given.origin("tuning_seed")
    if "seed" not in instances[0]:
        raise InputError(f"{origin} needs a problem with the setting `seed`, and {given.kind.name} has none.")
    if any(settings["seed"] == options.tuning_seed for settings in instances):
        raise InputError(
            f"{origin} is {options.tuning_seed}, which is also a seed that is scored. "
            "Give tuning a seed of its own."
        )


def _is_same_dataset(first: object, second: object) -> bool:
    """Whether both are the same name, or two ways to write the path of one file."""
    here = Path()
    return (existing_file(here, first) or first) == (existing_file(here, second) or second)
