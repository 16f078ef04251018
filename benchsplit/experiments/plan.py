"""From a config to the instances to build and the runs to make on each."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from benchsplit.core.errors import InputError, nearest
from benchsplit.core.listener import Listener
from benchsplit.core.method import Method, configured, is_random
from benchsplit.core.steps import StepRule
from benchsplit.datasets.catalogue import COLLECTIONS, DataFolder
from benchsplit.datasets.io.source import Source
from benchsplit.experiments import plugins
from benchsplit.experiments.config.experiment import Config, refuse_huge_grid
from benchsplit.experiments.config.options import TUNE, MethodEntry, is_outside
from benchsplit.methods import METHODS, find_method, plain_name
from benchsplit.problems.registry import ProblemKind
from benchsplit.solvers.registry import SOLVERS

TRIALS = 8  # tuning gets this many trials for the step size, and as many again for each other value it tunes


@dataclass(frozen=True)
class PlannedInstance:
    """An instance of a problem, described well enough for any process to build it.

    Attributes:
        problem: The problem's name.
        settings: The arguments of the function that builds it.
        sources: The data file behind each setting that names one.
        label: What tables call the instance.
        code: A hash of the plug-in that defines the problem, or None if it is bundled.
        signature: The values of its operators at a few fixed points. A user's problem may read files or
            variables that its settings do not show, so only these values tell whether it has changed.
    """

    problem: str
    settings: dict[str, Any]
    sources: dict[str, Source] = field(default_factory=dict)
    label: str = ""
    code: str | None = None
    signature: tuple[float, ...] = ()


@dataclass(frozen=True)
class PlannedRun:
    """A method or an outside solver, with all that is needed to run it on an instance."""

    method: str
    relax: float = 1.0  # λ. If λ is tuned, this is where the search begins
    step: StepRule = "auto"
    parameters: tuple[tuple[str, Any], ...] = ()  # the name and value of each parameter that is not tuned
    tuned: tuple[str, ...] = ()  # the names of the tuned parameters, with "relax" if λ is tuned
    tol: float | None = None  # the residual at which the paper protocol stops. None under the fair protocol
    gap: float = 1e-6  # the gap at which the fair protocol and tuning stop
    max_iter: int = 100_000
    time_limit: float | None = None
    trials: int = TRIALS  # how many trials its tuning gets
    solver: bool = False  # whether `method` names an outside solver
    draws: int | None = None  # how often a random method is run. None for any other method
    stop_early: bool = False  # whether to stop a run that is far too slow to reach the gap

    @property
    def needs_tuning(self) -> bool:
        """Whether trials come before the run. For an outside solver, they compare its variants."""
        return self.solver or self.step == TUNE or bool(self.tuned)

    @property
    def entry(self) -> plugins.RegistryKey:
        """Where its code is registered. An accelerated method is registered under the plain one's name."""
        if self.solver:
            return "solver", self.method
        return "method", plain_name(self.method)

    def method_with(self, values: Mapping[str, Any]) -> Method:
        """The method, with these values for its tuned parameters. A value for "relax" is ignored."""
        parameters = {name: value for name, value in values.items() if name != "relax"}
        return configured(find_method(self.method), dict(self.parameters) | parameters)


def runs_of(config: Config) -> list[PlannedRun]:
    """Each method at each combination of its λ, step sizes and parameters, and each outside solver.

    The iteration limit can depend on the instance, so the caller sets it.
    """
    with config.naming_line("methods"):
        names = [entry.name for entry in config.methods if not is_outside(entry.name)]
        methods = {name: _find_method(name) for name in names}
    with config.naming_line("parameters"):
        _check_shared_parameters(config, list(methods.values()))
    any_has_relaxation = any(method.relax is not None for method in methods.values())

    runs: list[PlannedRun] = []
    for entry in config.methods:
        if entry.name in methods:
            method = methods[entry.name]
            with config.naming_line("methods" if entry.relax else "relax"):
                relaxations = _relaxations(config, entry, method, any_has_relaxation)
            with config.naming_line("methods" if entry.parameters else "parameters"):
                runs += _runs_of_method(config, entry, method, relaxations)
        else:
            with config.naming_line("methods"):
                runs.append(_run_of_solver(config, entry))
    refuse_huge_grid(len(runs) * len(config.instances))
    return list(dict.fromkeys(_with_equal_trials(runs)))


def _find_method(name: str) -> Method:
    """As `find_method`, but a misspelt name may also have meant an outside solver."""
    try:
        return find_method(name)
    except InputError:
        hint = nearest(name, [*METHODS.names(), *SOLVERS.names()])
        suggests_solver = any(f"'{solver}'" in hint for solver in SOLVERS.names())
        if suggests_solver and "+" not in name:
            raise InputError(f"There is no method '{name}'. {hint}") from None
        raise


def _check_shared_parameters(config: Config, methods: list[Method]) -> None:
    """A parameter that is given for all methods must belong to at least one of them."""
    known = {name for method in methods for name in method.parameters}
    for name in config.options.parameters:
        if name not in known:
            hint = nearest(name, known) if known else "`benchsplit list` shows the methods that have any."
            raise InputError(f"None of these methods has a parameter '{name}'. {hint}")


def _default_relax(method: Method) -> float:
    return float(method.relax or 1)


def _relaxations(config: Config, entry: MethodEntry, method: Method, any_has_relaxation: bool) -> list[Any]:
    """The method's values of λ. A method with no relaxation ignores a λ that was given for all methods."""
    asked = entry.relax or config.options.relax or [_default_relax(method)]
    if method.relax is not None:
        return asked
    was_meant_for_it = bool(entry.relax) or not any_has_relaxation
    if was_meant_for_it and not set(asked) <= {1, TUNE}:
        raise InputError(f"{method.name} has no relaxation, so relax can only be 1.")
    return [_default_relax(method)]


def _runs_of_method(
    config: Config, entry: MethodEntry, method: Method, relaxations: list[Any]
) -> Iterator[PlannedRun]:
    shared = {name: values for name, values in config.options.parameters.items() if name in method.parameters}
    grid = {"relax": relaxations, "step": entry.step or config.steps}
    parameters = shared | entry.parameters
    grid |= {name: parameters[name] for name in sorted(parameters)}
    for count, values in enumerate(product(*grid.values())):
        refuse_huge_grid(count)
        yield _run_at(config, method, dict(zip(grid, values, strict=True)))


def _run_at(config: Config, method: Method, point: dict[str, Any]) -> PlannedRun:
    """The run at one point of a method's grid, which gives "step", "relax" and any parameters."""
    step = point.pop("step")
    tuned = tuple(name for name, value in point.items() if value == TUNE)
    for name in tuned:  # tuning begins at the default
        point[name] = _default_relax(method) if name == "relax" else method.parameters.get(name)
    relax = point.pop("relax")
    parameters = configured(method, point).parameters

    options = config.options
    return PlannedRun(
        method.name,
        relax,
        step,
        parameters=tuple((name, value) for name, value in parameters.items() if name not in tuned),
        tuned=tuned,
        tol=options.tol if options.protocol == "paper" else None,
        gap=config.gap,
        time_limit=options.time_limit,
        draws=options.draws if is_random(method) else None,
        stop_early=options.stop_early,
    )


def _run_of_solver(config: Config, entry: MethodEntry) -> PlannedRun:
    if entry.relax or entry.step or entry.parameters:
        raise InputError(f"{entry.name} is an outside solver, so it has no relax, step or parameters.")
    time_limit = config.options.time_limit or config.solver_time_limit
    return PlannedRun(entry.name, step="", gap=config.gap, time_limit=time_limit, solver=True)


def _with_equal_trials(runs: list[PlannedRun]) -> Iterator[PlannedRun]:
    """Give every tuned method as many trials as the one with the most values to tune."""
    most_tuned = max(len(run.tuned) for run in runs)
    for run in runs:
        is_tuned_method = run.needs_tuning and not run.solver
        yield replace(run, trials=TRIALS * (1 + most_tuned)) if is_tuned_method else run


def instances_of(config: Config, data: DataFolder, listener: Listener) -> list[PlannedInstance]:
    """One instance for each point of the config's grid, with its data files found or downloaded."""
    kind = config.kind
    datasets_by_instance = [_datasets_in(config, settings) for settings in config.instances]

    # Locate each data set once, however many instances use it.
    collection = COLLECTIONS.get(kind.collection or "")
    wanted = {given: setting for datasets in datasets_by_instance for setting, given in datasets.items()}
    sources = {}
    for given, setting in wanted.items():
        with config.naming_line(setting):
            sources[given] = data.locate(given, collection, listener)

    short_names = _short_names(sources)
    data_names = [
        {setting: short_names[given] for setting, given in datasets.items()}
        for datasets in datasets_by_instance
    ]
    all_labels = labels(kind, config.instances, data_names)

    code = plugins.code_digest("problem", kind.name)
    instances = []
    for settings, datasets, label in zip(config.instances, datasets_by_instance, all_labels, strict=True):
        own_sources = {setting: sources[given] for setting, given in datasets.items()}
        instances.append(PlannedInstance(kind.name, settings, own_sources, label, code))
    return instances


def _datasets_in(config: Config, settings: dict[str, Any]) -> dict[str, str]:
    """The settings that name a data set, with the name or path that the user gave."""
    return {
        name: settings[name] for name, setting in config.settings.items() if setting.data and settings[name]
    }


def _short_names(sources: dict[str, Source]) -> dict[str, str]:
    """Each file's name, or the path that the user gave where two files share a name."""
    uses = Counter(source.name for source in sources.values())
    return {given: source.name if uses[source.name] == 1 else given for given, source in sources.items()}


def tuning_instance(instance: PlannedInstance, seed: int) -> PlannedInstance:
    """The instance that differs from this one only in having the seed that is set aside for tuning."""
    shown_settings = [] if instance.label == instance.problem else instance.label.split(", ")
    other_settings = [part for part in shown_settings if not part.startswith("seed=")]
    label = ", ".join([*other_settings, f"seed={seed}"])
    return replace(instance, settings=instance.settings | {"seed": seed}, label=label, signature=())


def labels(
    kind: ProblemKind, instances: Sequence[Mapping[str, Any]], data_names: Sequence[Mapping[str, str]]
) -> list[str]:
    """What tables call each instance, such as "n=500, seed=1".

    A label shows the settings that differ between the instances, and those that the problem always shows.
    `data_names` gives, for each instance, the name to show for each setting that is a data file.
    """

    def varies(key: str) -> bool:
        return len({repr(settings.get(key)) for settings in instances}) > 1

    keys = dict.fromkeys(key for settings in instances for key in settings)
    shown = [key for key in keys if key in kind.headline or varies(key)]

    all_labels = []
    for settings, files in zip(instances, data_names, strict=True):
        given = [key for key in shown if settings.get(key) is not None]
        parts = [_part_of_label(kind, key, settings[key], files.get(key)) for key in given]
        all_labels.append(", ".join(parts) or kind.name)
    return all_labels


def _part_of_label(kind: ProblemKind, key: str, value: object, file_name: str | None) -> str:
    if key == "dataset" and file_name is not None:
        return file_name
    symbol = kind.symbols.get(key, key)
    return f"{symbol}={file_name or as_typed(value)}"


def as_typed(value: object) -> str:
    """A setting as a user would write it: 1, and not 1.0."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
