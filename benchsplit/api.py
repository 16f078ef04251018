"""What Python users call. The command line is a thin shell over it."""

import os
import shlex
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from benchsplit import suite
from benchsplit.core.errors import InputError, expanded
from benchsplit.core.listener import Listener
from benchsplit.datasets.catalogue import DataFolder
from benchsplit.experiments import joining
from benchsplit.experiments import plugins as plugin_loader
from benchsplit.experiments.config.experiment import Config, build_config
from benchsplit.experiments.config.file import ConfigFile, find_config
from benchsplit.experiments.config.options import flag_of
from benchsplit.experiments.objects import PythonObjects
from benchsplit.experiments.parallel.executors import Serial, open_executor
from benchsplit.experiments.plan import as_typed
from benchsplit.experiments.runner import Runner
from benchsplit.experiments.store import Store
from benchsplit.problems.registry import PROBLEMS
from benchsplit.problems.settings import as_list
from benchsplit.records import format as result_format
from benchsplit.records.environment import describe_environment
from benchsplit.records.folder import claim
from benchsplit.records.lock import exclusive
from benchsplit.records.model import MADE_IN_PYTHON, Results, slug
from benchsplit.report.build import write_folder
from benchsplit.report.measures import in_parallel
from benchsplit.report.wording import counted
from benchsplit.study import Study, load, outline

__all__ = ["load", "run"]

Where: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True)
class Place:
    """Where an experiment runs, and where its results are saved. None of this changes a result.

    Most fields are arguments of `run`, which describes them. These two are not.

    Attributes:
        under: Without `out`, the results go into a subfolder of this, named after the experiment.
        serial_timings: Whether the repeated timings are made one at a time, even if the runs are parallel.
    """

    out: Where | None = None
    under: Path | None = None
    data_dir: Where | None = None
    mirror: str | None = None
    fresh: bool = False
    add: bool = False
    jobs: int | None = None
    scheduler: str | None = None
    serial_timings: bool = False

    @property
    def data(self) -> DataFolder:
        """Where named data sets are kept, and where they are downloaded from."""
        path = expanded(self.data_dir or os.environ.get("BENCHSPLIT_DATA") or "data")
        return DataFolder(path, self.mirror or os.environ.get("BENCHSPLIT_MIRROR"))


def run(
    experiment: Any,
    *,
    methods: Any = None,
    settings: Mapping[str, Any] | None = None,
    plugins: Where | Sequence[Where] = (),
    out: Where | None = None,
    fresh: bool = False,
    add: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    data_dir: Where | None = None,
    mirror: str | None = None,
    progress: bool = False,
    **keys: Any,
) -> Study:
    """Run an experiment, as `benchsplit run` does.

    Args:
        experiment: A problem's name, "suite" or "paper"; a config's path; a dict of a config's keys; a
            `Problem`; or a function that returns one, whose parameters are then its settings.
        methods: Names, `Method` objects, or dicts such as {"name": "wxc", "relax": 1}.
        settings: The problem's settings, as a dict. Use it for a setting whose name is taken, such as `out`.
        plugins: Files or package folders that register methods, problems or solvers for this call.
        out: The result folder. Without one nothing is written, and nothing is reused.
        fresh: Whether to run everything again, in place of reusing the folder's finished runs.
        add: Whether the folder's earlier runs stay in its tables, beside the new ones.
        jobs: How many processes run at once. The default is one, and two for the suite.
        scheduler: The address of a Dask scheduler whose workers make the runs, in place of `jobs`.
        data_dir: Where named data sets are kept. The default is `BENCHSPLIT_DATA`, or else ./data.
        mirror: An address to download data sets from. The default is `BENCHSPLIT_MIRROR`, or else each data
            set's original address.
        progress: Whether to say on standard error what is being done.
        **keys: Any key of a config, such as `n`, `protocol` or `parameters`. A list makes a grid.

    Returns:
        The rows, traces, answers and figures. Any warning is issued as a `RuntimeWarning`.

    Raises:
        InputError: If a key, a value or a data file is wrong. A run that fails raises nothing: its row
            has the status "failed".
    """
    flags = {name: value for name, value in {**keys, "methods": methods}.items() if value is not None}
    flags["settings"] = dict(settings or {})
    flags["plugins"] = as_list(plugins)
    place = Place(out, data_dir=data_dir, mirror=mirror, fresh=fresh, add=add, jobs=jobs, scheduler=scheduler)
    listener = _ScriptListener(progress)

    # A user's problem may be called "suite" or "paper". The name then means that problem.
    command = experiment if isinstance(experiment, str) and experiment not in PROBLEMS.users else None
    try:
        if command == "suite":
            return run_suite(flags, place, listener)
        if command == "paper":
            return run_paper(flags, place, listener)
        return run_experiment(experiment, flags, place, listener)
    finally:
        for text in dict.fromkeys(listener.warnings):
            warnings.warn(text, RuntimeWarning, stacklevel=2)


def run_experiment(experiment: Any, flags: dict[str, Any], place: Place, listener: Listener) -> Study:
    """`benchsplit run`. The flags are a config's keys, and also "plugins" and "settings"."""
    objects = PythonObjects()
    flags = objects.replaced_by_names(flags)
    file = _config_made_in_python(experiment, objects)
    name = os.fspath(experiment) if file is None else file.name
    results = begin(["run", name], flags, in_python=file is not None or bool(objects.found))

    plugin_files = flags.pop("plugins", ())
    problem_settings = flags.pop("settings", {})
    with _users_code(plugin_files, objects, listener):
        file = file or find_config(name)  # only now, since it may name a plug-in's problem
        for warning in file.warnings:
            listener.warn(warning)
        config = build_config(file, flags, problem_settings)
        results.ranked = config.compares_files
        return _run_and_save(results, [config], config.name, place, listener)


def run_suite(flags: dict[str, Any], place: Place, listener: Listener) -> Study:
    """`benchsplit suite`."""
    objects = PythonObjects()
    flags = objects.replaced_by_names(flags)
    results = begin(["suite"], flags, in_python=bool(objects.found))
    results.ranked = True

    plugin_files = flags.pop("plugins", ())
    problem_settings = flags.pop("settings", {})
    with _users_code(plugin_files, objects, listener) as from_plugins:
        configs = suite.configs(flags | problem_settings, from_plugins)
        if place.jobs is None and place.scheduler is None:
            place = replace(place, jobs=suite.default_jobs(configs), serial_timings=True)
        return _run_and_save(results, configs, "suite", place, listener)


def run_paper(flags: dict[str, Any], place: Place, listener: Listener) -> Study:
    """`benchsplit paper`.

    If a run fails, or an experiment is left out that the folder has, the folder's earlier results are kept.
    The new ones then go into its subfolder `partial`.
    """
    from benchsplit.paper.reproduce import reproduce

    given = {name: value for name, value in flags.items() if value}
    results = begin(["paper"], given)
    folder = _claim_folder(place, "paper")
    with _runner(place, folder, listener) as runner:
        reproduce(results, runner, given)

    for part in results.left_out:
        listener.warn(f"Left out {part}.")
    if folder is not None and _holds_fuller_results(folder, results):
        listener.warn(f"{folder} holds fuller results, which stay as they are.")
        folder /= "partial"
    return conclude(results, folder, listener)


def begin(words: list[str], flags: dict[str, Any], *, in_python: bool = False) -> Results:
    """Empty results that note the command which would repeat them, and the machine.

    Args:
        words: The command and its argument, such as ["run", "svm"].
        flags: The flags that affect the results.
        in_python: Whether objects were passed that a command line cannot express.
    """
    flag_words = [word for name, value in flags.items() for word in _as_words(name, value)]
    command = shlex.join(["benchsplit", *words, *flag_words])
    if in_python:
        command += MADE_IN_PYTHON
    return Results(command, describe_environment())


def conclude(results: Results, folder: Path | None, listener: Listener) -> Study:
    """Warn of any run that went wrong, and save the results if there is a folder."""
    rows = [run.row for run in results.runs]
    for row in rows:
        converged_with_a_caveat = row.status == "converged" and row.message and not row.solver
        if row.status in ("failed", "stalled"):
            listener.warn(f"{row.method} {row.status} on {row.instance}: {row.message}")
        elif converged_with_a_caveat:
            listener.warn(
                f"{row.method} may have stopped far from the optimum of {row.instance}. {row.message}"
            )
    if in_parallel(rows):
        listener.warn("Runs made in parallel share cores and memory, so their times are not comparable.")
    if any(row.tuning_timed_out for row in rows):
        listener.warn("The time limit cut some tuning short, so a faster machine may choose other steps.")

    if folder is None:
        return Study(results, None)
    listener.doing("Writing the tables, the figures and the page")
    return Study(results, folder, write_folder(results, folder, outline))


def _config_made_in_python(experiment: Any, objects: PythonObjects) -> ConfigFile | None:
    """The config for a dict, a `Problem` or a function. None for a name or a path."""
    if isinstance(experiment, str | os.PathLike):
        return None
    if isinstance(experiment, Mapping):
        values = objects.replaced_by_names(experiment)
        return ConfigFile(values.get("problem", "config"), values)
    name = objects.name_of_problem(experiment)
    return ConfigFile(name, {"problem": name})


def _as_words(name: str, value: Any) -> list[str]:
    """A key and its value as they would be typed on the command line."""
    flag = flag_of(name)
    if isinstance(value, bool):
        return [f"--{flag}" if value else f"--no-{flag}"]
    if isinstance(value, Mapping):
        value = [f"{key}={as_typed(item)}" for key in value for item in as_list(value[key])]
    return [word for item in as_list(value) for word in (f"--{flag}", as_typed(item))]


def _run_and_save(
    results: Results, configs: list[Config], name: str, place: Place, listener: Listener
) -> Study:
    folder = _claim_folder(place, name)
    if place.add:
        if folder is None:
            raise InputError("`add` joins a folder's earlier runs, so it needs `out`.")
        _earlier_results(folder)  # a damaged folder is refused before any work

    with _runner(place, folder, listener) as runner:
        results.experiments += runner.run_all(configs)
    reused = sum(run.row.reused for run in results.runs)
    if reused:
        listener.note(f"Reused {reused} of {counted(len(results.runs), 'run')}. --fresh runs them again.")
    if folder is None:
        return conclude(results, None, listener)

    # Without the lock, another command could save its runs between our reading the folder and writing it.
    with exclusive(folder):
        if not place.add:
            _tell_of_replaced_runs(results, folder, listener)
        elif earlier := _earlier_results(folder):
            kinds = {config.name: config.kind for config in configs}
            results = joining.joined(earlier, results, kinds, listener)
        return conclude(results, folder, listener)


def _earlier_results(folder: Path) -> Results | None:
    if not (folder / result_format.INDEX).exists():
        return None
    return result_format.load(folder, "everything")


def _tell_of_replaced_runs(results: Results, folder: Path, listener: Listener) -> None:
    try:
        earlier = result_format.load(folder, "rows")
    except InputError:  # the folder is new or damaged, so there is nothing to lose
        return
    dropped = joining.count_dropped(earlier, results)
    if dropped:
        earlier_commands = earlier.command.split("\n")  # several, if they were joined with --add
        commands = [f"{command.removesuffix(' --add')} --add" for command in earlier_commands]
        listener.note(
            f"This replaces {counted(dropped, 'earlier run')} in the tables of {folder}. To keep both, use "
            f"--add or another --out. To get the earlier runs back, run this with the same --out: "
            f"{'; '.join(commands)}"
        )


def _holds_fuller_results(folder: Path, results: Results) -> bool:
    """Whether the earlier results should stay, because the new ones have a failure or lack a part."""
    if not (folder / result_format.INDEX).exists():
        return False
    any_failed = any(run.row.status == "failed" for run in results.runs)
    left_out_before = result_format.read_index(folder)["left_out"]
    return any_failed or any(part not in left_out_before for part in results.left_out)


def _claim_folder(place: Place, name: str) -> Path | None:
    """The result folder, once it is known to be safe to write to. None if nothing is to be saved."""
    if place.out is not None:
        folder = expanded(place.out)
    elif place.under is not None:
        folder = place.under / slug(name)
    else:
        return None
    claim(folder)
    return folder


@contextmanager
def _runner(place: Place, folder: Path | None, listener: Listener) -> Iterator[Runner]:
    store = Store(folder, fresh=place.fresh)
    timer = Serial() if place.serial_timings else None
    jobs = 1 if place.jobs is None else place.jobs
    with open_executor(jobs, place.scheduler, listener) as executor:
        yield Runner(place.data, store, executor, listener, timer)


@contextmanager
def _users_code(
    files: Sequence[Where], objects: PythonObjects, listener: Listener
) -> Iterator[list[plugin_loader.RegistryKey]]:
    """Keep the plug-in files and the objects registered during the block. Yield what the files register."""
    try:
        from_files = plugin_loader.load([os.fspath(file) for file in files], listener)
        with plugin_loader.temporarily_registered(objects.found):
            yield from_files
    finally:
        plugin_loader.load([])  # which unloads the files


class _ScriptListener(Listener):
    """Keeps warnings for Python's `warnings`, and shows progress only if asked."""

    def __init__(self, progress: bool) -> None:
        self.warnings: list[str] = []
        self._progress = progress

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def doing(self, text: str) -> None:
        if self._progress:
            print(text, file=sys.stderr)

    def note(self, text: str) -> None:
        self.doing(text)
