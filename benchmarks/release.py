"""Time whole commands with the current code, and with the last release from this repository's history."""

import compileall
import os
import shutil
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from statistics import median

from benchmarks import command
from benchmarks.svm import SMALL_DATA
from benchmarks.timing import duration, figure, gigabytes, table

LAST_RELEASE = "80ef862"
_REPOSITORY = Path(__file__).parents[1]
_PARTS = "benchsplit", "configs"  # the folders that a command needs
_REPEATS = 5
_HEADS = "Whole command", "Time now", "Time then", "Ratio", "Peak memory now", "Peak memory then"

_PORTFOLIO = "run", "portfolio", "--n", 100, "--delta-r", 1.5
_SVM = "svm", "--dataset", "cod-rna"
_QUICK_SVM = "svm", "--dataset", SMALL_DATA, "--max-iter", 5
_QUICK_LIMITS = "--repeats", 1, "--max-iter", 5, "--gap", 0.1
_QUICK_SUITE = "suite", "--method", "bfrb", "--seed", 0, "--step", "auto", *_QUICK_LIMITS


def short_commands(quick: bool, folder: Path) -> str:
    commands = [_QUICK_SVM] if quick else [_PORTFOLIO, _SVM]
    repeats = 1 if quick else _REPEATS
    with _two_sources(quick) as (current, released):
        rows = [_compare(words, current, released, repeats, folder / words[0]) for words in commands]
    return table(_HEADS, rows)


def whole_suite(quick: bool, folder: Path) -> str:
    words = _QUICK_SUITE if quick else ["suite"]
    with _two_sources(quick) as (current, released):
        row = _compare(words, current, released, 1, folder)
    return table(_HEADS, [row])


@contextmanager
def _two_sources(quick: bool) -> Iterator[tuple[Path, Path]]:
    """Two folders that each hold a package `benchsplit`: the current one, and the last release.

    Both are compiled to bytecode, as `pip install` leaves them. A quick run takes the latest commit for the
    release, so that it works in a clone without history.
    """
    with tempfile.TemporaryDirectory() as scratch:
        current = Path(scratch, "current")
        released = Path(scratch, "released")
        for name in _PARTS:
            shutil.copytree(_REPOSITORY / name, current / name)
        _extract_package("HEAD" if quick else LAST_RELEASE, released)
        if not quick:
            compileall.compile_dir(scratch, quiet=1)
        yield current, released


def _extract_package(commit: str, folder: Path) -> None:
    archive = subprocess.run(["git", "archive", commit, *_PARTS], cwd=_REPOSITORY, capture_output=True)
    if archive.returncode:
        reason = os.fsdecode(archive.stderr).strip()
        raise SystemExit(f"This benchmark needs a clone that has commit {commit}. git says: {reason}")
    with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")


def _compare(words: Sequence[object], current: Path, released: Path, repeats: int, folder: Path) -> list[str]:
    """Run one command from both sources in turns, and return its row of the table."""
    measurements: dict[Path, list[dict[str, float]]] = {current: [], released: []}
    for _ in range(repeats):
        for source, measured in measurements.items():
            out = (folder / source.name).resolve()
            measured.append(command.watched(*words, "--fresh", "--out", out, source=source))

    def typical(source: Path, quantity: str) -> float:
        return median(used[quantity] for used in measurements[source])

    current_s = typical(current, "seconds")
    released_s = typical(released, "seconds")
    return [
        f"`benchsplit {' '.join(map(str, words))}`",
        duration(current_s),
        duration(released_s),
        figure(current_s / released_s),
        gigabytes(typical(current, "gigabytes")),
        gigabytes(typical(released, "gigabytes")),
    ]
