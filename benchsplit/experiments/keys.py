"""What identifies a piece of finished work: the data's content, the settings and the code."""

import hashlib
import json
from collections.abc import Collection
from dataclasses import asdict
from functools import cache
from pathlib import Path

from benchsplit.experiments import plugins
from benchsplit.experiments.plan import Case, Task
from benchsplit.methods.registry import plain_name
from benchsplit.records.model import Reference
from benchsplit.solvers.registry import solver_version

_PACKAGE = Path(__file__).parent.parent
_PRESENTATION = ("cli", "paper", "report")  # every other package may change a number


def key(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()[:32]


def case_key(case: Case, ignoring: Collection[str] = ()) -> str:
    settings = case.settings | {name: source.sha256 for name, source in case.sources.items()}
    kept = {name: value for name, value in settings.items() if name not in ignoring}
    return key(case.problem, key(kept), case.code, case.signature, installation_key())


def task_key(case: Case, task: Task, reference: Reference) -> str:
    if task.solver:
        code = [plugins.code_digest("solver", task.method), solver_version(task.method)]
    else:
        code = [plugins.code_digest("method", plain_name(task.method))]
    # A solver that the problem calls may give an optimum whose last digits differ each time.
    return key(case_key(case), asdict(task), code, reference.optimum and f"{reference.optimum:.11g}")


@cache
def installation_key() -> str:
    """Equal on two machines only if they would compute the same runs."""
    files = sorted(_PACKAGE.glob("*/**/*.py"), key=Path.as_posix)
    numerical = (file for file in files if file.relative_to(_PACKAGE).parts[0] not in _PRESENTATION)
    return key([file.read_text(encoding="utf-8") for file in numerical])
