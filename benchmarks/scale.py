"""Time and memory as the data grows, and the peak memory of whole commands."""

import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.svm import load
from benchmarks.timing import Finding, compared, interleaved, run
from benchsplit.datasets.labelled import Labelled
from benchsplit.experiments.worker import pinned_threads
from benchsplit.problems.svm.instance import Svm

_ROWS, _COLUMNS, _PER_ROW = 200_000, 50_000, 50


def more_rows() -> Iterator[Finding]:
    base = load("cod-rna")
    features = base.rows[:, :-1] * base.labels[:, np.newaxis]
    svms, peaks = {}, {}
    with pinned_threads(base):
        for times in (1, 10, 40):
            count = times * len(features) * 5 // 4  # so that the training rows are `times` cod-rna's
            data = Labelled(
                np.resize(features, (count, 8)), np.resize(base.labels, count), range(8), ("", "")
            )
            tracemalloc.start()
            svm = svms[str(times)] = Svm(data, base.c, 0, precondition=True)
            run(svm.formulation, "wxc", 20)
            peaks[times] = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
        seconds = interleaved(
            {name: partial(run, svm.formulation, "wxc", 100) for name, svm in svms.items()}, 7
        )
    for large, small in ((10, 1), (40, 10)):  # cod-rna itself fits in the processor's cache, and these do not
        work, against = f"{large} × cod-rna's rows", f"{small} × its rows"
        yield compared(
            f"{work}, one iteration", against, seconds[str(large)] / 100, seconds[str(small)] / 100
        )
        sizes = (
            f"{peaks[large]:.0f} MB",
            f"{peaks[small]:.0f} MB",
            f"{peaks[large] / peaks[small]:.3g}× as much",
        )
        yield Finding(f"{work}, memory", against, *sizes)


def peak_memory() -> Iterator[Finding]:
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(scratch, "sparse.txt")
        _write_sparse(data)
        commands = {
            f"Sparse SVM, {_ROWS:,} × {_COLUMNS:,}": [
                "svm",
                "--dataset",
                str(data),
                "--precondition",
                "--max-iter",
                "100",
            ],
            "Portfolio, n = 10,000": ["run", "portfolio", "--delta-r", "1.5"],
        }
        for work, words in commands.items():
            yield Finding(
                f"{work}, peak memory",
                "",
                f"{_peak_gigabytes([*words, '--out', f'{scratch}/out']):.2f} GB",
                "",
                "",
            )


def _peak_gigabytes(words: list[str]) -> float:
    # A forked child's peak begins at its parent's size, so a small process in between does the measuring.
    watcher = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", watcher, sys.executable, "-m", "benchsplit", *words]
    return int(subprocess.check_output(command)) * (1 if sys.platform == "darwin" else 1024) / 1e9


def _write_sparse(path: Path) -> None:
    rng = np.random.default_rng(0)
    truth, stride = rng.standard_normal(_COLUMNS), _COLUMNS // _PER_ROW
    with path.open("w") as file:
        for _ in range(_ROWS):
            columns = np.arange(0, _COLUMNS, stride) + rng.integers(0, stride, _PER_ROW)
            values = rng.standard_normal(_PER_ROW).round(5)
            pairs = " ".join(
                f"{column + 1}:{value}"
                for column, value in zip(columns.tolist(), values.tolist(), strict=True)
            )
            file.write(f"{1 if truth[columns] @ values > rng.normal() else -1} {pairs}\n")
