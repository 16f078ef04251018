"""The time and the peak memory of whole commands.

`python -m benchmarks.command WORDS` measures `benchsplit WORDS`.
"""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from time import perf_counter

import numpy as np
import psutil

from benchmarks.portfolio import assets
from benchmarks.svm import SMALL_DATA
from benchmarks.timing import gigabytes, table

_POLL_S = 0.2  # how often the memory is sampled
_NONZEROS_PER_ROW = 50  # of the sparse SVM


def tuning(quick: bool, folder: Path) -> str:
    words = "--protocol", "fair", "--method", "dys", "--step", "tune", "--repeats", 1
    data = ["--dataset", SMALL_DATA, "--gap", 0.1] if quick else ["--dataset", "mushrooms"]
    used = watched("svm", *data, *words, "--fresh", "--out", folder)
    row = ["Tuning `dys` on `mushrooms`", f"{used['seconds']:.0f} s", gigabytes(used["gigabytes"])]
    return table(("Whole command", "Time", "Peak memory"), [row])


def peak_memory(quick: bool, folder: Path) -> str:
    size = assets(quick)
    examples, features = (400, 100) if quick else (200_000, 50_000)
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(scratch, "sparse.txt")
        _write_sparse(data, examples, features)
        sparse = f"A sparse SVM of {examples:,} × {features:,}, with {_NONZEROS_PER_ROW} non-zeros a row"
        commands = {
            f"The portfolio at n = {size:,}": ["run", "portfolio", "--n", size, "--delta-r", 1.5],
            sparse: ["svm", "--dataset", data, "--precondition"],
        }
        rows = []
        for description, words in commands.items():
            used = watched(*words, "--max-iter", 50, "--fresh", "--out", folder / words[0])
            rows.append([description, gigabytes(used["gigabytes"])])
    return table(("Whole command", "Peak memory"), rows)


def _write_sparse(path: Path, rows: int, width: int) -> None:
    """Random examples in LIBSVM's format, labelled by a random hyperplane with noise."""
    rng = np.random.default_rng(0)
    true_weights = rng.standard_normal(width)
    stride = width // _NONZEROS_PER_ROW  # each row has one non-zero in each block of this many columns
    with path.open("w") as file:
        for _ in range(rows):
            columns = np.arange(0, width, stride) + rng.integers(0, stride, _NONZEROS_PER_ROW)
            values = rng.standard_normal(_NONZEROS_PER_ROW).round(5)
            pairs = " ".join(
                f"{column + 1}:{value}"
                for column, value in zip(columns.tolist(), values.tolist(), strict=True)
            )
            label = 1 if true_weights[columns] @ values > rng.normal() else -1
            file.write(f"{label} {pairs}\n")


def watched(*words: object, source: Path | None = None) -> dict[str, float]:
    """Run `benchsplit WORDS`. Return its "seconds", and the peak "gigabytes" of all its processes.

    `source` is a folder with another copy of the package, which then runs instead of the installed one.
    """
    environment = dict(os.environ)
    if source:
        environment["PYTHONPATH"] = str(source)
        environment["PYTHONSAFEPATH"] = "1"  # or a copy in the working directory would come first
    arguments = [sys.executable, "-m", "benchsplit", *map(str, words)]

    began = perf_counter()
    peak = 0
    # Its output goes to standard error (descriptor 2), so that only our figures reach standard output.
    with subprocess.Popen(arguments, stdout=2, env=environment) as command:
        root = psutil.Process(command.pid)
        while command.poll() is None:
            family = [root, *root.children(recursive=True)]
            peak = max(peak, sum(map(_bytes_of, family)))
            with suppress(subprocess.TimeoutExpired):
                command.wait(_POLL_S)
    used = {"seconds": perf_counter() - began, "gigabytes": peak / 1e9}
    if command.returncode:
        raise SystemExit(f"The command ended with status {command.returncode}, having used {used}.")
    return used


def _bytes_of(process: psutil.Process) -> int:
    """On Linux a page that several processes share counts once."""
    with suppress(psutil.Error):  # it has just ended
        return process.memory_full_info().pss if psutil.LINUX else process.memory_info().rss
    return 0


if __name__ == "__main__":
    print(json.dumps(watched(*sys.argv[1:])))
