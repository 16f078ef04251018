"""Time and memory as the data grows, and the peak memory of whole commands."""

import tempfile
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.command import watched
from benchmarks.portfolio import assets
from benchmarks.svm import dataset
from benchmarks.tables import duration, table
from benchmarks.timing import each_iteration, in_turns
from benchsplit.problems.svm.instance import Svm

_PER_ROW = 50  # non-zeros of the sparse SVM


def more_rows(quick: bool) -> str:
    base, problems, peaks = dataset("cod-rna", quick).labelled(), {}, {}
    for times in (1, 10, 40):
        tracemalloc.start()
        again = np.tile(np.arange(len(base.labels)), times)
        data = replace(base, features=base.features[again], labels=base.labels[again])
        problems[times] = Svm(data, *data.split(0), 20.0, precondition=True).problem()
        each_iteration(problems[times], 20)()
        peaks[times] = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
    seconds = in_turns({times: each_iteration(problem, 40) for times, problem in problems.items()}, 5)
    rows = [
        [f"{problem.facts['train_size']:,}", duration(seconds[times]), f"{peaks[times]:.0f} MB"]
        for times, problem in problems.items()
    ]
    return table(("Training rows", "One iteration", "Memory"), rows, names=0)


def peak_memory(quick: bool) -> str:
    size, (count, width) = assets(quick), (400, 100) if quick else (200_000, 50_000)
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(scratch, "sparse.txt")
        _write_sparse(data, count, width)
        sparse = f"A sparse SVM of {count:,} × {width:,}, with {_PER_ROW} non-zeros a row"
        commands = {
            f"The portfolio at n = {size:,}": ["run", "portfolio", "--n", str(size), "--delta-r", "1.5"],
            sparse: ["svm", "--dataset", str(data), "--precondition"],
        }
        rows = [
            [work, f"{watched(*words, '--max-iter', 50, '--out', Path(scratch, 'out'))['gigabytes']:.2f} GB"]
            for work, words in commands.items()
        ]
    return table(("Whole command", "Peak memory"), rows)


def _write_sparse(path: Path, rows: int, width: int) -> None:
    rng = np.random.default_rng(0)
    truth, stride = rng.standard_normal(width), width // _PER_ROW
    with path.open("w") as file:
        for _ in range(rows):
            columns = np.arange(0, width, stride) + rng.integers(0, stride, _PER_ROW)
            values = rng.standard_normal(_PER_ROW).round(5)
            pairs = " ".join(
                f"{column + 1}:{value}"
                for column, value in zip(columns.tolist(), values.tolist(), strict=True)
            )
            file.write(f"{1 if truth[columns] @ values > rng.normal() else -1} {pairs}\n")
