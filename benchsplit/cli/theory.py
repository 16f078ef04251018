"""`certify` and `prove`, with their flags. Nothing heavy is imported here, so that `--help` answers at once."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from benchsplit.cli import options as flag

if TYPE_CHECKING:
    from benchsplit.cli.terminal import Terminal

_QUESTION, _RATE = "Question", "Linear rate"


def _flag(panel: str, text: str, metavar: str = "X") -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


_METHOD = typer.Argument(help="A fixed-step method, such as wxc.", show_default=False)
_Relax = Annotated[list[str] | None, _flag(_QUESTION, "The relaxation λ, such as 4/3. Repeatable.")]
_Param = Annotated[list[str] | None, _flag(_QUESTION, "A parameter of the method. Repeatable.", "KEY=VALUE")]
_Forward = Annotated[
    str | None, _flag(_QUESTION, "What B is: cocoercive, the default, or lipschitz.", "CLASS")
]
_Lipschitz = Annotated[float | None, _flag(_RATE, "A Lipschitz constant; 0 makes the operator zero.")]


def certify(
    method: Annotated[str, _METHOD],
    relax: _Relax = None,
    param: _Param = None,
    forward: _Forward = None,
    plugin: flag.Plugins = None,
    mu: Annotated[float | None, _flag(_RATE, "A modulus of strong monotonicity. It asks for a rate.")] = None,
    step: Annotated[
        list[str] | None,
        _flag(_RATE, "A number, 0.4beta, max (the default), certified or best. Repeatable.", "RULE"),
    ] = None,
    strong: Annotated[str | None, _flag(_RATE, "The operator that has it. Default: B.", "A|B|C")] = None,
    lipschitz_a: _Lipschitz = None,
    lipschitz_c: _Lipschitz = None,
    beta: Annotated[float | None, _flag(_RATE, "B's cocoercivity constant, or 1/L. Default: 1.")] = None,
    out: flag.Out = None,
    as_json: flag.Json = False,
) -> None:
    """Compute a method's admissible steps, or with --mu its linear rate."""
    _answer("certify", **locals())


def prove(
    method: Annotated[str | None, _METHOD] = None,
    relax: _Relax = None,
    param: _Param = None,
    forward: _Forward = None,
    step: Annotated[
        list[str] | None,
        _flag(_QUESTION, "γ/β or γL. Default: the largest that can be proved. Repeatable."),
    ] = None,
    check: Annotated[Path | None, _flag(_QUESTION, "Check a saved proof instead.", "FILE")] = None,
    plugin: flag.Plugins = None,
    out: flag.Out = None,
    as_json: flag.Json = False,
) -> None:
    """Prove in exact arithmetic that a method converges, and write the theorem."""
    _answer("prove", **locals())


def _answer(command: str, method: str, out: Path | None, as_json: bool, **flags: Any) -> None:
    from benchsplit.cli.guard import guarded

    given = {name: value for name, value in flags.items() if value is not None and value != []}

    def work(terminal: "Terminal") -> int:
        from benchsplit import api
        from benchsplit.certify import questions
        from benchsplit.cli.present import finish
        from benchsplit.experiments import plugins
        from benchsplit.records.folder import claim

        results = api.begin([command, method], given)
        plugins.load(given.pop("plugin", []), terminal)
        sweep = questions.plan(command, method, **given)
        folder = out or Path("results", sweep.name)
        claim(folder)
        complete = sweep.answer(results, terminal)
        return finish(terminal, results, folder, as_json) or int(not complete)

    raise typer.Exit(guarded(work))
