"""The commands and their flags. Each imports its work only when it runs."""

import codecs
import inspect
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from benchsplit.cli import options as flag
from benchsplit.cli import theory
from benchsplit.version import __version__

app = typer.Typer(
    name="benchsplit",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_DATA = Path("data")


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"benchsplit {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Show the version and exit.", metavar=" ", callback=_show_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Benchmark, compare and certify three-operator splitting methods.

    Try: benchsplit run portfolio --delta-r 1.5 --n 500
    """


def _perform(command: str, **arguments: Any) -> None:
    from benchsplit.cli.guard import guarded

    def work(terminal: object) -> int:
        from benchsplit.cli import commands

        return int(getattr(commands, command)(terminal, **arguments))

    raise typer.Exit(guarded(work))


@app.command()
def run(
    experiment: Annotated[
        str, typer.Argument(help="A problem from `list`, a plug-in's problem or a YAML file.")
    ],
    set: flag.Settings = None,
    dataset: flag.Dataset = None,
    seed: flag.Seed = None,
    n: flag.Size = None,
    drop: flag.Drop = None,
    missing: flag.Missing = None,
    data_dir: flag.DataDir = _DATA,
    mirror: flag.Mirror = None,
    delta_r: flag.DeltaR = None,
    target_return: flag.TargetReturn = None,
    values: flag.Values = None,
    c: flag.Penalty = None,
    label: flag.Label = None,
    classes: flag.Classes = None,
    test: flag.Test = None,
    precondition: flag.Precondition = None,
    method: flag.Methods = None,
    relax: flag.Relax = None,
    step: flag.Steps = None,
    param: flag.Parameters = None,
    plugin: flag.Plugins = None,
    protocol: flag.Protocol = None,
    tol: flag.Tol = None,
    gap: flag.Gap = None,
    max_iter: flag.MaxIter = None,
    time_limit: flag.TimeLimit = None,
    repeats: flag.Repeats = None,
    out: flag.Out = None,
    add: flag.Add = False,
    fresh: flag.Fresh = False,
    jobs: flag.Jobs = None,
    scheduler: flag.Scheduler = None,
    as_json: flag.Json = False,
) -> None:
    """Run an experiment. Flags override its config."""
    _perform("run", **locals())


def svm(**flags: Any) -> None:
    """Run the SVM experiment. Short for `run svm`."""
    run("svm", **flags)


_NOT_FOR_SVM = ("experiment", "delta_r", "target_return", "n", "values")
svm.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [parameter for name, parameter in inspect.signature(run).parameters.items() if name not in _NOT_FOR_SVM]
)
svm.__annotations__ = run.__annotations__
app.command()(svm)


@app.command()
def paper(
    dataset: flag.Dataset = None,
    data_dir: flag.DataDir = _DATA,
    mirror: flag.Mirror = None,
    n: flag.Size = None,
    repeats: flag.Repeats = None,
    out: flag.Out = None,
    fresh: flag.Fresh = False,
    jobs: flag.Jobs = None,
    scheduler: flag.Scheduler = None,
    as_json: flag.Json = False,
) -> None:
    """Reproduce the paper, compare fairly, and judge each claim."""
    _perform("paper", **locals())


@app.command()
def suite(
    method: flag.Methods = None,
    relax: flag.Relax = None,
    step: flag.Steps = None,
    param: flag.Parameters = None,
    plugin: flag.Plugins = None,
    seed: flag.Seed = None,
    gap: flag.Gap = None,
    max_iter: flag.MaxIter = None,
    time_limit: flag.TimeLimit = None,
    repeats: flag.Repeats = None,
    out: flag.Out = None,
    add: flag.Add = False,
    fresh: flag.Fresh = False,
    jobs: flag.Jobs = None,
    scheduler: flag.Scheduler = None,
    as_json: flag.Json = False,
) -> None:
    """Rank methods and outside solvers on eight problems. Your own methods join the field."""
    _perform("suite", **locals())


@app.command()
def report(
    folder: Annotated[Path, typer.Argument(help="A result folder.")],
    style: flag.Style = None,
    width: flag.Width = None,
    as_json: flag.Json = False,
) -> None:
    """Rebuild a folder's tables, figures and page, without solving."""
    _perform("report", **locals())


app.command()(theory.certify)
app.command()(theory.prove)


@app.command("list")
def list_all(plugin: flag.Plugins = None, data_dir: flag.DataDir = _DATA) -> None:
    """Show the methods, experiments and data sets."""
    _perform("list_all", **locals())


@app.command()
def fetch(
    names: Annotated[
        list[str], typer.Argument(help="From `list`, or any file of LIBSVM's binary collection.")
    ],
    data_dir: flag.DataDir = _DATA,
    mirror: flag.Mirror = None,
) -> None:
    """Download data sets."""
    _perform("fetch", **locals())


def _spell(error: Any) -> tuple[str, int]:
    from benchsplit.report.wording import spelt

    return spelt(error.object[error.start : error.end], "ascii"), error.end


def main() -> None:
    codecs.register_error("benchsplit", _spell)
    for stream in (sys.stdout, sys.stderr):  # a legacy code page has no λ
        getattr(stream, "reconfigure", lambda **_: None)(errors="benchsplit")
    app(prog_name="benchsplit")
