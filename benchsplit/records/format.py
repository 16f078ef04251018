"""A result folder: run.json, summary.csv, the traces, the solutions, the pictures and the evidence."""

import csv
import json
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import TypeAdapter

from benchsplit.core.errors import InputError, describe
from benchsplit.records.files import to_json, write_csv, write_text
from benchsplit.records.migrations import migrated
from benchsplit.records.model import Columns, Experiment, Picture, Results, slug
from benchsplit.records.row import nested

FORMAT_VERSION = 2
INDEX = "run.json"

_REWRITTEN = ("traces", "solutions", "pictures", "tables", "figures")
_TRACE_DIGITS, _SOLUTION_DIGITS = 7, 12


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
                write_csv(folder / kind / f"{run.row.run}.csv", list(columns), rows, digits)
    for name, content in results.evidence.items():
        write_text(folder / name, content if isinstance(content, str) else to_json(content))
    index = asdict(replace(results, experiments=[], evidence={}))
    del index["evidence"]
    index["experiments"] = [_save_experiment(experiment, folder) for experiment in results.experiments]
    write_text(folder / INDEX, to_json({"format_version": FORMAT_VERSION, **index}))


def _save_experiment(experiment: Experiment, folder: Path) -> dict[str, Any]:
    def picture(content: Picture, name: str) -> str | None:
        if not content:
            return None
        (folder / "pictures").mkdir(exist_ok=True)
        np.save(folder / "pictures" / f"{name}.npy", np.array(content, np.float32))
        return f"{name}.npy"

    saved = asdict(replace(experiment, runs=[], instances=[]))
    for position, instance in enumerate(experiment.instances, start=1):
        files = {
            title: picture(content, f"{slug(experiment.name)}-instance-{position}-{number}")
            for number, (title, content) in enumerate(instance.pictures.items(), start=1)
        }
        saved["instances"].append(asdict(replace(instance, pictures={})) | {"pictures": files})
    saved["runs"] = [
        {
            "row": run.row.flat(),
            "trials": [asdict(trial) for trial in run.trials],
            "picture": picture(run.picture, run.row.run),
        }
        for run in experiment.runs
    ]
    return saved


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


def load(folder: Path, extent: Literal["rows", "report", "everything"] = "report") -> Results:
    """A report needs the traces too, but neither the solutions nor the evidence."""
    index = read_index(folder)
    try:
        index = migrated(index)
        for experiment in index["experiments"]:
            for instance in experiment["instances"]:
                named = instance.get("pictures", {})
                instance["pictures"] = {title: _picture(folder, file) for title, file in named.items()}
            for run in experiment["runs"]:
                run["row"] = nested(run["row"], experiment["metrics"])
                run["picture"] = _picture(folder, run.get("picture"))
        results = TypeAdapter(Results).validate_python(index)
        for run in results.runs if extent != "rows" else ():
            file = Path(f"{run.row.run}.csv").name
            if run.row.status != "failed" and not run.row.solver:
                cells = _columns(folder / "traces" / file)
                run.trace = {name: [float(cell or "nan") for cell in cells[name]] for name in cells}
            if extent == "everything" and (folder / "solutions" / file).is_file():
                run.solution = _columns(folder / "solutions" / file, as_numbers=True)
        if extent == "everything":
            results.evidence = _evidence(folder, index.get("files", ()))
    except (OSError, EOFError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{folder} is incomplete or damaged. Run its command again. {describe(error)[:300]}"
        ) from error
    return results


def _evidence(folder: Path, listed: Iterable[str]) -> dict[str, Any]:
    """The listed files that neither the runs nor the report would write again."""
    names = (name for name in listed if "/" in name and name.partition("/")[0] not in _REWRITTEN)
    inside = (name for name in names if (folder / name).resolve().is_relative_to(folder.resolve()))
    return {name: (folder / name).read_text(encoding="utf-8") for name in inside if (folder / name).is_file()}


def _picture(folder: Path, file: str | None) -> Picture:
    return [] if file is None else np.load(folder / "pictures" / Path(file).name, allow_pickle=False).tolist()


def _columns(path: Path, *, as_numbers: bool = False) -> Columns:
    with path.open(encoding="utf-8-sig", newline="") as file:
        header, *lines = csv.reader(file)
    columns: Columns = dict(zip(header, map(list, zip(*lines, strict=True)), strict=True))
    return {name: list(map(_number, cells)) for name, cells in columns.items()} if as_numbers else columns


def _number(cell: str) -> float | str:
    """The number that is written in exactly this way, or else the text, such as an asset named 007."""
    try:
        number = int(cell) if cell.isdecimal() else float(cell)
        return number if f"{number:.{_SOLUTION_DIGITS}g}" == cell else cell
    except (ValueError, OverflowError):
        return cell


def run_name(experiment: str, position: int, method: str) -> str:
    return f"{slug(experiment)}-{position:02d}-{slug(method)}"
