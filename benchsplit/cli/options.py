"""Every flag, declared once. Nothing heavy is imported here, so that `--help` answers at once."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _flag(panel: str, text: str, *names: str, metavar: str = " ", **details: Any) -> Any:
    return typer.Option(
        *names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False, **details
    )


_DATA, _PORTFOLIO, _SVM, _METHODS = "Data", "Portfolio", "SVM", "Methods"
_STOPPING, _RUNNING, _RATE = "Stopping and timing", "Running", "Linear rate"

Dataset = Annotated[
    list[str] | None, _flag(_DATA, "A name from `list`, or a file. Repeatable.", metavar="NAME|PATH")
]
Seed = Annotated[list[int] | None, _flag(_DATA, "For the market or the split. Repeatable.", metavar="N")]
DataDir = Annotated[
    Path, _flag(_DATA, "Where data sets are kept. Default: ./data.", metavar="DIR", envvar="BENCHSPLIT_DATA")
]
Mirror = Annotated[str | None, _flag(_DATA, "Download from here.", metavar="URL", envvar="BENCHSPLIT_MIRROR")]

DeltaR = Annotated[
    list[float] | None, _flag(_PORTFOLIO, "Target return over the mean. Repeatable.", metavar="X")
]
TargetReturn = Annotated[
    list[float] | None, _flag(_PORTFOLIO, "The target return r. Repeatable.", metavar="X")
]
Size = Annotated[int | None, _flag(_PORTFOLIO, "Assets to generate. Default: 10000.", "--n", metavar="N")]
Values = Annotated[
    str | None, _flag(_PORTFOLIO, "What a CSV holds: prices, returns or percent.", metavar="KIND")
]

Penalty = Annotated[float | None, _flag(_SVM, "The hinge loss's weight. Default: 20.", "--c", metavar="X")]
Label = Annotated[str | None, _flag(_SVM, "A CSV's label column. Default: the last.", metavar="COLUMN")]
Precondition = Annotated[bool | None, _flag(_SVM, "Default: on under the fair protocol.")]

Methods = Annotated[
    list[str] | None, _flag(_METHODS, "Such as wxc or dys+anderson. Repeatable.", metavar="NAME")
]
Relax = Annotated[list[float] | None, _flag(_METHODS, "The relaxation λ. Repeatable.", metavar="X")]
Steps = Annotated[
    list[str] | None,
    _flag(_METHODS, "A number, 0.4beta, max, auto, tune or certified. Repeatable.", metavar="RULE"),
]
Plugins = Annotated[
    list[Path] | None, _flag(_METHODS, "Your own methods or problems. Repeatable.", metavar="FILE")
]

Protocol = Annotated[
    str | None, _flag(_STOPPING, "paper stops at --tol; fair tunes, and stops at --gap.", metavar="NAME")
]
Tol = Annotated[float | None, _flag(_STOPPING, "The relative residual. Default: 1e-10.", metavar="X")]
Gap = Annotated[float | None, _flag(_STOPPING, "Default: 1e-6, and 1e-4 for the SVM.", metavar="X")]
MaxIter = Annotated[float | None, _flag(_STOPPING, "The iteration cap.", metavar="N")]
TimeLimit = Annotated[float | None, _flag(_STOPPING, "For each run or tuning trial.", metavar="SECONDS")]
Repeats = Annotated[int | None, _flag(_STOPPING, "Interleaved timings of each run.", metavar="N")]

Out = Annotated[Path | None, _flag(_RUNNING, "The result folder. Default: one in ./results.", metavar="DIR")]
Fresh = Annotated[bool, _flag(_RUNNING, "Do not reuse finished runs.", "--fresh")]
Jobs = Annotated[int, _flag(_RUNNING, "Processes to run at once. Default: 1.", metavar="N")]
Scheduler = Annotated[str | None, _flag(_RUNNING, "Run on a Dask cluster.", metavar="ADDRESS")]
Json = Annotated[bool, _flag(_RUNNING, "Print only the rows, as JSON.", "--json")]

RateStep = Annotated[str | None, _flag(_RATE, "γ, as a number or 0.4beta. Default: max.", metavar="X")]
Mu = Annotated[
    float | None, _flag(_RATE, "A modulus of strong monotonicity. It asks for a rate.", metavar="X")
]
Strong = Annotated[str | None, _flag(_RATE, "The operator that has it. Default: B.", metavar="A|B|C")]
Lipschitz = Annotated[
    float | None, _flag(_RATE, "A Lipschitz constant; 0 makes the operator zero.", metavar="X")
]
Beta = Annotated[float | None, _flag(_RATE, "B's cocoercivity constant. Default: 1.", metavar="X")]
