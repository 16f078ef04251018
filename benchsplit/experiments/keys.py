"""What identifies a piece of finished work: the data's content, the settings and the code."""

import hashlib
import json
from collections.abc import Collection
from dataclasses import asdict
from functools import cache
from pathlib import Path

from benchsplit.experiments import plugins
from benchsplit.experiments.plan import Case, Task
from benchsplit.methods.registry import METHODS, plain_name
from benchsplit.problems.registry import PROBLEMS

_PACKAGE = Path(__file__).parent.parent
_LOOP = (
    "core",
    "experiments/measure.py", "methods/steps.py", "experiments/tuning.py", "experiments/worker.py",
)  # fmt: skip
_EVERY_PROBLEM = ("operators", "datasets", "problems/instance.py", "problems/custom.py")


def key(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()[:32]


def case_key(case: Case, ignoring: Collection[str] = ()) -> str:
    settings = {name: value for name, value in case.settings.items() if name not in ignoring}
    if case.source is not None:
        settings["dataset"] = case.source.sha256
    code = plugins.code_digest("problem", case.problem) or _code(_home(PROBLEMS[case.problem].build).parent)
    return key(case.problem, settings, code, _code(*_EVERY_PROBLEM))


def task_key(case: Case, task: Task) -> str:
    plain = plain_name(task.method)
    code = [plugins.code_digest("method", plain) or _code(_home(METHODS[plain].advance)), _code(*_LOOP)]
    if plain != task.method:
        code.append(_code("methods/anderson.py"))
    if task.step == "certified":
        code.append(_code("certify"))
    return key(case_key(case), asdict(task), code)


def installation_key() -> str:
    """Equal on two machines only if they would compute the same runs."""
    return _code(*_LOOP, *_EVERY_PROBLEM, "methods", "problems")


def _home(function: object) -> Path:
    return Path(function.__code__.co_filename)  # type: ignore[attr-defined]


@cache
def _code(*places: str | Path) -> str:
    paths = [_PACKAGE / place for place in places]
    files = [file for path in paths for file in (sorted(path.rglob("*.py")) if path.is_dir() else [path])]
    return key([file.read_text(encoding="utf-8") for file in files])
