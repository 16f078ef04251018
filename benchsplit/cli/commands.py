"""What each command does. Each returns the exit status."""

import shlex
from pathlib import Path
from typing import Any

from benchsplit.cli.inventory import inventory
from benchsplit.cli.terminal import Terminal
from benchsplit.core.errors import InputError
from benchsplit.core.method import relaxation
from benchsplit.datasets.catalogue import DataFolder
from benchsplit.experiments import plugins
from benchsplit.experiments.config import build_config
from benchsplit.experiments.config_file import find_config
from benchsplit.experiments.executors import open_executor
from benchsplit.experiments.plan import as_typed
from benchsplit.experiments.runner import Runner
from benchsplit.experiments.store import Store
from benchsplit.methods.registry import find_method
from benchsplit.records import format as result_format
from benchsplit.records.environment import describe_environment
from benchsplit.records.files import to_json
from benchsplit.records.folder import claim
from benchsplit.records.model import Results, slug
from benchsplit.report.outline import Outline

_RESULTS = Path("results")
_PAPER_REPEATS = 3


def run(
    terminal: Terminal,
    experiment: str,
    data_dir: Path,
    mirror: str | None,
    out: Path | None,
    fresh: bool,
    jobs: int,
    scheduler: str | None,
    as_json: bool,
    **flags: Any,
) -> int:
    given = _given(flags)
    results = _begin(["run", experiment], given)
    plugins.load(given.pop("plugin", []), terminal.warn)
    overrides = {"methods" if name == "method" else name: value for name, value in given.items()}
    config = build_config(find_config(experiment), overrides)
    folder = out or _RESULTS / slug(config.name)
    claim(folder)
    with open_executor(jobs, scheduler) as executor:
        runner = Runner(DataFolder(data_dir, mirror), Store(folder, fresh=fresh), executor, terminal)
        results.experiments.append(runner.run(config))
    return _finish(terminal, results, folder, as_json)


def paper(
    terminal: Terminal,
    data_dir: Path,
    mirror: str | None,
    out: Path | None,
    fresh: bool,
    jobs: int,
    scheduler: str | None,
    as_json: bool,
    **flags: Any,
) -> int:
    from benchsplit.paper.reproduce import DATASETS, FULL_SIZE, reproduce

    given = _given(flags)
    results, folder = _begin(["paper"], given), out or _RESULTS / "paper"
    claim(folder)
    with open_executor(jobs, scheduler) as executor:
        runner = Runner(DataFolder(data_dir, mirror), Store(folder, fresh=fresh), executor, terminal)
        sizes = (
            given.get("n", FULL_SIZE),
            given.get("dataset", DATASETS),
            given.get("repeats", _PAPER_REPEATS),
        )
        had_all_data = reproduce(results, runner, *sizes)
    for part in results.left_out:
        terminal.warn(f"Left out {part}.")
    if _would_lose(folder, results):
        terminal.warn(f"{folder} holds fuller results, which stay as they are.")
        folder /= "partial"
    return _finish(terminal, results, folder, as_json) or int(not had_all_data)


def report(terminal: Terminal, folder: Path, as_json: bool) -> int:
    from benchsplit.report.build import rebuild

    _present(terminal, *rebuild(folder), folder, as_json)
    return 0


def certify(terminal: Terminal, method: str, out: Path | None, as_json: bool, **flags: Any) -> int:
    from benchsplit.certify.rate import add_rate, rate_question
    from benchsplit.certify.step_range import SWEEP, add_step_range

    given = _given(flags)
    results = _begin(["certify", method], given)
    plugins.load(given.pop("plugin", []), terminal.warn)
    chosen, asked = find_method(method), given.pop("relax", None)
    if given and "mu" not in given:
        raise InputError(
            f"--{next(iter(given)).replace('_', '-')} asks for a linear rate, which also needs --mu."
        )
    if asked is None:
        asked = [None] if given or chosen.relax is None else SWEEP
    relaxes = list(dict.fromkeys(relaxation(chosen, value) for value in asked))
    folder = out or _RESULTS / f"{'rate' if given else 'certify'}-{slug(chosen.name)}"
    claim(folder)
    for done, relax in enumerate(relaxes):
        terminal.doing(f"Certifying {chosen.name} at λ = {relax:.4g}")
        terminal.counted(done, len(relaxes), "values of λ")
        if given:
            add_rate(results, chosen, relax, rate_question(chosen, relax, **given))
        else:
            add_step_range(results, chosen, relax)
    return _finish(terminal, results, folder, as_json)


def list_all(terminal: Terminal, plugin: list[Path] | None, data_dir: Path) -> int:
    plugins.load(plugin or [], terminal.warn)
    for table in inventory(DataFolder(data_dir)):
        terminal.show(table)
    return 0


def fetch(terminal: Terminal, names: list[str], data_dir: Path, mirror: str | None) -> int:
    for name in names:
        source = DataFolder(data_dir, mirror).fetch(name, terminal)
        terminal.say(f"{name}: {source.path or 'needs no download'}\nSHA-256 {source.sha256}", wrap=False)
    return 0


def _given(flags: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None and value != []}


def _begin(words: list[str], given: dict[str, Any]) -> Results:
    """Empty records, with the command that repeats them. Flags that only say where to run are not in it."""
    for name, value in given.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            for item in value if isinstance(value, list) else [value]:
                words += [f"--{flag}", as_typed(item)]
    return Results(shlex.join(["benchsplit", *words]), describe_environment())


def _would_lose(folder: Path, results: Results) -> bool:
    if not (folder / result_format.INDEX).exists():
        return False
    failed = any(row["status"] == "failed" for row in results.summary())
    return failed or not set(results.left_out) <= set(result_format.read_index(folder)["left_out"])


def _finish(terminal: Terminal, results: Results, folder: Path, as_json: bool) -> int:
    from benchsplit.report.build import write_folder

    rows = [run.row for run in results.runs]
    for row in rows:
        if row["proven"] is False:
            certified = " It has a numerical certificate." if row["step_rule"] == "certified" else ""
            terminal.warn(
                f"The step {row['step']:.4g} is outside the proven range of {row['method']} at λ = "
                f"{row['relax']:.4g}.{certified}"
            )
        if row["status"] == "failed":
            terminal.warn(f"{row['method']} failed on {row['instance']}: {row['message']}")
    if any(row["parallel"] for row in rows):
        terminal.warn("Runs made in parallel share cores and memory, so their times are not comparable.")
    if reused := sum(row["reused"] for row in rows):
        terminal.note(f"Reused {reused} of {len(rows)} runs. --fresh runs them again.")
    terminal.doing("Writing the tables, the figures and the page")
    _present(terminal, results, write_folder(results, folder), folder, as_json)
    return int(any(row["status"] == "failed" for row in rows))


def _present(terminal: Terminal, results: Results, contents: Outline, folder: Path, as_json: bool) -> None:
    if as_json:
        terminal.write(to_json(results.summary()))
        return
    for section in contents.sections:
        for table in section.tables:
            terminal.show(table)
    terminal.say()
    terminal.say(contents.lead, "bold")
    terminal.say(f"Report: {folder / 'report.html'}", wrap=False)
