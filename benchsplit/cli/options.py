"""Every flag, declared once. Nothing heavy is imported here, so that `--help` answers at once."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _flag(panel: str, text: str, *names: str, metavar: str = " ", **details: Any) -> Any:
    return typer.Option(
        *names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False, **details
    )


_DATA, _PORTFOLIO, _SVM, _METHODS = "Problem and data", "Portfolio", "SVM", "Methods"
_STOPPING, _RUNNING, _LAYOUT = "Stopping and timing", "Running", "Layout"

Settings = Annotated[
    list[str] | None, _flag(_DATA, "Any setting of the problem. Repeatable.", "--set", metavar="KEY=VALUE")
]
Dataset = Annotated[
    list[str] | None, _flag(_DATA, "A name from `list`, or a file. Repeatable.", metavar="NAME|PATH")
]
Seed = Annotated[list[int] | None, _flag(_DATA, "For the data or the split. Repeatable.", metavar="N")]
Size = Annotated[int | None, _flag(_DATA, "The size to generate, such as the assets.", "--n", metavar="N")]
Drop = Annotated[list[str] | None, _flag(_DATA, "Leave a column out. Repeatable.", metavar="COLUMN")]
Missing = Annotated[str | None, _flag(_DATA, "Leave out rows with missing values.", metavar="drop")]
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
Values = Annotated[
    str | None, _flag(_PORTFOLIO, "What a CSV holds: prices, returns or percent.", metavar="KIND")
]

Penalty = Annotated[float | None, _flag(_SVM, "The hinge loss's weight C.", "--c", metavar="X")]
Label = Annotated[str | None, _flag(_SVM, "A CSV's label column. Default: the last.", metavar="COLUMN")]
Classes = Annotated[str | None, _flag(_SVM, "The two classes to keep.", metavar="A,B")]
Test = Annotated[str | None, _flag(_SVM, "Test on this, in place of a split.", metavar="FILE")]
Precondition = Annotated[bool | None, _flag(_SVM, "Default: on under the fair protocol.")]

Methods = Annotated[
    list[str] | None, _flag(_METHODS, "Such as wxc, dys+anderson or piqp. Repeatable.", metavar="NAME")
]
Relax = Annotated[
    list[str] | None, _flag(_METHODS, "The relaxation λ, such as 4/3. Repeatable.", metavar="X")
]
Steps = Annotated[
    list[str] | None,
    _flag(_METHODS, "A number, 0.4beta, max, auto, tune or certified. Repeatable.", metavar="RULE"),
]
Parameters = Annotated[
    list[str] | None, _flag(_METHODS, "A method's parameter, or KEY=tune. Repeatable.", metavar="KEY=VALUE")
]
Plugins = Annotated[
    list[Path] | None, _flag(_METHODS, "Your methods, problems or solvers. Repeatable.", metavar="FILE")
]

Protocol = Annotated[
    str | None, _flag(_STOPPING, "paper stops at --tol; fair tunes, and stops at --gap.", metavar="NAME")
]
Tol = Annotated[float | None, _flag(_STOPPING, "The relative residual. Default: 1e-10.", metavar="X")]
Gap = Annotated[float | None, _flag(_STOPPING, "The target. Default: 1e-4 or 1e-6, by problem.", metavar="X")]
MaxIter = Annotated[float | None, _flag(_STOPPING, "The iteration cap.", metavar="N")]
TimeLimit = Annotated[float | None, _flag(_STOPPING, "For each run or tuning trial.", metavar="SECONDS")]
Repeats = Annotated[int | None, _flag(_STOPPING, "Interleaved timings of each run.", metavar="N")]

Out = Annotated[Path | None, _flag(_RUNNING, "The result folder. Default: one in ./results.", metavar="DIR")]
Add = Annotated[bool, _flag(_RUNNING, "Keep the folder's earlier runs in its tables.", "--add")]
Fresh = Annotated[bool, _flag(_RUNNING, "Do not reuse finished runs.", "--fresh")]
Jobs = Annotated[int | None, _flag(_RUNNING, "Processes to run at once.", metavar="N")]
Scheduler = Annotated[str | None, _flag(_RUNNING, "Run on a Dask cluster.", metavar="ADDRESS")]
Json = Annotated[bool, _flag(_RUNNING, "Print only the rows, as JSON.", "--json")]

Style = Annotated[Path | None, _flag(_LAYOUT, "A matplotlib style sheet for the figures.", metavar="FILE")]
Width = Annotated[
    float | None, _flag(_LAYOUT, "Of figures and tables. One column is about 3.3.", metavar="INCHES")
]
