"""What each command does with its flags. Each returns the exit status."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from benchsplit import api
from benchsplit.cli.present import present
from benchsplit.cli.terminal import Terminal
from benchsplit.core.errors import InputError, excerpt, expanded
from benchsplit.datasets.catalogue import DataFolder
from benchsplit.experiments import plugins
from benchsplit.problems.settings import Typed
from benchsplit.report.build import rebuild
from benchsplit.report.spec import Layout
from benchsplit.study import Study, contents_of, outline

_RESULTS = Path("results")
_KEYS = {flag: key for key, flag in api.FLAG_NAMES.items()}


def run(terminal: Terminal, experiment: str, as_json: bool, **flags: Any) -> int:
    return present(terminal, api.run_experiment(experiment, *_sorted_out(flags), terminal), as_json)


def suite(terminal: Terminal, as_json: bool, **flags: Any) -> int:
    return present(terminal, api.run_suite(*_sorted_out(flags), terminal), as_json)


def paper(terminal: Terminal, as_json: bool, **flags: Any) -> int:
    from benchsplit.paper.reproduce import lacks_data

    given, place = _sorted_out(flags)
    study = api.run_paper(given, place, terminal)
    return present(terminal, study, as_json) or int(lacks_data(contents_of(study)[0], given))


def report(terminal: Terminal, folder: Path, style: Path | None, width: float | None, as_json: bool) -> int:
    folder = expanded(folder)
    results, contents = rebuild(folder, outline, Layout(style and expanded(style), width))
    present(terminal, Study(results, folder, contents), as_json)
    return 0


def list_all(terminal: Terminal, plugin: list[Path] | None, data_dir: Path) -> int:
    from benchsplit.cli.inventory import inventory

    plugins.load(plugin or [], terminal)
    for table in inventory(DataFolder(expanded(data_dir))):
        terminal.show(table)
    return 0


def fetch(terminal: Terminal, names: list[str], data_dir: Path, mirror: str | None) -> int:
    for name in names:
        source = DataFolder(expanded(data_dir), mirror).fetch(name, terminal)
        terminal.say(f"{name}: {source.path or 'needs no download'}\nSHA-256 {source.sha256}", wrap=False)
    return 0


def _sorted_out(flags: dict[str, Any]) -> tuple[dict[str, Any], api.Place]:
    """The flags that were given, as a config's keys, apart from those that only say where to run."""
    place = {part.name: flags.pop(part.name) for part in fields(api.Place) if part.name in flags}
    given = {
        _KEYS.get(name, name): _pairs(name, value) if name in ("set", "param") else value
        for name, value in flags.items()
        if value is not None and value != []
    }
    return given, api.Place(**place, under=_RESULTS)


def _pairs(flag: str, texts: list[str]) -> dict[str, list[Typed]]:
    values: dict[str, list[Typed]] = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not (equals and key.strip()):
            raise InputError(f"--{flag} takes KEY=VALUE, not {excerpt(text)}.")
        values.setdefault(key.strip().replace("-", "_"), []).append(Typed(value.strip()))
    return values
