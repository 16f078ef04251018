"""`certify` and `prove`. Nothing heavy is imported here, so that `--help` answers at once."""

from collections.abc import Callable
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
_Forward = Annotated[
    str | None,
    _flag(
        _QUESTION,
        "What B is: cocoercive (the default), or lipschitz if it is only monotone and Lipschitz.",
        "CLASS",
    ),
]
_Assume = Annotated[
    str | None,
    _flag(_QUESTION, "monotone operators, or convex functions. Default: the method's own.", "CLASS"),
]
_Resolvents = Annotated[
    str | None, _flag(_QUESTION, "How many resolvents, for a method that takes any number. Default: 3.", "N")
]
_Mu = Annotated[str | None, _flag(_RATE, "A modulus of strong monotonicity. It asks for a rate.")]
_Strong = Annotated[str | None, _flag(_RATE, "Which operator is strongly monotone. Default: B.", "NAME")]
_LipschitzA = Annotated[str | None, _flag(_RATE, "A's Lipschitz constant. 0 makes A zero.")]
_LipschitzC = Annotated[str | None, _flag(_RATE, "C's Lipschitz constant. 0 makes C zero.")]
_Beta = Annotated[str | None, _flag(_RATE, "B's cocoercivity constant, or 1/L. Default: 1.")]

_LIPSCHITZ_D = "D's Lipschitz constant, in units of 1/β"
_RATE_STEP = "0.4beta, max (the default), certified or best. A bare number is γ itself. Repeatable."
_RELAX = "The relaxation λ, such as 4/3, or best. Repeatable."
_PARAMETER = (
    "A parameter, KEY=sweep or KEY=best. A search chooses the values marked best together, for the largest "
    "step, or with --mu for the fastest rate. Repeatable."
)
_PROVED_RELAX = (
    "The relaxation λ: a number such as 4/3, an interval such as 0.1..1.9, all or best. Repeatable."
)
_PROVED_PARAMETER = _PARAMETER.replace("KEY=sweep", "KEY=A..B for an interval, KEY=sweep")
_PROVED_STEP = (
    'Such as 0.64beta, or a formula such as "2/(4-relax)". A bare number is γ/β, or γL. Default: the largest '
    "that can be proved. With --mu it may also be max (then the default), certified or best. Repeatable."
)


def certify(
    method: Annotated[str, _METHOD],
    relax: Annotated[list[str] | None, _flag(_QUESTION, _RELAX)] = None,
    param: Annotated[list[str] | None, _flag(_QUESTION, _PARAMETER, "KEY=VALUE")] = None,
    forward: _Forward = None,
    assume: _Assume = None,
    lipschitz_d: Annotated[str | None, _flag(_QUESTION, f"{_LIPSCHITZ_D}. Default: 0.")] = None,
    resolvents: _Resolvents = None,
    plugin: flag.Plugins = None,
    mu: _Mu = None,
    step: Annotated[list[str] | None, _flag(_RATE, _RATE_STEP, "RULE")] = None,
    strong: _Strong = None,
    lipschitz_a: _LipschitzA = None,
    lipschitz_c: _LipschitzC = None,
    beta: _Beta = None,
    out: flag.Out = None,
    as_json: flag.Json = False,
) -> None:
    """Find numerically which step sizes converge and which diverge, or with --mu the linear rate."""
    flags = dict(locals())  # every argument above, by its name
    raise typer.Exit(_guarded(_answer, "certify", **flags))


def prove(
    method: Annotated[str | None, _METHOD] = None,
    relax: Annotated[list[str] | None, _flag(_QUESTION, _PROVED_RELAX)] = None,
    param: Annotated[list[str] | None, _flag(_QUESTION, _PROVED_PARAMETER, "KEY=VALUE")] = None,
    forward: _Forward = None,
    assume: _Assume = None,
    lipschitz_d: Annotated[str | None, _flag(_QUESTION, f"{_LIPSCHITZ_D}, or A..B. Default: 0.")] = None,
    resolvents: _Resolvents = None,
    step: Annotated[list[str] | None, _flag(_QUESTION, _PROVED_STEP)] = None,
    check: Annotated[Path | None, _flag(_QUESTION, "Check a saved proof instead.", "FILE")] = None,
    plugin: flag.Plugins = None,
    mu: _Mu = None,
    strong: _Strong = None,
    lipschitz_a: _LipschitzA = None,
    lipschitz_c: _LipschitzC = None,
    beta: _Beta = None,
    out: flag.Out = None,
    as_json: flag.Json = False,
) -> None:
    """Prove in exact arithmetic that a method converges, or with --mu how fast, and write the theorem."""
    flags = dict(locals())  # every argument above, by its name
    work = _answer if check is None else _check
    raise typer.Exit(_guarded(work, "prove", **flags))


def _guarded(work: Callable[..., int], command: str, **flags: Any) -> int:
    """Do the work with the flags that were given, and return the exit status."""
    from benchsplit.cli.guard import guarded

    given = {name: value for name, value in flags.items() if value is not None and value != []}
    return guarded(lambda terminal: work(terminal, command, **given))


def _answer(
    terminal: "Terminal", command: str, as_json: bool, method: str = "", out: Path | None = None, **given: Any
) -> int:
    from benchsplit import api
    from benchsplit.cli.present import finish
    from benchsplit.core.errors import InputError, expanded
    from benchsplit.experiments import plugins
    from benchsplit.methods import find_method
    from benchsplit.records.folder import claim
    from benchsplit.theory.conflict import ConflictError
    from benchsplit.theory.sweep import certify_sweep, prove_sweep

    if not method:
        raise InputError(f"Name a method, as in `benchsplit {command} wxc`.")
    results = api.begin([command, method], given)
    plugins.load(given.pop("plugin", []), terminal)
    plan = certify_sweep if command == "certify" else prove_sweep
    sweep = plan(find_method(method), parameters=_parameters(given.pop("param", [])), **given)
    folder = expanded(out) if out else Path("results", sweep.name)
    claim(folder)
    try:
        status = sweep.answer(results, terminal)
    except ConflictError as error:  # status 2 would say that the command was wrong
        terminal.fail(str(error))
        return 1
    return finish(terminal, results, folder, as_json) or status


def _parameters(settings: list[str]) -> dict[str, list[str]]:
    from benchsplit.core.errors import InputError, excerpt

    grid: dict[str, list[str]] = {}
    for setting in settings:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not (name and equals):
            raise InputError(f"--param should be KEY=VALUE, such as inertia=0.2, not {excerpt(setting)}.")
        grid.setdefault(name, []).append(value)
    return grid


def _check(terminal: "Terminal", command: str, as_json: bool, check: Path, **given: Any) -> int:
    from benchsplit.core.errors import InputError, expanded
    from benchsplit.experiments import plugins
    from benchsplit.records.files import to_json
    from benchsplit.theory.exact.audit import check_file

    extra = [name.replace("_", "-") for name in given if name != "plugin"]
    if extra:
        unwanted = "the method" if extra[0] == "method" else f"--{extra[0]}"
        raise InputError(f"{command} --check takes everything from the file, so leave out {unwanted}.")
    plugins.load(given.get("plugin", []), terminal)
    verdict = check_file(expanded(check))
    if as_json:
        terminal.write(to_json([vars(verdict)], escaped=True))
    else:
        terminal.say(verdict.message)
    return int(not verdict.holds)
