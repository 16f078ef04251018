"""The commands. Each passes its flags to `api`, and prints what comes back.

A command imports what it needs only when it runs, so that `--help` answers at once.
"""

import atexit
import codecs
import gc
import sys
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from inspect import Parameter, Signature, signature
from io import TextIOWrapper
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import typer

from benchsplit.cli import options as flag
from benchsplit.cli import theory
from benchsplit.core.garbage import importing_libraries
from benchsplit.report.render.backend import without_matplotlib_help
from benchsplit.version import __version__

if TYPE_CHECKING:
    from benchsplit.api import Place
    from benchsplit.cli.terminal import Terminal

_Command: TypeAlias = Callable[..., int]  # it takes the terminal first, and returns the exit status

app = typer.Typer(
    name="benchsplit",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"benchsplit {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version and exit.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Benchmark, compare and certify three-operator splitting methods.

    Try: benchsplit run portfolio --delta-r 1.5 --n 500
    """


def _command(name: str, *groups: flag.Flags) -> Callable[[_Command], _Command]:
    """A decorator that registers a function as a command, with the flags of these groups.

    The function gets the terminal, then its own parameters, and then by keyword each flag that was given.
    """

    def register(work: _Command) -> _Command:
        def invoke(**values: Any) -> None:
            with importing_libraries():
                from benchsplit.cli.guard import guarded

                import_module("benchsplit.api")  # each command needs it, and it imports most libraries

            # Typer passes None for a flag that was not given, or [] if the flag is repeatable.
            given = {key: value for key, value in values.items() if value is not None and value != []}
            status = guarded(partial(work, **given))
            raise typer.Exit(status)

        # Typer learns a command's flags from its signature, so `invoke` gets one that lists them all.
        parameters = _flags_as_parameters(groups) + _own_parameters(work)
        invoke.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
        invoke.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        app.command(name, help=work.__doc__)(invoke)
        return work

    return register


def _flags_as_parameters(groups: Sequence[flag.Flags]) -> list[Parameter]:
    return [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for group in groups
        for name, annotation in group.items()
    ]


def _own_parameters(work: _Command) -> list[Parameter]:
    """The function's parameters, without the terminal and without `**flags`."""
    _terminal, *parameters = signature(work).parameters.values()
    named = [parameter for parameter in parameters if parameter.kind is not Parameter.VAR_KEYWORD]
    return [parameter.replace(kind=Parameter.KEYWORD_ONLY) for parameter in named]


_FLAGS_OF_EVERY_PROBLEM = flag.METHODS, flag.PROTOCOL, flag.STOPPING, flag.RUNNING


@_command(
    "run", flag.DATA, flag.SEVERAL_SIZES, flag.DOWNLOADS, flag.PORTFOLIO, flag.SVM, *_FLAGS_OF_EVERY_PROBLEM
)
def run(
    terminal: "Terminal",
    experiment: Annotated[
        str, typer.Argument(help="A problem from `list`, a plug-in's problem or a YAML file.")
    ],
    as_json: flag.Json = False,
    **flags: Any,
) -> int:
    """Run methods on a problem, and compare them. Flags override a YAML file's settings."""
    from benchsplit import api
    from benchsplit.cli.present import present

    keys, place = _keys_and_place(flags)
    study = api.run_experiment(experiment, keys, place, terminal)
    return present(terminal, study, as_json)


@_command("svm", flag.DATA, flag.DOWNLOADS, flag.SVM, *_FLAGS_OF_EVERY_PROBLEM)
def svm(terminal: "Terminal", as_json: flag.Json = False, **flags: Any) -> int:
    """Run the SVM experiment. Short for `run svm`."""
    return run(terminal, "svm", as_json, **flags)


@_command(
    "paper",
    flag.only(flag.DATA, "dataset"),
    flag.DOWNLOADS,
    flag.ONE_SIZE,
    flag.only(flag.STOPPING, "repeats"),
    flag.only(flag.RUNNING, "out", "fresh", "jobs", "scheduler"),
)
def paper(terminal: "Terminal", as_json: flag.Json = False, **flags: Any) -> int:
    """Reproduce the paper, compare fairly, and judge each claim."""
    from benchsplit import api
    from benchsplit.cli.present import present
    from benchsplit.paper.reproduce import lacks_data
    from benchsplit.study import contents_of

    keys, place = _keys_and_place(flags)
    study = api.run_paper(keys, place, terminal)
    status = present(terminal, study, as_json)
    results, _ = contents_of(study)
    return 1 if lacks_data(results, keys) else status


@_command("suite", flag.METHODS, flag.only(flag.DATA, "seed"), flag.STOPPING, flag.RUNNING)
def suite(terminal: "Terminal", as_json: flag.Json = False, **flags: Any) -> int:
    """Rank methods and outside solvers on eight problems. Your own methods join them."""
    from benchsplit import api
    from benchsplit.cli.present import present

    keys, place = _keys_and_place(flags)
    study = api.run_suite(keys, place, terminal)
    return present(terminal, study, as_json)


@_command("report", flag.LAYOUT)
def report(
    terminal: "Terminal",
    folder: Annotated[Path, typer.Argument(help="A result folder.")],
    as_json: flag.Json = False,
    **layout: Any,
) -> int:
    """Rebuild a folder's tables, figures and page, without solving."""
    from benchsplit.cli.present import present
    from benchsplit.study import redrawn

    present(terminal, redrawn(folder, **layout), as_json)
    return 0  # the report was rebuilt, even if it tells of failed runs


app.command()(theory.certify)
app.command()(theory.prove)


@_command("list", flag.only(flag.METHODS, "plugin"), flag.only(flag.DOWNLOADS, "data_dir"))
def list_all(terminal: "Terminal", **flags: Any) -> int:
    """Show the methods, experiments and data sets."""
    from benchsplit.cli.inventory import inventory
    from benchsplit.experiments import plugins

    keys, place = _keys_and_place(flags)
    plugins.load(keys.get("plugins", ()), terminal)
    for table in inventory(place.data):
        terminal.show(table)
    return 0


@_command("fetch", flag.DOWNLOADS)
def fetch(
    terminal: "Terminal",
    names: Annotated[
        list[str], typer.Argument(help="From `list`, or any file of LIBSVM's binary collection.")
    ],
    **flags: Any,
) -> int:
    """Download data sets."""
    _, place = _keys_and_place(flags)
    for name in names:
        source = place.data.fetch(name, terminal)
        terminal.say(f"{name}: {source.path or 'needs no download'}\nSHA-256 {source.sha256}", wrap=False)
    return 0


def _keys_and_place(flags: dict[str, Any]) -> tuple[dict[str, Any], "Place"]:
    """Split the flags into a config's keys, which say what to run, and the rest, which say where."""
    from benchsplit.api import Place
    from benchsplit.experiments.config.options import keys_from_flags

    flags_of_place = {*flag.DOWNLOADS, *flag.RUNNING}
    where = {name: value for name, value in flags.items() if name in flags_of_place}
    what = {name: value for name, value in flags.items() if name not in where}
    return keys_from_flags(what), Place(**where, under=Path("results"))


def _spell_out(error: Any) -> tuple[str, int]:
    """A handler for `codecs`. It writes "lambda" where the stream's encoding has no λ."""
    from benchsplit.report.wording import spelt

    unwritable = error.object[error.start : error.end]
    return spelt(unwritable, "ascii"), error.end


def main() -> None:
    """The `benchsplit` program."""
    codecs.register_error("benchsplit", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):  # a notebook or a test may have put something else there
            stream.reconfigure(errors="benchsplit")
    # At exit, Python would search all objects for cycles, only to free memory that is about to be freed
    # anyway. That takes a tenth of a short command's time. Frozen objects are not searched.
    atexit.register(gc.freeze)
    with without_matplotlib_help():
        app(prog_name="benchsplit")
