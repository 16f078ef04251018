"""How many small quadratic programs `dys+anderson`, OSQP and SCS each solve within a second."""

import csv
import os
from pathlib import Path

from benchmarks import command
from benchmarks.timing import table

METHODS = {"dys+anderson": "`dys+anderson`", "osqp": "OSQP", "scs": "SCS"}  # each with its name in the table
_LIMIT_S = 1
_SMALL_PROGRAM = Path(__file__).parents[1] / "tests/samples/qp/blend.qps"


def small_programs(quick: bool, folder: Path) -> str:
    programs = _SMALL_PROGRAM if quick else _folder_of_programs()
    if not programs.exists():
        return f"Not measured: there is no folder {programs.name}. Name one with BENCHSPLIT_PROGRAMS."

    methods = [word for method in METHODS for word in ("--method", method)]
    # Only the status is reported, so no run is repeated.
    flags = "--time-limit", _LIMIT_S, "--repeats", 1, "--fresh", "--out", folder
    command.watched("run", "qp", "--dataset", programs, *methods, *flags)
    with (folder / "summary.csv").open(encoding="utf-8", newline="") as file:
        runs = list(csv.DictReader(file))

    files = {run["instance"] for run in runs}
    rows = []
    for method, name in METHODS.items():
        solved = {run["instance"] for run in runs if run["method"] == method and run["status"] == "converged"}
        missed = ", ".join(sorted(files - solved)) or "None"
        rows.append([name, missed, f"{len(solved)} of {len(files)}"])
    return table(("Method", "Files missed", "Solved"), rows, names=2)


def _folder_of_programs() -> Path:
    """BENCHSPLIT_PROGRAMS, or else the folder maros-meszaros beside the data folder."""
    data = Path(os.environ.get("BENCHSPLIT_DATA") or "data")
    return Path(os.environ.get("BENCHSPLIT_PROGRAMS") or data.absolute().parent / "maros-meszaros")
