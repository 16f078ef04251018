"""The whole of `benchsplit suite`, with its defaults and an empty folder."""

import tempfile

from benchmarks.command import watched
from benchmarks.tables import at_most, table

_MINUTES, _GIGABYTES = 10, 1
_QUICK = "--method", "bfrb", "--seed", 0, "--step", "auto", "--repeats", 1, "--max-iter", 5, "--gap", 0.1


def whole_command(quick: bool) -> str:
    with tempfile.TemporaryDirectory() as folder:
        used = watched("suite", "--out", folder, *(_QUICK if quick else ()))
    row = [
        "`benchsplit suite`",
        f"{at_most(used['seconds'] / 60, _MINUTES)} minutes",
        f"{_MINUTES} minutes",
        f"{at_most(used['gigabytes'], _GIGABYTES)} GB",
        f"{_GIGABYTES} GB",
    ]
    return table(("Whole command", "Time", "Aim", "Peak memory", "Aim"), [row])
