"""Format 1 of a result folder: run.json, summary.csv, the traces, the solutions and the evidence."""

import csv
import json
from pathlib import Path
from typing import Any

from benchsplit.core.errors import InputError, describe
from benchsplit.records.files import to_json, write_csv, write_text
from benchsplit.records.model import Columns, Experiment, Results, Run, slug

FORMAT_VERSION = 1
INDEX = "run.json"

_TRACE_DIGITS, _SOLUTION_DIGITS = 7, 12
_PLAIN_PARTS = ("command", "environment", "step_ranges", "rates", "theory", "left_out")


def save(results: Results, folder: Path) -> None:
    summary = results.summary()
    header = list(dict.fromkeys(key for row in summary for key in row))
    write_csv(folder / "summary.csv", header, ([row.get(key) for key in header] for row in summary))
    for run in results.runs:
        for kind, columns, digits in (
            ("traces", run.trace, _TRACE_DIGITS),
            ("solutions", run.solution, _SOLUTION_DIGITS),
        ):
            if columns:
                rows = zip(*columns.values(), strict=True)
                write_csv(folder / kind / f"{run.row['run']}.csv", list(columns), rows, digits)
    for name, content in results.evidence.items():
        write_text(folder / name, to_json(content))
    experiments = [
        vars(experiment) | {"runs": [{"row": run.row, "trials": run.trials} for run in experiment.runs]}
        for experiment in results.experiments
    ]
    plain = {part: getattr(results, part) for part in _PLAIN_PARTS}
    write_text(
        folder / INDEX, to_json({"format_version": FORMAT_VERSION, **plain, "experiments": experiments})
    )


def read_index(folder: Path) -> dict[str, Any]:
    path = folder / INDEX
    if not path.is_file():
        raise InputError(
            f"{folder} is not a result folder: it has no {INDEX}. Give a folder that --out named."
        )
    try:
        index: dict[str, Any] = json.loads(path.read_bytes())
        version = index["format_version"]
        newer = version > FORMAT_VERSION
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or is not benchsplit's. Move it away and run again.") from error
    if newer:
        raise InputError(
            f"{folder} is in result format version {version}, and this benchsplit reads up to version "
            f"{FORMAT_VERSION}. Upgrade benchsplit to open this newer folder."
        )
    return index


def load(folder: Path) -> Results:
    """Everything that a report needs, which leaves out the solutions and the evidence."""
    index = read_index(folder)
    try:
        experiments = [
            Experiment(**saved | {"runs": [_load_run(folder, **run) for run in saved["runs"]]})
            for saved in index["experiments"]
        ]
        return Results(experiments=experiments, **{part: index[part] for part in _PLAIN_PARTS})
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder} is incomplete or damaged. Run its command again. {describe(error)}"
        ) from error


def _load_run(folder: Path, row: dict[str, Any], trials: list[dict[str, Any]]) -> Run:
    trace: Columns = {}
    if row["status"] != "failed":
        with (folder / "traces" / Path(f"{row['run']}.csv").name).open(
            encoding="utf-8-sig", newline=""
        ) as file:
            header, *lines = csv.reader(file)
        columns = zip(header, zip(*lines, strict=True), strict=True)
        trace = {name: [float(cell or "nan") for cell in column] for name, column in columns}
    return Run(row, trace, trials)


def run_name(experiment: str, position: int, method: str) -> str:
    return f"{slug(experiment)}-{position:02d}-{slug(method)}"
