"""Save and load a result folder: run.json, summary.csv, and the traces, solutions, pictures and evidence."""

import csv
import json
from collections.abc import Iterable
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import TypeAdapter

from benchsplit.core.errors import InputError, describe
from benchsplit.records import run_files
from benchsplit.records.files import to_json, write_csv, write_text
from benchsplit.records.migrations import migrated
from benchsplit.records.model import Experiment, Instance, Results, Run, slug
from benchsplit.records.row import nested

FORMAT_VERSION = 4
INDEX = "run.json"

# These subfolders hold the runs' records and the report. Every other subfolder holds evidence: files, such as
# proofs, that cannot be made again from the records.
_SUBFOLDERS_OF_RUNS_AND_REPORT = ("traces", "solutions", "pictures", "tables", "figures")
_ERRORS_OF_DAMAGED_FILES = (OSError, EOFError, ValueError, KeyError, TypeError, AttributeError, csv.Error)


def name_runs(experiment: Experiment) -> None:
    """Give each run the name that its files have: its experiment, its position and its method."""
    for position, run in enumerate(experiment.runs, start=1):
        run.row.experiment = experiment.name
        run.row.run = f"{slug(experiment.name)}-{position:02d}-{slug(run.row.method)}"


def save(results: Results, folder: Path) -> None:
    """Write all the records into an empty folder."""
    summary = results.summary()
    header = list(dict.fromkeys(key for row in summary for key in row))
    write_csv(folder / "summary.csv", header, ([row.get(key) for key in header] for row in summary))

    for name, content in results.evidence.items():
        write_text(folder / name, content if isinstance(content, str) else to_json(content))

    index = asdict(replace(results, experiments=[], evidence={}))
    del index["evidence"]
    index["experiments"] = [_save_experiment(experiment, folder) for experiment in results.experiments]
    write_text(folder / INDEX, to_json({"format_version": FORMAT_VERSION, **index}))


def _save_experiment(experiment: Experiment, folder: Path) -> dict[str, Any]:
    """Write the experiment's files, and return its entry in run.json."""
    entry = asdict(replace(experiment, runs=[], instances=[]))
    for position, instance in enumerate(experiment.instances, start=1):
        stem = f"{slug(experiment.name)}-instance-{position}"
        entry["instances"].append(_save_instance(instance, stem, folder))
    entry["runs"] = [_save_run(run, folder) for run in experiment.runs]
    return entry


def _save_instance(instance: Instance, stem: str, folder: Path) -> dict[str, Any]:
    entry = asdict(replace(instance, pictures={}))
    for number, (title, picture) in enumerate(instance.pictures.items(), start=1):
        entry["pictures"][title] = run_files.save_picture(picture, f"{stem}-{number}", folder)
    return entry


def _save_run(run: Run, folder: Path) -> dict[str, Any]:
    run_files.save_traces(run, folder)
    run_files.save_solution(run, folder)
    draws = [{key: value for key, value in vars(draw).items() if key != "trace"} for draw in run.draws]
    return {
        "row": run.row.flat(),
        "trials": [asdict(trial) for trial in run.trials],
        "picture": run_files.save_picture(run.picture, run.row.run, folder),
        "draws": draws,
        "solution_rows": max(map(len, run.solution.values()), default=0),
        "code": run.code,
    }


def read_index(folder: Path) -> dict[str, Any]:
    """The content of the folder's run.json, as it was saved, provided that this release can read it."""
    path = folder / INDEX
    if not path.is_file():
        raise InputError(
            f"{folder} is not a result folder: it has no {INDEX}. Give a folder that --out named."
        )
    try:
        index: dict[str, Any] = json.loads(path.read_bytes())
        version = index["format_version"]
        is_newer = version > FORMAT_VERSION
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or is not benchsplit's. Move it away and run again.") from error
    if is_newer:
        raise InputError(
            f"{folder} is in result format version {version}, and this benchsplit reads up to version "
            f"{FORMAT_VERSION}. Upgrade benchsplit to open this newer folder."
        )
    return index


def load(folder: Path, extent: Literal["rows", "report", "everything"] = "report") -> Results:
    """Read a folder of this format or of any earlier one.

    Args:
        folder: The result folder.
        extent: How much to read. "rows" reads run.json and the pictures. "report" adds the traces, and
            "everything" also adds the solutions and the evidence.
    """
    index = read_index(folder)
    try:
        index = migrated(index)
        results = _results_of(index, folder)
        if extent != "rows":
            for run in results.runs:
                run_files.load_traces(run, folder)
        if extent == "everything":
            entries = [entry for experiment in index["experiments"] for entry in experiment["runs"]]
            for run, entry in zip(results.runs, entries, strict=True):
                run_files.load_solution(run, folder, expected_rows=entry.get("solution_rows"))
            results.evidence = _load_evidence(folder, index.get("files", ()))
    except _ERRORS_OF_DAMAGED_FILES as error:
        raise InputError(
            f"{folder} is incomplete or damaged. Run its command again. {describe(error)[:300]}"
        ) from error
    return results


def _results_of(index: dict[str, Any], folder: Path) -> Results:
    """Typed records from run.json, with each picture in place of its file's name."""
    for experiment in index["experiments"]:
        for instance in experiment["instances"]:
            files = instance.get("pictures", {})
            instance["pictures"] = {
                title: run_files.load_picture(file, folder) for title, file in files.items()
            }
        for run in experiment["runs"]:
            run["row"] = nested(run["row"], experiment["metrics"])
            run["picture"] = run_files.load_picture(run.get("picture"), folder)
    return _results_adapter().validate_python(index)


@cache
def _results_adapter() -> TypeAdapter[Results]:
    """Building it takes longer than reading a small folder, so a program builds it only once."""
    return TypeAdapter(Results)


def _load_evidence(folder: Path, listed_files: Iterable[str]) -> dict[str, Any]:
    evidence = {}
    for name in listed_files:
        subfolder, slash, _ = name.partition("/")
        is_evidence = bool(slash) and subfolder not in _SUBFOLDERS_OF_RUNS_AND_REPORT
        if is_evidence and is_inside(folder / name, folder) and (folder / name).is_file():
            evidence[name] = (folder / name).read_text(encoding="utf-8")
    return evidence


def is_inside(path: Path, folder: Path) -> bool:
    """A run.json may come from anyone, so no file that it names is touched unless it lies in the folder."""
    return path.resolve().is_relative_to(folder.resolve())
